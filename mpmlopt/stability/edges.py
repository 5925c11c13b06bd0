"""Edges and corners in 3D, where three axes lag by three different angles.

Stable faces do not make a stable edge. Two layers damp their own axes and leave the third behind,
which can meet the third axis's quasi-static mode. The stable triples of lags form a convex set.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from mpmlopt.media.waves import wave_count
from mpmlopt.stability.sampling import climb_directions, face_samples, ring_samples
from mpmlopt.stability.static import roots_of_tensor
from mpmlopt.stability.stretched_waves import lags, turned_moduli
from mpmlopt.stability.threshold import RESOLUTION, Survey
from mpmlopt.support.arrays import Array

_PHASE_BINS = 10
_CLIMBED = 150
_STATIC_SAMPLES = 5
# One layer's damping over the other's, and ω over the greater.
_PROPORTIONS = np.geomspace(1 / 30, 30, 21)
_FREQUENCIES = np.geomspace(0.01, 10, 40)
_SAMPLING_ERROR = 0.0005
_RISE = 0.005


def edges_are_plainly_stable(survey: Survey, faces: Sequence[tuple[float, float]]) -> bool:
    """A quick test that errs towards False, from each axis's ratio and threshold.

    It treats each threshold as if a static root set it. Travelling waves need not be counted:
    their derivative is linear in the dampings, so stable faces make stable edges.
    """
    ratios, thresholds = np.transpose(faces)
    thresholds = np.maximum(thresholds, [roots.ratio for roots in survey.static])
    limits = np.arcsin((1 - thresholds) / (1 + thresholds))
    for edge in itertools.combinations(range(3), 2):
        axis_lags = _edge_lags(edge, ratios[list(edge)] - _RISE / 2)
        if _beyond_hexagon(axis_lags - axis_lags.min(axis=-1, keepdims=True), limits).any():
            return False
    return True


def rise_for_edge(survey: Survey, edge: tuple[int, int], ratios: Sequence[float]) -> float:
    """What the two plain M-PML `ratios` of an `edge` must both gain for it to be stable."""

    def grows(rise: float) -> bool:
        # A plain sponge may be stable at ratio 1 alone, so it is never tried lower.
        axis_lags = _edge_lags(edge, np.array([min(r + rise, 1) if r < 1 else 1 for r in ratios]))
        least, most = axis_lags.min(axis=-1), axis_lags.max(axis=-1)
        needed = needed_lags(survey, axis_lags - least[:, None], least)
        return bool((needed > least + RESOLUTION * most).any())

    if not grows(-_SAMPLING_ERROR):
        return 0.0
    # This ends by ratio 1, where the layers are plain sponges.
    rise = _RISE
    while grows(rise - _RISE / 2):
        rise += max(_RISE, rise / 4)
    return rise


def needed_lags(survey: Survey, phases: Array, available: Array) -> Array:
    """The least lag that stability needs under `phases` (n, axis), refined near `available`.

    Each state's phases are its lags less the least of them.
    """
    needed = _greatest_lags(survey, phases, available)
    for elastic in survey.elastic:
        needed[_past_static_root(elastic, phases)] = np.pi / 2
    return needed


def _edge_lags(edge: tuple[int, int], ratios: Array) -> Array:
    """The lags (n, axis) in the edge of two plain M-PMLs, at every depth and frequency."""
    own = np.stack([np.minimum(1, _PROPORTIONS), np.minimum(1, 1 / _PROPORTIONS)], axis=-1)
    dampings = own @ np.where(np.eye(3, dtype=bool)[list(edge)], 1, ratios[:, None])
    return np.arctan2(dampings[:, None], _FREQUENCIES[:, None]).reshape(-1, 3)


def _beyond_hexagon(phases: Array, limits: Array) -> Array:
    """Whether `phases` leave the hull of the six points where one axis is `limits` apart."""
    order = np.argsort(phases, axis=-1)
    _, middle, most = np.take_along_axis(phases, order, axis=-1).T
    limits = np.maximum(limits, RESOLUTION)
    return (most - middle) / limits[order[:, 2]] + middle / limits[order[:, 0]] > 1


def _past_static_root(survey: Survey, phases: Array) -> Array:
    """Whether det Γ vanishes on the way to `phases`. No lag is enough beyond that."""
    limits = np.array([roots.phases[0] for roots in survey.static])
    past, order = _beyond_hexagon(phases, limits), np.argsort(phases, axis=-1)
    waves = wave_count(survey.medium)
    for last, middle, first in np.unique(order[past], axis=0):
        own = np.flatnonzero(past & (order[:, 0] == last) & (order[:, 2] == first))
        shared = phases[own, middle]
        samples = np.linspace(
            shared.min(), min(shared.max(), 0.999 * limits[last]), _STATIC_SAMPLES
        )
        reach = []
        for phase in np.sort(samples):
            turn = np.exp(1j * phase * (np.arange(3) != last))
            tensor = survey.tensor * turn[:, None, None] * turn
            reach.append(roots_of_tensor(tensor, waves, first, survey.landmarks).phases[0])
        # The boundary is concave, so its chords err on the safe side.
        lead = phases[own, first] - shared
        past[own] = (shared > limits[last]) | (lead > np.interp(shared, np.sort(samples), reach))
    return past


def _greatest_lags(survey: Survey, phases: Array, available: Array) -> Array:
    """The greatest lag of any plane wave under `phases` (n, axis), refined near `available`.

    States of like phases share their worst direction, so all directions are searched for one of
    each kind. The states that then come closest to failing climb from there.
    """

    def lag(directions: Array, turn: Array) -> Array:
        moduli = np.concatenate([turned_moduli(c, directions, turn) for c in survey.tensors], -1)
        return lags(moduli, turn.max(axis=-1)).max(axis=-1)

    def climbed(directions: Array, turns: Array, step: float) -> tuple[Array, Array]:
        return climb_directions(
            lambda points, _, starts: lag(points, turns[starts, None]),
            directions,
            np.full(len(directions), step),
            tolerance=1e-7,
            iterations=25,
        )[::2]

    # A plain sponge turns no axis at all.
    size = np.maximum(phases.max(axis=-1), np.finfo(float).eps)
    bins = np.ceil(np.sqrt(phases / (np.pi / 2)) * _PHASE_BINS).astype(int)
    # Small phases fall in one bin, so their proportions tell them apart.
    proportion = np.rint(4 * phases.sum(axis=-1) / size)
    labels = np.ravel_multi_index(tuple(bins.T), [_PHASE_BINS + 1] * 3) * 16 + proportion
    _, first, kind = np.unique(labels, return_index=True, return_inverse=True)
    grid = _directions_to_try(survey)
    starts = np.array([grid[lag(grid, turn[None]).argmax()] for turn in phases[first]])
    directions = climbed(starts, phases[first], 0.1)[0][kind]
    greatest = lag(directions, phases)
    closest = np.argsort((available - greatest) / size)[:_CLIMBED]
    greatest[closest] = climbed(directions[closest], phases[closest], 0.03)[1]
    return greatest


def _directions_to_try(survey: Survey) -> Array:
    suspects = np.array(
        [peaks.directions[0] for peaks in survey.travelling]
        + [roots.directions[0] for roots in survey.static]
    )
    sheets = face_samples(3, coarsening=3), ring_samples(suspects, rings=1)
    return np.concatenate([sheet.directions.reshape(-1, 3) for sheet in sheets])
