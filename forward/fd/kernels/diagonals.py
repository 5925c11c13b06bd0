"""The first stage of a half step: differences along the cells' diagonals, into staged rows."""

from collections.abc import Callable, Sequence
from functools import cache

from mpmlopt.forward.codegen.trace import Function, Value
from mpmlopt.forward.fd.kernels.recipe import GROUP, LINE_BYTES, Recipe


def diagonals_kernel(recipe: Recipe) -> Function:
    """Differentiate several fields along two diagonals, for a GROUP of rows.

    Row j of the taps starts at `source + j·stride`. One diagonal rises along the last axis as j
    grows, and the other falls. Output r lies halfway between tap rows r and r + 1. Its rising
    difference is written GROUP − 1 − r points late, and its falling one r points late.
    """
    function = Function("diagonals", 6 + GROUP)
    source, stride, fields, field_bytes, length, weights, *outputs = function.arguments
    vector = recipe.vector

    def weight(k: int) -> Value:
        return (weights + k * vector.size).load(vector)

    with function.loop(0, fields) as field, function.loop(0, length, vector.size) as at:
        start = source + field * field_bytes + at
        row = cache(lambda j: start + stride * j)
        for line, (first, slope) in enumerate(((1 - GROUP, 1), (1, -1))):

            def tap(j: int, first: int = first, slope: int = slope) -> Value:
                return (row(j) + (first + slope * j) * vector.itemsize).load(vector)

            sums = _differences(cache(tap), weight, recipe.reach)
            for output, total in zip(outputs, sums, strict=True):
                (output + field * (2 * LINE_BYTES) + at + line * LINE_BYTES).store(total)
    return function


def _differences(
    tap: Callable[[int], Value], weight: Callable[[int], Value], reach: int
) -> Sequence[Value]:
    """Weight by weight across the group, so that each tap is loaded once and few stay live."""
    sums: list = [0] * GROUP
    for k in reversed(range(reach)):
        w = weight(k)
        sums = [total + w * (tap(r + 1 + k) - tap(r - k)) for r, total in enumerate(sums)]
    return sums
