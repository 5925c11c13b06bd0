"""A filter that keeps the grid's own guided waves from growing in the layers.

Beside a free face or a sharp contrast, the rotated grid carries waves that nature does not: a
checkerboard copy of each guided mode, and shear waves that the long stencil drags through a fluid.
A layer amplifies them at ratios far above any physical threshold. They are short across the layer,
so every few steps u −= Δᵀ·a·Δ·u, where Δ is the fourth difference along the layer's normal.

The layer's variables must be filtered with the fields. The filter then only shifts each short
wave's growth rate down; on the fields alone, it makes the layer unstable.
"""

from typing import NamedTuple

import numpy as np

from mpmlopt.forward.fd.block import Block
from mpmlopt.support.arrays import Array

INTERVAL = 8
DIFFERENCES = 4
# The damping of the shortest wave, as a multiple of the layer's own.
STRENGTH = 8.0


class Strip(NamedTuple):
    """A layer's `points` along its normal `axis`, with the amount a for each fourth difference."""

    axis: int
    points: range
    amounts: Array


def strips(block: Block, centred: bool, dt: float) -> list[Strip]:
    """The filtered layers that lie in this block."""
    found = []
    for number, (axis, index) in enumerate(zip(block.axes, block.indices(), strict=True)):
        for side in (0, 2) if axis.filtered else ():
            inside = (axis.side(index, centred) == side) & (axis.share(index, centred) > 0)
            points = np.flatnonzero(inside)
            if len(points) > DIFFERENCES:
                middles = index[points[DIFFERENCES // 2 : -DIFFERENCES // 2]]
                d, _, kappa, _ = axis.profiles(middles, centred)
                amounts = np.minimum(1, STRENGTH * INTERVAL * dt * d / kappa) / 4**DIFFERENCES
                found.append(Strip(number, range(points[0], points[-1] + 1), amounts))
    return found


def filter_strip(values: Array, strip: Strip, ndim: int) -> None:
    """Filter in place an array whose last `ndim` axes span the block."""
    lines = np.moveaxis(values, strip.axis - ndim, -1)[..., strip.points.start : strip.points.stop]
    difference = np.diff(np.eye(len(strip.points)), DIFFERENCES, axis=0)
    lines -= (lines @ difference.T * strip.amounts) @ difference
