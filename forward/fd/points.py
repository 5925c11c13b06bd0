"""Sources and receivers as weighted sums over nearby grid points.

The rotated grid carries a checkerboard copy of every wave, near the Nyquist wavenumber of two axes.
The weights therefore form a low-pass filter, as well as an interpolation. A force uses a receiver's
weights divided by the mass, so reciprocity is exact.
"""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from mpmlopt.forward.fd.axis import Axis
from mpmlopt.forward.fd.block import Block
from mpmlopt.forward.fd.material import node_density
from mpmlopt.forward.setup import Setup
from mpmlopt.forward.sources import Source
from mpmlopt.support.arrays import Array

RADIUS = 6
_PASSED = np.linspace(0, 0.5 * np.pi, 33)
_STOPPED = np.linspace(0.92 * np.pi, np.pi, 6)


class Taps(NamedTuple):
    """Sparse rows over the flattened fields: row n is entries `starts[n]` to `starts[n + 1]`."""

    starts: Array
    index: Array
    weight: Array

    def rows(self) -> Array:
        """The row of each entry."""
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))


def receiver_taps(setup: Setup, block: Block) -> Taps:
    """One row for each component of each receiver."""
    rows = []
    for position in setup.receivers:
        indices, weights = _spread(block, position, False)
        rows += [_row(block, {slot: 1.0}, indices, weights) for slot in range(block.ndim)]
    return _stack(rows)


def source_taps(setup: Setup, block: Block, centred: bool) -> Taps:
    """One row for each source: the stress for a unit of moment, or velocity for one of impulse."""
    return _stack([_source_row(setup, block, source, centred) for source in setup.sources])


def _source_row(setup: Setup, block: Block, source: Source, centred: bool) -> tuple[Array, Array]:
    if centred:
        amounts = dict(zip(block.flux.ravel(), -source.moment.ravel(), strict=True))
    else:
        amounts = dict(enumerate(source.force))
    indices, weights = _spread(block, source.position, centred)
    if weights.size and any(amounts.values()):
        for number, (axis, index) in enumerate(zip(block.axes, indices, strict=True)):
            width = axis.spacing * axis.share(index, centred)
            weights = weights / block.along(number, np.where(width > 0, width, math.inf))
        if not centred:
            weights = weights / node_density(setup.model, block.axes, indices)
    return _row(block, amounts, indices, weights)


def _spread(block: Block, position: Array, centred: bool) -> tuple[list[Array], Array]:
    """The consecutive indices of each axis that lie in this block, and the weights over them."""
    indices, factors = [], []
    for axis, points, at in zip(block.axes, block.ranges, position, strict=True):
        index, weights = _axis_weights(axis, float(at), centred)
        mine = (index >= points.start) & (index < points.stop)
        first = index[mine].min(initial=points.stop)
        factors.append(np.bincount(index[mine] - first, weights[mine]))
        indices.append(first + np.arange(len(factors[-1])))
    return indices, reduce(np.multiply.outer, factors)


def _axis_weights(axis: Axis, position: float, centred: bool) -> tuple[Array, Array]:
    at = (position - axis.origin) / axis.spacing + axis.before - 0.5 * centred
    window = math.floor(at) + np.arange(1 - RADIUS, RADIUS + 1)
    index, signs = axis.image(window, centred)
    return index, signs * _low_pass(round(at - math.floor(at), 12))


@lru_cache(maxsize=4096)
def _low_pass(fraction: float) -> Array:
    """Weights that pass four or more points per wavelength, and stop the Nyquist wavenumber."""
    steps = np.arange(1 - RADIUS, RADIUS + 1)
    offsets = steps - fraction
    waves = np.exp(1j * np.outer(np.concatenate([_PASSED, _STOPPED]), offsets))
    wanted = np.concatenate([np.ones_like(_PASSED), np.zeros_like(_STOPPED)])
    # Heavy rows hold the first moments, and the zero at Nyquist, all but exactly.
    exact = 1e6 * np.array([offsets**0, offsets, offsets**2, (-1.0) ** steps])
    matrix = np.vstack([waves.real, waves.imag, exact])
    target = np.concatenate([wanted, 0 * wanted, [1e6, 0, 0, 0]])
    return np.linalg.lstsq(matrix, target, rcond=None)[0]


def _row(
    block: Block, amounts: dict[int, float], indices: Sequence[Array], weights: Array
) -> tuple[Array, Array]:
    local = [
        index - points.start + halo
        for index, points, halo in zip(indices, block.ranges, block.halo, strict=True)
    ]
    slots, *stored = np.ix_(list(amounts), *local)
    index, values = block.offset(slots, stored), np.multiply.outer(list(amounts.values()), weights)
    return index[values != 0], values[values != 0]


def _stack(rows: Iterable[tuple[Array, Array]]) -> Taps:
    index, weights = zip((np.empty(0, np.int64), np.empty(0)), *rows, strict=True)
    starts = np.cumsum([len(row) for row in index], dtype=np.int64)
    return Taps(starts, np.concatenate(index).astype(np.int64), np.concatenate(weights))
