"""One curve per medium and axis that decides the stability of any layer across that axis.

A stretch s lags by δ = -arg s. A layer is stable when, at every frequency, the stretch along it
lags by at least a certain share of the lag across it. The curve is that share.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from mpmlopt.layers.stretch import Stretch
from mpmlopt.stability.sampling import climb_directions, face_samples, ring_samples
from mpmlopt.stability.stretched_waves import lags, stretched_moduli
from mpmlopt.stability.threshold import LEAST_PHASE, RESOLUTION, Survey
from mpmlopt.support.arrays import Array

# Denser towards π/2, where a small threshold is decided.
NORMAL_LAGS = np.pi / 2 * np.sin(np.linspace(0, np.pi / 2, 800))
# Angular frequencies over α + d/κ. Beyond them every lag is at its limit.
FREQUENCY_SHARES = np.geomspace(1e-3, 1e2, 200)
# Denser towards the static root's phase, where the curve ends as a square root does.
_PHASE_SHARES = np.sin(np.linspace(0, np.pi / 2, 41)[1:]) * (1 - 1e-4)
_STARTS = 2


@dataclass(frozen=True, eq=False)
class LagLimit:
    """The least lag along the layer, as `shares` of each of `NORMAL_LAGS` across it."""

    shares: Array

    @classmethod
    def through(cls, phases: Array, least_lags: Array) -> "LagLimit":
        """From the lag δ that each rising phase φ needs. No lag suffices beyond the last phase."""
        least_lags = np.maximum.accumulate(np.maximum(least_lags, 0))
        normal = least_lags + phases
        within = np.interp(NORMAL_LAGS, normal, least_lags / normal)
        beyond = 1 - phases[-1] / np.maximum(NORMAL_LAGS, normal[-1])
        return cls(np.where(normal[-1] > NORMAL_LAGS, within, beyond))

    @classmethod
    def of_threshold(cls, ratio: float) -> "LagLimit":
        """The strictest limit that has this threshold, for when nothing else is known."""
        normal = np.maximum(NORMAL_LAGS, 1e-9)
        return cls(np.arctan2(ratio * np.sin(normal), np.cos(normal)) / normal * (ratio > 0))

    @classmethod
    def strictest(cls, limits: Iterable["LagLimit"]) -> "LagLimit":
        """The limit that satisfies all of `limits`."""
        return cls(np.max([limit.shares for limit in limits], axis=0))

    @property
    def threshold(self) -> float:
        """The least ratio of a plain M-PML, without κ or α."""
        return float(self.least_cross(np.ones(()), np.ones(()), np.zeros(())))

    def least_lag(self, normal_lag: Array) -> Array:
        """The least stable lag along the layer, in radians, for that lag across it."""
        return np.interp(normal_lag, NORMAL_LAGS, self.shares) * normal_lag

    def least_cross(self, d: Array, kappa: Array, alpha: Array) -> Array:
        """The least stable cross damping (1/s) beside s = kappa + d/(alpha + iω), elementwise."""
        d, kappa, alpha = (np.asarray(each)[..., None] for each in (d, kappa, alpha))
        omega = np.where(d > 0, alpha + d / kappa, 1.0) * FREQUENCY_SHARES
        tangent = np.tan(self.least_lag(Stretch(d, kappa, alpha).lag(omega)))
        # Solves tan δ = ω·cross/(ω² + α·(α + cross)), the lag of 1 + cross/(α + iω).
        return (tangent * (omega**2 + alpha**2) / (omega - alpha * tangent)).max(axis=-1)


def lag_limit(survey: Survey, axis: int) -> LagLimit:
    """The limit of a uniform medium: at each phase, the greatest lag of any plane wave."""
    if survey.limits:
        return _attenuated_limit(survey, axis)
    roots, peaks = survey.static[axis], survey.travelling[axis]
    phases = _phases_up_to(roots.phases[0])

    def lag_over_phase(directions: Array, phase: Array) -> Array:
        moduli = stretched_moduli(survey.tensor, directions, axis, phase)
        return lags(moduli, phase).max(axis=-1) / phase

    suspects = np.concatenate([peaks.directions[:3], roots.directions[:2]])
    ndim = survey.medium.ndim
    directions, spacing, rungs = [], [], []
    for samples in (face_samples(ndim, coarsening=ndim - 1), ring_samples(suspects)):
        values = lag_over_phase(samples.directions[..., None, :], phases)
        for rung in range(len(phases)):
            where = samples.peaks(values[..., rung], _STARTS)
            directions.append(samples.directions[where])
            spacing.append(samples.spacing[where])
            rungs += [rung] * len(where[0])
    rung_of = np.array(rungs)
    _, _, heights = climb_directions(
        lambda points, _, starts: lag_over_phase(points, phases[rung_of[starts], None]),
        np.concatenate(directions),
        np.concatenate(spacing),
        tolerance=1e-6,
        iterations=40,
    )
    slopes = np.zeros(len(phases))
    np.maximum.at(slopes, rung_of, heights)
    return _through_slopes(phases, slopes, peaks.chi[0])


def _attenuated_limit(survey: Survey, axis: int) -> LagLimit:
    """The strictest over the elastic limits and all the frequencies between them."""
    limits = [lag_limit(limit, axis) for limit in survey.limits.values()]
    if (lossy := survey.lossy) is not None:
        peaks, phases = survey.travelling[axis], _phases_up_to(lossy.static[axis][0].phases[0])
        waves = lossy.worst_waves(axis, phases, peaks.directions[:3])
        limits.append(_through_slopes(phases, waves.lags / phases, peaks.chi[0]))
    return LagLimit.strictest(limits)


def _phases_up_to(static_phase: float) -> Array:
    return _PHASE_SHARES * max(static_phase, LEAST_PHASE)


def _through_slopes(phases: Array, slopes: Array, chi: float) -> LagLimit:
    # As the phase vanishes, lag over phase tends to the plain PML's eigenvalue derivative.
    phases, slopes = np.append(1e-9, phases), np.append(chi, slopes)
    limit = LagLimit.through(phases, phases * slopes)
    return limit if limit.threshold > RESOLUTION else LagLimit(np.zeros_like(NORMAL_LAGS))
