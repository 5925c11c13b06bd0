"""Quick estimates of what `ratios` would give for each of many stiffnesses.

Unlike media get a search of their own. Those between them climb from the nearest one's witnesses,
the rest only try them, and whichever may be the worst climb again, to convergence.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mpmlopt.media import voigt
from mpmlopt.media.rotation import rotate_stiffness
from mpmlopt.stability.scan.cells import cover, shapes
from mpmlopt.stability.scan.witnesses import FAMILIES, Witnesses, search
from mpmlopt.support.arrays import Array

# The distances, as `shapes` measures them, within which media share a search and a climb.
_SEARCH_RADIUS, _CLIMB_RADIUS = 0.12, 0.035
_CLIMB_STEP = 0.04
_POLISHED_AT_ONCE, _POLISH_ROUNDS = 64, 12
# An estimate may fall short by this many times the most that any was seen to.
SAFETY = 2.0
_POLISHED_SHORTFALL = 5e-6


class Estimates(NamedTuple):
    """Two ratios for each medium, (medium, 2): what its travelling waves need, and its threshold.

    `values` are those of waves that were found, and `bounds` allow for what was missed. Media of
    one of the `groups` shared a search, and so would share its oversights.
    """

    values: Array
    bounds: Array
    groups: Array


def screen(matrices: Array, axis: int, advance: Callable[[float], object]) -> Estimates:
    """For Voigt matrices (medium, n, n) in the layer across `axis`. `advance` gets media done."""
    points, singular = shapes(matrices)
    axis_first = np.roll(np.eye(voigt.dimensions(matrices)), -axis, axis=0)
    turned = rotate_stiffness(matrices / matrices.max(axis=(1, 2), keepdims=True), axis_first)
    found, groups = np.zeros((2, len(matrices), 2)), np.zeros(len(matrices), dtype=int)
    for kind in np.unique(singular):
        media = singular == kind
        waves, searchers = _witnesses(turned[media], points[media], bool(kind), advance)
        groups[media] = np.flatnonzero(media)[searchers]
        found[:, media] = _polished(turned[media], waves)
    return Estimates(found[0], found[1], groups)


def _witnesses(
    matrices: Array, points: Array, singular: bool, advance: Callable[[float], object]
) -> tuple[list[Witnesses], Array]:
    """The witnesses of each medium, and the medium whose search they come from."""
    climbers, climber_of = cover(points, _CLIMB_RADIUS)
    searchers, searcher_of = cover(points[climbers], _SEARCH_RADIUS)

    def level(
        media: Array, size: int, work: Callable[[Array, Array], list[Witnesses]]
    ) -> list[Witnesses]:
        """`work(tensors, places)` on `media`, in parts that fit the processor's cache."""
        parts = []
        for places in np.array_split(np.arange(len(media)), -(-len(media) // size)):
            parts.append(work(voigt.to_tensor(matrices[media[places]]), places))
            advance(len(places) / len(media) * len(matrices) / 3)
        return [
            Witnesses(*map(np.concatenate, zip(*family, strict=True)))
            for family in zip(*parts, strict=True)
        ]

    searched = level(climbers[searchers], 24, lambda tensors, _: search(tensors, singular=singular))
    climbed = level(
        climbers,
        1024,
        lambda tensors, places: _climbed(tensors, searched, searcher_of[places], 3e-5),
    )
    tried = level(
        np.arange(len(matrices)),
        2048,
        lambda tensors, places: [
            family.tried(tensors, waves.of(climber_of[places]))
            for family, waves in zip(FAMILIES, climbed, strict=False)
        ],
    )
    return tried, climbers[searchers][searcher_of][climber_of]


def _climbed(
    tensors: Array, starts: list[Witnesses], media: Array, tolerance: float
) -> list[Witnesses]:
    return [
        family.climbed(tensors, waves.of(media), _CLIMB_STEP, tolerance)
        for family, waves in zip(FAMILIES, starts, strict=False)
    ]


def _highest(families: list[Witnesses]) -> Array:
    tops = np.array([waves.ratios.max(axis=1) for waves in families]).clip(0)
    return np.column_stack([tops[0], tops.max(axis=0)])


def _polished(matrices: Array, waves: list[Witnesses]) -> tuple[Array, Array]:
    """Climb in the highest media, until no other could pass them by what climbing adds."""
    values, gain = _highest(waves), np.zeros(2)
    is_rough = np.ones(len(values), dtype=bool)
    ranked = np.argsort(-values, axis=0).T
    # The first round also measures the gain in a spread of media.
    spread = ranked[1, :: max(1, len(values) // _POLISHED_AT_ONCE)]
    media = np.union1d(ranked[:, :_POLISHED_AT_ONCE], spread)
    for _ in range(_POLISH_ROUNDS):
        tops = _highest(_climbed(voigt.to_tensor(matrices[media]), waves, media, 1e-7))
        gains = (tops - values[media]).clip(0)
        values[media] += gains
        is_rough[media], gain = False, np.maximum(gain, SAFETY * gains.max(axis=0))
        is_rival = is_rough[:, None] & (values + gain > values.max(axis=0))
        media = np.union1d(
            *(order[is_rival[order, kind]][:_POLISHED_AT_ONCE] for kind, order in enumerate(ranked))
        )
        if not len(media):
            break
    allowance = np.where(is_rough[:, None], gain, np.minimum(_POLISHED_SHORTFALL, values))
    return values, values + allowance
