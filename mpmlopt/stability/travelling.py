"""The travelling waves that a plain PML amplifies most: the search of Algorithms 1 and 2."""

from dataclasses import dataclass

import numpy as np

from mpmlopt.media.medium import Medium
from mpmlopt.stability.derivatives import Route
from mpmlopt.stability.sampling import climb_directions, face_samples, ring_samples
from mpmlopt.support.arrays import Array

_STARTS_PER_SAMPLING = 6


@dataclass(frozen=True)
class Peaks:
    """Local maxima of χ at ratio 0, highest first, with each one's wave number and direction."""

    chi: Array
    waves: Array
    directions: Array


def ratio_for(chi: float, epsilon: float) -> float:
    """The ratio that lowers a plain PML's derivative `chi` to `epsilon`.

    χ is linear in the ratio and is -1 at ratio 1, so the algorithms' loop has this closed form.
    """
    return (chi - epsilon) / (chi + 1) if chi > epsilon else 0.0


def worst_waves(medium: Medium, derivatives: Route, landmarks: Array) -> list[Peaks]:
    """The peaks for each axis. The ratio does not move them, so one search serves every ε."""
    ndim = medium.ndim

    def plain_chi(directions: Array) -> Array:
        chi = derivatives(medium, directions.reshape(-1, ndim), 0.0)
        return np.where(np.isnan(chi), -1.0, chi).reshape(*directions.shape, ndim)

    def danger(directions: Array) -> Array:
        # χ has no bound beside a wave that comes to rest. This does, and has the same peaks.
        chi = plain_chi(directions).max(axis=-1)
        return chi / (1 + np.abs(chi))

    directions, spacing, axes = [], [], []
    for samples in (face_samples(ndim), ring_samples(landmarks)):
        values = danger(samples.directions)
        for axis in range(ndim):
            where = samples.peaks(values[..., axis], _STARTS_PER_SAMPLING)
            directions.append(samples.directions[where])
            spacing.append(samples.spacing[where])
            axes += [axis] * len(where[0])
    axis_of = np.array(axes)
    tops, _, _ = climb_directions(
        lambda points, _, starts: danger(points)[np.arange(len(starts)), :, axis_of[starts]],
        np.concatenate(directions),
        np.concatenate(spacing),
        tolerance=1e-9,
        iterations=80,
    )
    chi = plain_chi(tops)[np.arange(len(tops)), axis_of]
    order = np.argsort(-chi.max(axis=-1), kind="stable")
    return [
        Peaks(chi[own].max(axis=-1), chi[own].argmax(axis=-1), tops[own])
        for own in (order[axis_of[order] == axis] for axis in range(ndim))
    ]
