"""Where to look for a medium's worst directions, and how to climb from there.

An even grid misses three kinds of narrow extreme: beside the layer's own plane, around acoustic
axes, and around directions in which a wave is very slow. Each gets samples of its own.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mpmlopt.media.medium import Medium
from mpmlopt.media.waves import christoffel, wave_count
from mpmlopt.numerics.directions import cube_faces, from_angles, normalised, tangents
from mpmlopt.numerics.search import best_distinct, climb, grid_peaks
from mpmlopt.support.arrays import Array

_CELLS_PER_HALF_FACE = {2: 60, 3: 11}
_MOST_LANDMARKS = 16
_RING_RADII = np.geomspace(0.12, 1e-4, 8)
_RING_POINTS = 12


@dataclass(frozen=True)
class Samples:
    """Unit `directions` (sheet, row[, column], ndim), with the `spacing` around each in radians."""

    directions: Array
    spacing: Array

    def peaks(self, values: Array, count: int) -> tuple[Array, ...]:
        """Indices of the highest local maxima of `values` (sheet, row[, column], ...)."""
        where = np.nonzero(grid_peaks(values, values.ndim - 1))
        chosen = best_distinct(values[where], count)
        return tuple(index[chosen] for index in where)


def face_samples(ndim: int, coarsening: int = 1) -> Samples:
    """A grid over all directions, which grows denser towards the coordinate planes."""
    cells = -(-_CELLS_PER_HALF_FACE[ndim] // coarsening)
    near_plane = 4.0 ** np.arange(coarsening - 4, 0)
    half = np.concatenate([near_plane, np.arange(1, cells + 1)]) * (np.pi / 4 / cells)
    angles = np.concatenate([-half[::-1], half])
    gaps = np.gradient(angles)
    spacing = gaps if ndim == 2 else np.sqrt(np.outer(gaps, gaps))
    directions = cube_faces(ndim, angles)
    return Samples(directions, np.broadcast_to(spacing, directions.shape[:-1]))


def ring_samples(centres: Array, rings: int = len(_RING_RADII)) -> Samples:
    """Shrinking rings around each of the unit vectors `centres`."""
    radii = _RING_RADII[:rings]
    if centres.shape[-1] == 2:
        offsets = np.concatenate([-radii, radii[::-1]])[:, None]
    else:
        offsets = radii[:, None, None] * from_angles(
            2 * np.pi * (np.arange(_RING_POINTS) + 0.25) / _RING_POINTS
        )
    moved = np.einsum("...t,ctn->c...n", offsets, tangents(centres))
    directions = normalised(np.expand_dims(centres, tuple(range(1, moved.ndim - 1))) + moved)
    spacing = np.linalg.norm(offsets, axis=-1) / 2
    return Samples(directions, np.broadcast_to(spacing, directions.shape[:-1]))


def landmarks(medium: Medium) -> Array:
    """The directions in which two waves come nearest in speed, or the slowest wave is slowest."""
    tensor, waves = medium.tensor / medium.stiffness.max(), wave_count(medium)

    def closeness(directions: Array) -> Array:
        """Minus each wave's share of its modulus above the next, where the last is above zero."""
        moduli = np.linalg.eigvalsh(christoffel(tensor, directions))[..., -waves:]
        gaps = np.diff(moduli, axis=-1, prepend=0)
        gaps[..., 1:] /= moduli[..., 1:] + 1e-12
        return -gaps

    grid = face_samples(medium.ndim)
    values = closeness(grid.directions)
    found = []
    for kind in range(waves):
        # Mirror images matter here, since the layer need not share the medium's symmetry.
        where = np.nonzero(grid_peaks(values[..., kind], medium.ndim - 1))
        chosen = np.argsort(-values[..., kind][where])[: 2 * _MOST_LANDMARKS]
        found += [(*(index[i] for index in where), kind) for i in chosen]
    *cells, kinds = np.array(found).T
    points, heights = climb_directions(
        lambda directions, _, starts: closeness(directions)[
            np.arange(len(starts)), :, kinds[starts]
        ],
        grid.directions[tuple(cells)],
        grid.spacing[tuple(cells)],
        tolerance=1e-6,
        iterations=40,
    )[::2]
    # Far from any crossing, or from rest, a wave has no narrow features.
    points = points[np.argsort(-heights)][: max(1, int((heights > -0.2).sum()))]
    is_repeat = np.triu(np.abs(points @ points.T) > 1 - 1e-6, 1).any(axis=0)
    return points[~is_repeat][: 2 * _MOST_LANDMARKS]


def climb_directions(
    function: Callable[[Array, Array, Array], Array],
    directions: Array,
    spacing: Array,
    extra: Array | None = None,
    *,
    tolerance: float,
    iterations: int,
) -> tuple[Array, Array, Array]:
    """Maximise `function(directions, extra, starts)` from each start, as `climb` does.

    `extra` is each start's value of a further variable, whose first step is a quarter of it.
    Returns the best directions, their `extra`, and the maxima.
    """
    count, ndim = directions.shape
    frames = tangents(directions)
    origins, steps = np.zeros((count, ndim - 1)), np.repeat(spacing[:, None], ndim - 1, axis=1)
    if extra is not None:
        origins, steps = np.column_stack([origins, extra]), np.column_stack([steps, extra / 4])
    size = origins.shape[1]
    simplices = origins[:, None] + steps[:, None] * np.eye(size + 1, size, k=-1) / 2

    def located(points: Array, starts: Array) -> tuple[Array, Array]:
        moved = directions[starts, None] + points[..., : ndim - 1] @ frames[starts]
        return normalised(moved), points[..., -1]

    points, heights = climb(
        lambda points, starts: function(*located(points, starts), starts),
        simplices,
        tolerance,
        iterations,
    )
    best, best_extra = located(points[:, None], np.arange(count))
    return best[:, 0], best_extra[:, 0], heights
