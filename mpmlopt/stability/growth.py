"""The fastest growth at each length of the wave vector, over its directions."""

import numpy as np

from mpmlopt.numerics.directions import half_sphere
from mpmlopt.stability.sampling import climb_directions
from mpmlopt.stability.spectrum import growth_rates
from mpmlopt.stability.threshold import Mode, Survey
from mpmlopt.support.arrays import Array

_DIRECTIONS = {2: 45, 3: 60}
_FIRST_STEP = 0.15


def fastest_growth(
    survey: Survey, axis: str, ratio: float, wavenumbers: Array, mode: Mode | None
) -> Array:
    """The largest of `growth_rates` over the directions, for each length in `wavenumbers`.

    Near the threshold only a narrow cone grows, so the search also starts from its `mode`.
    """
    medium = survey.medium
    index = medium.axis_index(axis)
    starts = np.vstack(
        [
            half_sphere(medium.ndim, _DIRECTIONS[medium.ndim]),
            np.eye(medium.ndim),
            survey.travelling[index].directions[:2],
            *([mode.direction] if mode else []),
        ]
    )
    lengths = wavenumbers[:, None, None]
    # The second pass lends each length the best directions of the others.
    for _ in range(2):
        best = starts[growth_rates(medium, lengths * starts, axis, ratio).argmax(axis=1)]
        starts, _, rates = climb_directions(
            lambda directions, _, own: growth_rates(medium, lengths[own] * directions, axis, ratio),
            best,
            np.full(len(best), _FIRST_STEP),
            tolerance=1e-6,
            iterations=5 * medium.ndim,
        )
    return rates
