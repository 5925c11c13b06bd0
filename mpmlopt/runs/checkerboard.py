"""A filter that takes the rotated grid's checkerboard waves out of the layers.

The grid carries a copy of every wave near the Nyquist wavenumber of two axes. For that copy the
derivatives along those axes are exchanged, so a layer stretches the wrong one, and at low ratios
it feeds the copy, even in an isotropic medium. That is a fault of this grid, not of the layer.

Only waves that are short along two axes are touched, so no growth of a real wave is hidden.
"""

import itertools

import numpy as np

from mpmlopt.forward.fd.axis import axes_of
from mpmlopt.forward.fd.block import Block
from mpmlopt.forward.fd.solver import Solver
from mpmlopt.forward.mpi import rank_of, size_of
from mpmlopt.forward.setup import ELEMENTS, Setup
from mpmlopt.support.arrays import Array

# The high-pass of each axis is sin(kh/2) to twice this power, or less if the halo is thinner.
_REACH = 4
# A wave spends about this many steps in a layer for each cell of its thickness.
_STEPS_PER_CELL = 4
_GOLDEN = 0.6180339887498949


def needs_filter(setup: Setup) -> bool:
    """Whether "auto" has left a layer without the solver's own, broader `layer_filter`."""
    bare = any(axis.before + axis.after and not axis.filtered for axis in axes_of(setup))
    return bare and setup.scheme.layer_filter == "auto" and setup.scheme.method != ELEMENTS


class CheckerboardFilter:
    """Call it at each step that `next_after` names."""

    def __init__(self, solver: Solver) -> None:
        block = Block(solver.setup, rank_of(solver.comm), size_of(solver.comm))
        thinnest = min(layer.cells for layer in solver.setup.layers.values())
        self._period = _STEPS_PER_CELL * thinnest
        self._solver, self._reach, self._strips = solver, min(_REACH, block.reach), _strips(block)
        state = solver.state()
        self._velocities = [state[f"field_{component}"] for component in range(block.ndim)]

    def next_after(self, step: int) -> int:
        """Once a period, irregularly: a standing wave could be at rest at every regular step."""
        periods = (step // self._period + ahead for ahead in (0, 1))
        due = (int(self._period * (n + (n * n * _GOLDEN) % 1)) for n in periods)
        return next(at for at in due if at > step)

    def __call__(self) -> None:
        """Remove the checkerboard from the velocity in the layers."""
        reach = self._reach
        for velocity in self._velocities:
            wide = [
                tuple(slice(s.start - reach, s.stop + reach) for s in at) for at in self._strips
            ]
            with np.errstate(over="ignore", invalid="ignore"):
                parts = [checkerboard_part(velocity[at], reach) for at in wide]
                for at, part in zip(self._strips, parts, strict=True):
                    velocity[at] -= part
        # With no field to set, this brings the halos up to date.
        self._solver.set_fields()


def checkerboard_part(field: Array, reach: int) -> Array:
    """What oscillates from point to point along two axes or more, without a rim of `reach`."""
    # The parts that are rough along none, one, or more of the axes seen so far.
    parts = np.stack([field, np.zeros_like(field), np.zeros_like(field)])
    for axis in range(1, parts.ndim):
        rough = np.diff(parts[:2], 2 * reach, axis) * (-0.25) ** reach
        parts = parts[(slice(None),) * axis + (slice(reach, -reach),)]
        parts[:2] -= rough
        parts[1:] += rough
    return parts[2]


def _strips(block: Block) -> list[tuple[slice, ...]]:
    """Boxes of the stored field that cover this block's moving nodes in the layers, once each."""
    moving, by_side = [], []
    for axis, index, share, halo in zip(
        block.axes, block.indices(), block.shares(False), block.halo, strict=True
    ):
        stored, side = halo + np.arange(len(index)), axis.side(index, False)
        moving.append(stored[share > 0])
        by_side.append([stored[(share > 0) & (side == each)] for each in range(3)])
    boxes = [
        [*[sides[1] for sides in by_side[:axis]], by_side[axis][side], *moving[axis + 1 :]]
        for axis, side in itertools.product(range(block.ndim), (0, 2))
    ]
    return [
        tuple(slice(points[0], points[-1] + 1) for points in box)
        for box in boxes
        if all(len(points) for points in box)
    ]
