"""Maxima of functions that are cheap on whole arrays, from many starts at once."""

from collections.abc import Callable

import numpy as np

from mpmlopt.support.arrays import Array

# Reflection, expansion, and the outer and inner contractions.
_MOVES = np.array([1.0, 2.0, 0.5, -0.5])


def grid_peaks(values: Array, ndim: int) -> Array:
    """Where `values` is no lower than any neighbour, diagonals too, in its last `ndim` axes."""
    highest = values
    for axis in range(-ndim, 0):
        along = np.moveaxis(highest, axis, 0)
        spread = along.copy()
        np.maximum(spread[1:], along[:-1], out=spread[1:])
        np.maximum(spread[:-1], along[1:], out=spread[:-1])
        highest = np.moveaxis(spread, 0, axis)
    return values >= highest


def best_distinct(values: Array, count: int) -> Array:
    """Indices of the `count` highest values. Equal ones, mostly mirror images, count once."""
    order = np.argsort(-values, kind="stable")
    ranked = values[order]
    is_new = np.abs(np.diff(ranked, prepend=np.inf)) > 1e-9 * np.abs(ranked) + 1e-13
    return order[is_new][:count]


def climb(
    function: Callable[[Array, Array], Array],
    simplices: Array,
    tolerance: float,
    iterations: int,
) -> tuple[Array, Array]:
    """Nelder and Mead's search from each of `simplices` (start, n + 1, n), all in step.

    `function(points, starts)` maps points (m, k, n), which belong to the starts numbered `starts`
    (m,), to values (m, k). A start stops once its corners agree within `tolerance`.
    Returns each start's best point and value. SciPy would call the function once per point.
    """
    corners = simplices.astype(float)
    active = np.arange(len(corners))
    values = function(corners, active)
    for iteration in range(iterations):
        order = np.argsort(-values[active], axis=1)
        corners[active] = corners[active[:, None], order]
        values[active] = values[active[:, None], order]
        # Corners can agree by chance on either side of a peak, so every start moves a few times.
        if iteration > 3:
            active = active[values[active, 0] - values[active, -1] > tolerance]
        if not len(active):
            break
        _step(function, corners, values, active)
    everyone, best = np.arange(len(corners)), values.argmax(axis=1)
    return corners[everyone, best], values[everyone, best]


def _step(
    function: Callable[[Array, Array], Array], corners: Array, values: Array, active: Array
) -> None:
    """Move the worst corner of each active simplex, whose corners are sorted from the best."""
    centre = corners[active, :-1].mean(axis=1, keepdims=True)
    trials = centre + _MOVES[:, None] * (centre - corners[active, -1:])
    heights = function(trials, active)
    reflected, expanded = heights[:, 0], heights[:, 1]
    best, second_worst, worst = values[active][:, [0, -2, -1]].T
    move = np.where(
        reflected > second_worst,
        (reflected > best) & (expanded > reflected),
        np.where(reflected > worst, 2, 3),
    )
    rows = np.arange(len(active))
    gains = heights[rows, move] > worst
    corners[active[gains], -1] = trials[rows, move][gains]
    values[active[gains], -1] = heights[rows, move][gains]
    if len(stuck := active[~gains]):
        corners[stuck, 1:] = (corners[stuck, 1:] + corners[stuck, :1]) / 2
        values[stuck, 1:] = function(corners[stuck, 1:], stuck)
