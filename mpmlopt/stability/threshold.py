"""The threshold: the least ratio from which no plane wave grows, at any wavenumber or damping."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mpmlopt.media.medium import Medium
from mpmlopt.media.waves import WAVE_NAMES
from mpmlopt.stability import group_velocity, sampling
from mpmlopt.stability.lossy import LossySurvey
from mpmlopt.stability.static import StaticRoots, static_roots
from mpmlopt.stability.stretched_waves import lags, marginal_ratio, stretched_moduli
from mpmlopt.stability.travelling import Peaks, ratio_for, worst_waves
from mpmlopt.support.arrays import Array

# A threshold below this is rounding, and is reported as 0.
RESOLUTION = 1e-6
LEAST_PHASE = 1e-3
_PHASE_SHARES = np.array([0.03, 0.1, 0.2, 0.35, 0.5, 0.62, 0.72, 0.85])
# Nearly isotropic media have all their structure within π/2 - φ of the static root's phase φ.
_BELOW_STATIC = np.array([1.0, 0.4, 0.15, 0.04])
_STARTS = 6


@dataclass(frozen=True)
class Mode:
    """The plane wave that is steady at the threshold, and grows just below it.

    `kind` is "travelling" (a wave under vanishing damping, as Gao and Huang test), "damped" (under
    finite damping) or "quasi-static". `direction` is its unit wave vector. `wavenumber` is in units
    of d/sqrt(C/ρ), with C the largest stiffness; it is None where the growth is at short waves.

    Under attenuation, `limit` is "relaxed" or "unrelaxed" if the mode is that elastic medium's.
    Otherwise it has a `frequency` in Hz, and C is the largest stiffness at about that frequency.
    """

    kind: str
    direction: tuple[float, ...]
    wave: str | None = None
    wavenumber: float | None = None
    limit: str | None = None
    frequency: float | None = None


@dataclass(frozen=True)
class Survey:
    """What is known of a medium's waves, found once for all of its axes and only when asked."""

    medium: Medium

    @cached_property
    def tensor(self) -> Array:
        """C_ijkl in units of the largest stiffness."""
        return self.medium.tensor / self.medium.stiffness.max()

    @cached_property
    def limits(self) -> dict[str, "Survey"]:
        """An attenuating medium's elastic limits, by name. A viscous one has no unrelaxed limit."""
        if (attenuation := self.medium.attenuation) is None:
            return {}
        limits = {"relaxed": Survey(self.medium.relaxed())}
        if len(attenuation.times):
            limits["unrelaxed"] = Survey(self.medium.instantaneous())
        return limits

    @property
    def elastic(self) -> list["Survey"]:
        """Those limits, or this survey itself if the medium is elastic."""
        return list(self.limits.values()) or [self]

    @cached_property
    def lossy(self) -> LossySurvey | None:
        """The waves between those limits. In an isotropic medium, loss only damps them."""
        if self.medium.attenuation is None or self.medium.is_isotropic:
            return None
        return LossySurvey(self.medium, self.medium.attenuation, self.landmarks)

    @cached_property
    def tensors(self) -> list[Array]:
        """`tensor`, or under attenuation its limits and its values across the frequencies."""
        tensors = [limit.tensor for limit in self.elastic]
        if self.lossy is not None:
            logs = [*self.lossy.log_omega[2:-2], *(log for _, log in self.lossy.static)]
            tensors += map(self.lossy.tensor, logs)
        return tensors

    @cached_property
    def own_thresholds(self) -> list[tuple[float, Mode | None]]:
        """`thresholds(self)`, kept."""
        return thresholds(self)

    @cached_property
    def landmarks(self) -> Array:
        """Directions with narrow features around them."""
        if self.limits:
            return np.concatenate([limit.landmarks for limit in self.limits.values()])
        return sampling.landmarks(self.medium)

    @cached_property
    def travelling(self) -> list[Peaks]:
        """The worst travelling waves of each axis, in the worse of any `limits`."""
        if self.limits:
            by_axis = zip(*(limit.travelling for limit in self.limits.values()), strict=True)
            return [max(peaks, key=lambda each: each.chi[0]) for peaks in by_axis]
        return worst_waves(self.medium, group_velocity.derivatives, self.landmarks)

    @cached_property
    def static(self) -> list[StaticRoots]:
        """The worst quasi-static modes of each axis."""
        return [static_roots(self.medium, axis, self.landmarks) for axis in range(self.medium.ndim)]

    def sheets(self, axis: int) -> list[sampling.Samples]:
        """Directions from which to search under finite damping."""
        suspects = [self.travelling[axis].directions[:3], self.static[axis].directions[:2]]
        return [
            sampling.face_samples(self.medium.ndim, coarsening=self.medium.ndim - 1),
            sampling.ring_samples(np.concatenate(suspects), rings=4),
        ]


def thresholds(survey: Survey) -> list[tuple[float, Mode | None]]:
    """Each axis's threshold, and the mode that sets it. A stable plain PML has (0, None)."""
    if survey.limits:
        return [_attenuated_threshold(survey, axis) for axis in range(survey.medium.ndim)]
    results: list[tuple[float, Mode | None]] = []
    for axis, damped in enumerate(_worst_damped_waves(survey)):
        peaks, roots = survey.travelling[axis], survey.static[axis]
        travelling = ratio_for(float(peaks.chi[0]), 0.0), _travelling_mode(peaks)
        static = roots.ratio, _quasi_static_mode(roots, axis)
        # The damped waves have the other two as limits, which are the plainer names for a tie.
        results.append(_highest([travelling, static, damped]))
    return results


def _attenuated_threshold(survey: Survey, axis: int) -> tuple[float, Mode | None]:
    """The highest over the elastic limits and all the frequencies between them."""
    found = []
    for name, limit in survey.limits.items():
        ratio, mode = limit.own_thresholds[axis]
        found.append((ratio, mode and replace(mode, limit=name)))
    if (lossy := survey.lossy) is not None:
        roots, log_omega = lossy.static[axis]
        phases = _starting_phases(roots.phases[0])
        waves = lossy.worst_waves(axis, phases, survey.travelling[axis].directions[:3])
        wave = lossy.highest_ratio(axis, waves, LEAST_PHASE)
        damped = _damped_mode(lossy.tensor(wave.log_omega), wave.directions, axis, wave.phases)
        for ratio, mode, log in (
            (roots.ratio, _quasi_static_mode(roots, axis), log_omega),
            (float(marginal_ratio(wave.lags, wave.phases)), damped, wave.log_omega),
        ):
            found.append((ratio, replace(mode, frequency=float(np.exp(log) / (2 * np.pi)))))
    return _highest(found)


def _highest(found: Sequence[tuple[float, Mode | None]]) -> tuple[float, Mode | None]:
    """The highest ratio, with the first mode that ties with it."""
    highest = max(ratio for ratio, _ in found)
    mode = next(mode for ratio, mode in found if ratio > highest - RESOLUTION)
    return (highest, mode) if highest > RESOLUTION else (0.0, None)


def _starting_phases(static_phase: float) -> Array:
    """Past the static root's phase, no lag can beat the static bound."""
    near_top = static_phase - _BELOW_STATIC * min(np.pi / 2 - static_phase, static_phase / 4)
    phases = np.sort(np.concatenate([_PHASE_SHARES * static_phase, near_top]))
    return np.clip(phases, LEAST_PHASE, np.pi / 2)


def _travelling_mode(peaks: Peaks) -> Mode:
    """The worst of `peaks`."""
    direction = peaks.directions[0]
    return Mode("travelling", _upward(direction), WAVE_NAMES[len(direction)][peaks.waves[0]])


def _upward(vector: Array) -> tuple[float, ...]:
    return tuple((vector / np.copysign(np.linalg.norm(vector), vector[-1])).tolist())


def _wave_vector(direction: Array, axis: int, lag: float, phase: float) -> Array:
    """The real wave vector behind a stretched `direction`, from q = k_n·s_t/s_n."""
    return direction * np.where(
        np.arange(len(direction)) == axis, np.cos(lag) / np.cos(lag + phase), 1
    )


def _quasi_static_mode(roots: StaticRoots, axis: int) -> Mode:
    phase = float(roots.phases[0])
    # Every lag is possible at a static root, and this one needs the highest ratio.
    lag = np.pi / 4 - phase / 2
    return Mode("quasi-static", _upward(_wave_vector(roots.directions[0], axis, lag, phase)))


def _worst_damped_waves(survey: Survey) -> list[tuple[float, Mode]]:
    """Maximise the marginal ratio over the direction and the phase, between its two limits."""

    def marginal(directions: Array, axis: Array | int, phase: Array) -> Array:
        moduli = stretched_moduli(survey.tensor, directions, axis, phase)
        return marginal_ratio(lags(moduli, phase).max(axis=-1), phase)

    def bounded(phase: Array) -> Array:
        return np.clip(phase, LEAST_PHASE, np.pi / 2)

    starts = []
    for axis, roots in enumerate(survey.static):
        phases = _starting_phases(roots.phases[0])
        found = []
        for samples in survey.sheets(axis):
            values = marginal(samples.directions[..., None, :], axis, phases)
            *cell, rung = where = samples.peaks(values, _STARTS)
            found.append(
                np.column_stack(
                    [
                        values[where],
                        np.full(len(rung), axis),
                        phases[rung],
                        samples.spacing[tuple(cell)],
                        samples.directions[tuple(cell)],
                    ]
                )
            )
        starts += found
    table = np.concatenate(starts)
    axis_of = table[:, 1].astype(int)
    directions, phases, ratios = sampling.climb_directions(
        lambda points, phase, own: marginal(points, axis_of[own, None], bounded(phase)),
        table[:, 4:],
        table[:, 3],
        table[:, 2],
        tolerance=1e-7,
        iterations=70,
    )
    best = [
        np.where(axis_of == axis, ratios, -np.inf).argmax() for axis in range(len(survey.static))
    ]
    return [
        (
            float(ratios[top]),
            _damped_mode(survey.tensor, directions[top], axis, bounded(phases[top])),
        )
        for axis, top in enumerate(best)
    ]


def _damped_mode(tensor: Array, direction: Array, axis: int, phase: Array) -> Mode:
    moduli = stretched_moduli(tensor, direction[None], axis, phase[None])[0]
    moduli = moduli[np.argsort(-np.abs(moduli))]
    lag = lags(moduli, phase)
    wave = int(lag.argmax())
    delta, phi = max(float(lag[wave]), 0.0), float(phase)
    vector = _wave_vector(direction, axis, delta, phi)
    # |ω·s_t| = |k_t|·sqrt|modulus|, with d = 1 and so ω = 1/tan(δ + φ).
    speed = np.sqrt(max(abs(moduli[wave]), 1e-300))
    wavenumber = np.linalg.norm(vector) / (np.tan(delta + phi) * np.cos(delta) * speed)
    return Mode("damped", _upward(vector), WAVE_NAMES[len(vector)][wave], float(wavenumber))
