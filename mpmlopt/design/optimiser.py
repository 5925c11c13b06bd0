"""The search for the settings that reflect least: Gauss-Newton, with derivatives by the adjoint."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import least_squares

from mpmlopt.design.levels import Soundings
from mpmlopt.design.problem import Family, Problem, Values
from mpmlopt.design.scattering import inverse_stretches, scatter
from mpmlopt.design.sounding import FLOOR_DB
from mpmlopt.layers.layer import Layer
from mpmlopt.support.arrays import Array
from mpmlopt.support.parallel import map_threads

MOST_EVALUATIONS = 16
# The search ends when a step gains less than this share of the energy: 0.04 dB.
_LEAST_GAIN = 0.01
_NUDGE = 1e-5
_DIGITS = 3


def optimise(
    problem: Problem,
    family: Family,
    sounded: Soundings,
    advance: Callable[[int], object],
    start: Values | None = None,
) -> dict[str, float]:
    """The family's best settings, to three digits. `advance(1)` is called for each evaluation."""
    settings = family.settings(problem)
    if not settings:
        return {}
    first, low, high = np.log(list(settings.values())).T
    if start is not None:
        first = np.log([start[name] for name in settings])
    first = np.clip(first, low + 1e-3, high - 1e-3)

    def layers(offsets: Array) -> dict[str, Layer]:
        values = np.exp(first + offsets).tolist()
        return family.layers(problem, dict(zip(settings, values, strict=True)))

    objective = _Objective(layers, sounded, problem.conditions.grazing, advance)
    found = least_squares(
        objective.residuals,
        np.zeros(len(first)),
        objective.jacobian,
        bounds=(low - first, high - first),
        ftol=_LEAST_GAIN,
        xtol=1e-3,
        gtol=None,
        max_nfev=MOST_EVALUATIONS,
    )
    rounded = [float(f"{value:.{_DIGITS}g}") for value in np.exp(first + found.x)]
    return dict(zip(settings, rounded, strict=True))


class _Objective:
    """Residuals whose squares sum to steep^(1 - w)·grazing^w, the weighted mean of the levels.

    Holding the factor on each group's echoes fixed leaves the gradient exact.
    """

    def __init__(
        self,
        layers: Callable[[Array], dict[str, Layer]],
        sounded: Soundings,
        grazing: float,
        advance: Callable[[int], object],
    ) -> None:
        self._layers, self._sounded, self._advance = layers, sounded, advance
        self._powers = np.array([1 - grazing, grazing])
        self._slopes: list[Array] = []

    def residuals(self, point: Array) -> Array:
        inverses = self._inverses(point)
        results = map_threads(
            lambda pair: scatter(pair[0][1].interior, pair[1], slopes=True),
            zip(self._sounded, inverses, strict=True),
        )
        pairs = list(zip((each for _, each in self._sounded), results, strict=True))
        energies = sum(each.returned(echoes) for each, (echoes, _) in pairs) + 10 ** (FLOOR_DB / 10)
        factors = self._powers * np.prod(energies**self._powers) / energies
        residuals, self._slopes = [], []
        for each, (echoes, slopes) in pairs:
            weights = np.sqrt(np.tensordot(factors, each.shares, 1))[:, None, :]
            residuals.append((weights * echoes).ravel())
            weighted = weights[..., None, None] * slopes
            self._slopes.append(weighted.reshape(len(echoes), echoes[0].size, -1))
        self._advance(1)
        return _real(np.concatenate(residuals))

    def jacobian(self, point: Array) -> Array:
        """At the point of the last `residuals`, which is where SciPy asks for it."""
        here = self._inverses(point)
        nudged = [self._inverses(point + step) for step in _NUDGE * np.eye(len(point))]
        blocks = []
        for index, slopes in enumerate(self._slopes):
            change = np.stack([each[index] - here[index] for each in nudged], axis=-1) / _NUDGE
            blocks.append(slopes @ change.reshape(len(slopes), -1, len(point)))
        return _real(np.concatenate([block.reshape(-1, len(point)) for block in blocks]))

    def _inverses(self, point: Array) -> list[Array]:
        layers = self._layers(point)
        return [inverse_stretches(layers[axis], each.omega) for axis, each in self._sounded]


def _real(values: Array) -> Array:
    return np.concatenate([values.real, values.imag])
