"""Steady waves in a layer whose medium attenuates. See docs/attenuation.md.

Memory variables see the wave's own frequency ω, which no stretch changes. So the test of
`stretched_waves` holds with the complex stiffness C(iω), and must pass at every ω. Loss damps the
travelling waves, but it also turns the static roots, either way: a frequency between the relaxed
and the unrelaxed limits can need a higher ratio than both.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mpmlopt.media import voigt
from mpmlopt.media.attenuation import Attenuation
from mpmlopt.media.medium import Medium
from mpmlopt.media.waves import christoffel, wave_count
from mpmlopt.numerics.eigenvalues import symmetric_eigenvalues
from mpmlopt.numerics.search import best_distinct, grid_peaks
from mpmlopt.stability.sampling import climb_directions, face_samples, ring_samples
from mpmlopt.stability.static import StaticRoots, roots_of_tensor
from mpmlopt.stability.stretched_waves import lags, marginal_ratio
from mpmlopt.support.arrays import Array

# In ln ω: the step between samples, how far they reach past the medium's own rates, and how much
# further a search may go. C(iω) has no feature narrower than about 1.
_STEP, _REACH, _OVERSHOOT = 0.8, 2.5, 4.0
_ZOOM = np.array([-1, -0.5, 0.5, 1])
_STARTS = 3
# A climb's first step in its extra variable is a quarter of that variable.
_OFFSET = 4 * _STEP


class Waves(NamedTuple):
    """Steady waves, one for each entry: `directions` (n, ndim), `phases`, ln ω and `lags`."""

    directions: Array
    phases: Array
    log_omega: Array
    lags: Array


@dataclass(frozen=True, eq=False)
class LossySurvey:
    """The waves of an attenuating `medium` at finite frequencies.

    `landmarks` are directions with narrow features in its elastic limits.
    """

    medium: Medium
    attenuation: Attenuation
    landmarks: Array

    @cached_property
    def log_omega(self) -> Array:
        """Samples of ln ω, over all the rates (1/s) at which the stiffness changes."""
        times, stiffness = self.attenuation.times, self.medium.stiffness
        relaxed = self.attenuation.relaxed(stiffness)
        inverse = np.linalg.inv(relaxed + 1e-6 * stiffness.max() * np.eye(len(stiffness)))
        # Strain relaxes more slowly than stress, by the ratio of the two stiffnesses.
        every = [*times, *times * np.abs(np.linalg.eigvals(inverse @ stiffness)).max()]
        if (viscosity := self.attenuation.viscosity) is not None:
            retardations = np.abs(np.linalg.eigvals(inverse @ viscosity))
            every += list(retardations[retardations > 1e-6 * retardations.max()])
        logs = -np.log(every or [1.0])
        return np.arange(logs.min() - _REACH, logs.max() + _REACH + _STEP, _STEP)

    @cached_property
    def _parts(self) -> Array:
        """The tensors that `_weights` combine."""
        return voigt.to_tensor(np.array([self.medium.stiffness, *self.attenuation.matrices]))

    def _weights(self, log_omega: Array) -> Array:
        """Factors (..., part) that give C(iω) in units of about its largest entry."""
        ends = self.log_omega[[0, -1]] + [-_OVERSHOOT, _OVERSHOOT]
        rate = 1j * np.exp(np.clip(log_omega, *ends))
        weights = np.concatenate(
            [np.ones_like(rate)[..., None], self.attenuation.factors(rate)], -1
        )
        sizes = self._parts.max(axis=(1, 2, 3, 4))
        return weights / (np.abs(weights) * sizes).max(-1, keepdims=True)

    def tensor(self, log_omega: Array | float) -> Array:
        """C_ijkl(iω), in units of about its largest entry."""
        return np.tensordot(self._weights(np.asarray(log_omega)), self._parts, 1)

    def moduli(self, directions: Array, axis: int, phases: Array, log_omega: Array) -> Array:
        """As `stretched_moduli`, at these frequencies. The arguments broadcast."""
        is_normal = np.arange(self.medium.ndim) == axis
        turned = directions * np.exp(1j * phases[..., None] * is_normal)
        weights = np.moveaxis(self._weights(log_omega), -1, 0)[..., None, None]
        terms = (
            w * christoffel(part, turned) for w, part in zip(weights, self._parts, strict=True)
        )
        return symmetric_eigenvalues(np.asarray(sum(terms)))

    def _lag(self, directions: Array, axis: int, phases: Array, log_omega: Array) -> Array:
        return lags(self.moduli(directions, axis, phases, log_omega), phases).max(axis=-1)

    @cached_property
    def static(self) -> list[tuple[StaticRoots, float]]:
        """For each axis, the flattest static roots at any frequency, and that ln ω."""
        return [self._flattest_roots(axis) for axis in range(self.medium.ndim)]

    def _flattest_roots(self, axis: int) -> tuple[StaticRoots, float]:
        middle = self.tensor(self.log_omega.mean())
        waves = wave_count(Medium(voigt.from_tensor(middle.real + middle.imag)))
        found: dict[float, StaticRoots] = {}

        def phase(log_omega: float) -> float:
            if log_omega not in found:
                tensor = self.tensor(log_omega)
                found[log_omega] = roots_of_tensor(tensor, waves, axis, self.landmarks)
            return float(found[log_omega].phases[0])

        heights = -np.array([phase(each) for each in self.log_omega])
        peaks = np.flatnonzero(grid_peaks(heights, 1))
        for best in self.log_omega[peaks[best_distinct(heights[peaks], _STARTS)]]:
            for step in _STEP / 2.0 ** np.arange(7):
                best = min([best, *best + step * _ZOOM], key=phase)
        best = min(found, key=phase)
        return found[best], float(best)

    def worst_waves(self, axis: int, phases: Array, suspects: Array) -> Waves:
        """The wave of greatest lag at each of `phases`. `suspects` are likely directions."""
        roots, worst_log = self.static[axis]
        logs = np.sort(np.append(self.log_omega, worst_log))
        ndim, starts = self.medium.ndim, []
        centres = np.concatenate([suspects, roots.directions[:2]])
        for samples in (face_samples(ndim, coarsening=ndim - 1), ring_samples(centres, rings=5)):
            for rung, phase in enumerate(phases):
                values = self._lag(samples.directions[..., None, :], axis, np.asarray(phase), logs)
                *cell, at = samples.peaks(values, _STARTS)
                columns = np.full(len(at), rung), logs[at], samples.spacing[tuple(cell)]
                starts.append(np.column_stack([*columns, samples.directions[tuple(cell)]]))
        table = np.concatenate(starts)
        rung_of = table[:, 0].astype(int)
        waves = Waves(table[:, 3:], phases[rung_of], table[:, 1], np.zeros(len(table)))
        waves = self._over_frequency(axis, waves, table[:, 2])
        best = [np.where(rung_of == rung, waves.lags, -9).argmax() for rung in range(len(phases))]
        return Waves(*(each[best] for each in waves))

    def _over_frequency(self, axis: int, waves: Waves, spacing: Array) -> Waves:
        """Climb to the greatest lag over direction and frequency, at each wave's phase."""
        base = waves.log_omega - _OFFSET

        def lag_over_phase(directions: Array, extra: Array, own: Array) -> Array:
            phases = waves.phases[own, None]
            return self._lag(directions, axis, phases, base[own, None] + extra) / phases

        directions, extra, heights = climb_directions(
            lag_over_phase,
            waves.directions,
            spacing,
            np.full(len(base), _OFFSET),
            tolerance=1e-7,
            iterations=60,
        )
        return Waves(directions, waves.phases, base + extra, heights * waves.phases)

    def highest_ratio(self, axis: int, waves: Waves, least_phase: float) -> Waves:
        """From `worst_waves`, the one wave that needs the highest ratio at any phase."""
        best = np.argsort(-marginal_ratio(waves.lags, waves.phases))[:_STARTS]
        waves = Waves(*(each[best] for each in waves))
        spacing = np.full(len(best), 0.02)
        for _ in range(2):
            waves = self._over_phase(axis, waves, spacing, least_phase)
            waves = self._over_frequency(axis, waves, spacing)
        top = marginal_ratio(waves.lags, waves.phases).argmax()
        return Waves(*(each[top] for each in waves))

    def _over_phase(self, axis: int, waves: Waves, spacing: Array, least_phase: float) -> Waves:
        def marginal(directions: Array, phases: Array, own: Array) -> Array:
            phases = np.clip(phases, least_phase, np.pi / 2)
            lag = self._lag(directions, axis, phases, waves.log_omega[own, None])
            return marginal_ratio(lag, phases)

        directions, phases, _ = climb_directions(
            marginal, waves.directions, spacing, waves.phases, tolerance=1e-8, iterations=60
        )
        return waves._replace(directions=directions, phases=np.clip(phases, least_phase, np.pi / 2))
