"""The kernels of `layer_filter`, and the list of the lines that they work on."""

import math
from collections.abc import Iterator

import numpy as np

from mpmlopt.forward.codegen.alignment import VECTOR_BYTES
from mpmlopt.forward.codegen.trace import Function, Value
from mpmlopt.forward.fd.block import Block
from mpmlopt.forward.fd.kernels.recipe import Recipe
from mpmlopt.forward.fd.layer_filter import Strip
from mpmlopt.support.arrays import Array

# Lines of vectors: their address, the bytes from one vector to the next along the normal, and
# (count, bytes apart) for two nested repeats.
Lines = tuple[int, int, int, int, int, int]


def kernel_name(differences: int, last_axis: bool) -> str:
    """The name of one of the filter's kernels."""
    return f"filter_{differences}_{'last' if last_axis else 'outer'}"


def filter_kernel(recipe: Recipe, differences: int, last_axis: bool) -> Function:
    """Filter `Lines` of `length` vectors: forwards for a·Δ·u, and backwards for Δᵀ of that."""
    function, vector = Function(kernel_name(differences, last_axis), 9), recipe.vector
    length, amounts, scratch, first, step, outer, outer_step, inner, inner_step = function.arguments
    carried = [function.variable(vector, 0) for _ in range(differences)]

    def difference(value: Value, backwards: bool) -> Value:
        for slot in carried:
            neighbour = slot.load(vector)
            slot.store(value)
            if last_axis:
                neighbour = (
                    value.shifted(neighbour, 1)
                    if backwards
                    else neighbour.shifted(value, vector.lanes - 1)
                )
            value -= neighbour
        return value

    def forget() -> None:
        for slot in carried:
            slot.store(function.constant(vector, 0))

    with function.loop(0, outer) as i, function.loop(0, inner) as j:
        line = first + i * outer_step + j * inner_step
        forget()
        with function.loop(0, length) as n:
            rough = difference((line + n * step).load(vector), False)
            (scratch + n * vector.size).store(rough * (amounts + n * vector.size).load(vector))
        forget()
        with function.loop(0, length) as back:
            n = length - 1 - back
            excess = difference((scratch + n * vector.size).load(vector), True)
            (line + n * step).store((line + n * step).load(vector) - excess)
    return function


def amount_vectors(block: Block, strip: Strip) -> Array:
    """The amounts, each at the last point of its difference, as a vector for each step."""
    if strip.axis < block.ndim - 1:
        amounts = np.pad(strip.amounts, (strip.differences, 0)).repeat(block.lanes)
    else:
        before, after = strip.points.start % block.lanes, -strip.points.stop % block.lanes
        amounts = np.pad(strip.amounts, (before + strip.differences, after))
    return amounts.astype(block.dtype).reshape(-1, block.lanes)


def field_lines(block: Block, strip: Strip, field: Array) -> Lines:
    """The lines of one field, given its view of the block."""
    counts = [*block.shape[:-1], block.width // block.lanes]
    strides = [*field.strides[:-1], VECTOR_BYTES]
    last = strip.axis == block.ndim - 1
    step = strides[strip.axis]
    address = field.ctypes.data + step * (strip.points.start // (block.lanes if last else 1))
    others = [(counts[a], strides[a]) for a in range(block.ndim) if a != strip.axis]
    outer, inner = [(1, 0), *others][-2:]
    return (address, step, *outer, *inner)


def memory_lines(block: Block, strip: Strip, memory: Array, offsets: Array) -> Iterator[Lines]:
    """The lines of the layer's variables. `offsets` is `tables.memory_offsets`."""
    count = memory.nbytes // int(offsets[-1])
    starts = memory.ctypes.data + count * offsets
    whole_row = count * block.width * block.dtype.itemsize
    rows = math.prod(block.shape[1:-1])
    if strip.axis == 0:
        plane = rows * whole_row
        yield starts[strip.points.start * rows], plane, 1, 0, plane // VECTOR_BYTES, VECTOR_BYTES
    elif strip.axis < block.ndim - 1:
        for start in starts[strip.points.start : -1 : rows]:
            yield start, whole_row, 1, 0, whole_row // VECTOR_BYTES, VECTOR_BYTES
    else:
        # Rows differ in length, so count from the nearer end, over each run of equal rows.
        step, lengths = count * VECTOR_BYTES, np.diff(starts)
        vector = strip.points.start // block.lanes
        high = strip.points.start >= block.axes[-1].before
        firsts = np.flatnonzero(np.diff(lengths, prepend=-1))
        for first, run in zip(firsts, np.diff(firsts, append=len(lengths)), strict=True):
            skipped = high * (whole_row - lengths[first])
            start = starts[first] + vector * step - skipped
            yield start, step, run, lengths[first], count, VECTOR_BYTES
