"""The stability of layers with any profiles, on the faces and where they overlap."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from mpmlopt.layers.layer import Layer, Profiles, layers_by_axis
from mpmlopt.layers.stretch import NO_LAYER, Stretch, combine
from mpmlopt.media.medium import Medium
from mpmlopt.stability.lag_limit import FREQUENCY_SHARES, LagLimit, lag_limit
from mpmlopt.stability.sampling import climb_directions, face_samples, ring_samples
from mpmlopt.stability.stretched_waves import lags, turned_moduli
from mpmlopt.stability.threshold import RESOLUTION, Survey
from mpmlopt.support.arrays import Array
from mpmlopt.support.display import Reported

# Depths sampled along each layer, by the number of layers that overlap. A face has all of its own.
_DEPTHS = {(2, 2): 31, (3, 2): 13, (3, 3): 6}
_PHASE_BINS = 16
_CLIMBED = 150
# Each axis's stretch at some points, from the profiles there. An axis without a layer has NO_LAYER.
Rule = Callable[[Sequence[Profiles]], list[Stretch]]


@dataclass(frozen=True)
class Failure:
    """Where growth is possible: the `depths` (0 to 1) in each layer there, and its frequency in Hz.

    One depth is a face; more are an edge or a corner. Of the points that fail, this is about
    the one that grows fastest.
    """

    depths: dict[str, float]
    frequency: float

    @property
    def place(self) -> str:
        """The depths, in words."""
        return " and ".join(
            f"depth {at:.2f} of the {axis} layer" for axis, at in self.depths.items()
        )


@dataclass(frozen=True, eq=False)
class LayerStability(Reported):
    """The verdict on `layers`, and for each the `least_cross` damping (1/s) at its every depth."""

    medium: Medium
    layers: dict[str, Layer]
    least_cross: dict[str, Array]
    failure: Failure | None
    reporter: ClassVar[str] = "layer_stability"

    @property
    def stable(self) -> bool:
        """Whether no plane wave grows, at any depth of any face, edge or corner."""
        return self.failure is None


class _States(NamedTuple):
    """Points of a region at many frequencies `omega`: `depths` (n, layer) and `lags` (n, axis).

    `damping` is each point's greatest d/κ.
    """

    depths: Array
    damping: Array
    omega: Array
    lags: Array


def layer_stability(medium: Medium, layers: Layer | Mapping[str, Layer]) -> LayerStability:
    """Test one Layer on every face, or a Layer for each of some axes, in a uniform medium.

    The coefficients are frozen at each point. Overlapping layers combine by adding d/κ.
    """
    named, survey = layers_by_axis(medium.axes, layers), Survey(medium)
    limits = [lag_limit(survey, axis) for axis in range(medium.ndim)]
    least = {
        name: limits[medium.axis_index(name)].least_cross(layer.d, layer.kappa, layer.alpha)
        for name, layer in named.items()
    }
    return LayerStability(medium, named, least, first_failure(survey, limits, named))


def first_failure(
    survey: Survey, limits: Sequence[LagLimit], layers: Mapping[str, Layer], rule: Rule = combine
) -> Failure | None:
    """The worst point of the first region that fails: faces first, then edges, then corners."""
    for count in range(1, len(layers) + 1):
        for region in itertools.combinations(layers, count):
            states = _states(survey.medium.axes, {name: layers[name] for name in region}, rule)
            shortfall = _shortfall(survey, limits, states.lags)
            if shortfall.max() > 0:
                # A missing lag grows at about ω times itself, and no faster than the damping.
                worst = (shortfall * np.minimum(states.omega, states.damping)).argmax()
                depths = dict(zip(region, states.depths[worst].tolist(), strict=True))
                return Failure(depths, float(states.omega[worst] / (2 * np.pi)))
    return None


def _states(axes: str, layers: Mapping[str, Layer], rule: Rule) -> _States:
    kept = []
    for layer in layers.values():
        count = min(len(layer.d), _DEPTHS.get((len(axes), len(layers)), len(layer.d)))
        kept.append(layer.depth[np.linspace(0, len(layer.d) - 1, count).round().astype(int)])
    depths = np.stack(np.meshgrid(*kept, indexing="ij"), axis=-1).reshape(-1, len(layers))
    profiles: dict[str, Profiles] = {
        name: layer.at(depth[:, None])
        for (name, layer), depth in zip(layers.items(), depths.T, strict=True)
    }
    stretches = [
        Stretch(*np.broadcast_arrays(*each))
        for each in rule([profiles.get(name, NO_LAYER) for name in axes])
    ]
    damping = np.max([each.d / each.kappa for each in stretches], axis=0)
    alphas = np.array([each.alpha for each in stretches])
    shift = alphas.max(axis=0)
    omega = np.where(damping + shift > 0, damping + shift, 1.0) * FREQUENCY_SHARES
    if ((alphas < 0.999 * shift) & (0.03 * shift < omega[:, :1])).any():
        # Unequal shifts part the lags at frequencies below them, however large the damping.
        low = np.where(shift > 0, shift, omega[:, :1]) * np.geomspace(0.01, 1, 20)
        omega = np.hstack([low, omega])
    return _States(
        np.repeat(depths, omega.shape[1], axis=0),
        np.repeat(damping, omega.shape[1]),
        omega.ravel(),
        np.stack([each.lag(omega).ravel() for each in stretches], axis=-1),
    )


def _shortfall(survey: Survey, limits: Sequence[LagLimit], axis_lags: Array) -> Array:
    """How far the least lag of each state lies below what stability needs. Positive grows."""
    least, runner_up, most = np.sort(axis_lags, axis=-1)[:, [0, -2, -1]].T
    leader = axis_lags.argmax(axis=-1)
    needed = np.choose(leader, [limit.least_lag(most) for limit in limits])
    # The curves hold where one axis leads and the others lag alike.
    if (unequal := np.flatnonzero(runner_up - least > 1e-9 * most)).size:
        needed[unequal] = 0
        chosen = unequal[_representatives(axis_lags[unequal])]
        needed[chosen] = _greatest_lags(
            survey, axis_lags[chosen] - least[chosen, None], least[chosen]
        )
    return needed - least - RESOLUTION * most


def _representatives(axis_lags: Array) -> Array:
    """Among states whose lags differ by like phases, the one whose least lag is smallest."""
    least = axis_lags.min(axis=-1)
    bins = np.ceil(np.sqrt((axis_lags - least[:, None]) / (np.pi / 2)) * _PHASE_BINS).astype(int)
    order = np.argsort(least / axis_lags.max(axis=-1))
    labels = np.ravel_multi_index(tuple(bins[order].T), [_PHASE_BINS + 1] * bins.shape[1])
    return order[np.unique(labels, return_index=True)[1]]


def _greatest_lags(survey: Survey, phases: Array, available: Array) -> Array:
    """The greatest lag of any plane wave under `phases` (n, axis), refined near `available`."""

    def lag(directions: Array, turn: Array) -> Array:
        moduli = np.concatenate([turned_moduli(c, directions, turn) for c in survey.tensors], -1)
        return lags(moduli, turn.max(axis=-1)).max(axis=-1)

    suspects = np.array(
        [peaks.directions[0] for peaks in survey.travelling]
        + [roots.directions[0] for roots in survey.static]
    )
    sheets = face_samples(3, coarsening=3), ring_samples(suspects, rings=1)
    directions = np.concatenate([sheet.directions.reshape(-1, 3) for sheet in sheets])
    spacing = np.concatenate([sheet.spacing.ravel() for sheet in sheets])
    values = np.array([lag(directions, turn[None]) for turn in phases])
    greatest, best = values.max(axis=1), values.argmax(axis=1)
    closest = np.argsort((available - greatest) / phases.max(axis=-1))[:_CLIMBED]
    _, _, greatest[closest] = climb_directions(
        lambda points, _, starts: lag(points, phases[closest[starts], None]),
        directions[best[closest]],
        spacing[best[closest]],
        tolerance=1e-7,
        iterations=30,
    )
    return greatest
