"""What the search is given, and the families of layers among which it searches."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mpmlopt.design.conditions import ORDER, Conditions
from mpmlopt.design.site import Site
from mpmlopt.layers.layer import Layer, peak_damping, power_layer
from mpmlopt.stability.any_layer import Failure
from mpmlopt.stability.ratios import MARGIN
from mpmlopt.support.arrays import Array


@dataclass(frozen=True)
class Problem:
    """Layers of `cells` for a `site`. `margin` is added to each least ratio cross/(d/κ)."""

    site: Site
    conditions: Conditions
    cells: int
    margin: float = MARGIN

    @property
    def thickness(self) -> float:
        """The layer's thickness in m."""
        return self.cells * self.conditions.spacing

    def peak_damping(self, decades: float, exponent: float) -> float:
        """d0 in 1/s for R = 10**-decades, at the site's greatest speed."""
        return decades * peak_damping(self.site.fastest, self.thickness, 0.1, exponent)

    def stable_cross(self, axis: str, layer: Layer) -> Array:
        """The least stable cross damping (1/s) beside `layer`'s d, κ and α, with the margin.

        The usual margin never exceeds the threshold itself, so a stable plain PML stays plain.
        """
        limit = self.site.limits[axis]
        least = limit.least_cross(layer.d, layer.kappa, layer.alpha)
        margin = self.margin - max(0.0, MARGIN - limit.threshold)
        return np.minimum(least + margin * layer.d / layer.kappa, layer.d / layer.kappa)

    def baseline(self) -> dict[str, Layer]:
        """Gao and Huang's ratios on the usual profile."""
        peak = peak_damping(self.site.fastest, self.thickness)
        return {
            axis: power_layer(self.cells, peak, ratio)
            for axis, ratio in self.site.gao_huang.items()
        }


class Setting(NamedTuple):
    """A positive number that the search may choose, from `low` to `high`."""

    start: float
    low: float
    high: float


Values = Mapping[str, float]


class Family(ABC):
    """The layers that some solver can run, as a function of that solver's settings."""

    # The stencil that the solver has, or that its users mostly choose.
    order = ORDER
    # The weight in the search of `sounding.corner_sounding`.
    corner_weight = 0.0

    @abstractmethod
    def settings(self, problem: Problem) -> dict[str, Setting]:
        """What may be chosen, by name."""

    @abstractmethod
    def layers(self, problem: Problem, values: Values) -> dict[str, Layer]:
        """Each axis's layer. It should vary smoothly with `values`, and be stable if it can."""

    def final_layers(self, problem: Problem, values: Values) -> dict[str, Layer]:
        """The layers as the user will run them, once the search has ended."""
        return self.layers(problem, values)

    def failure(self, problem: Problem, layers: Mapping[str, Layer]) -> Failure | None:
        """Where `layers` can grow in this solver, if anywhere."""
        return problem.site.failure(layers)

    def recipe(self, problem: Problem, values: Values) -> Sequence[str]:
        """Lines to paste into the solver's own input."""
        return ()
