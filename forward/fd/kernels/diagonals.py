"""The first stage of a half step: differences along the cells' diagonals, into staged rows."""

from functools import cache

from mpmlopt.forward.codegen.trace import INTEGER, Function, Value
from mpmlopt.forward.fd.kernels.recipe import GROUP, Recipe


def diagonals_kernel(name: str, recipe: Recipe, stride: int, field_bytes: int) -> Function:
    """Differentiate several fields along two diagonals, for a group of rows.

    Row j of the taps starts at `source + j·stride`. One diagonal rises along the last axis as j
    grows, and the other falls. Output r lies halfway between tap rows r and r + 1. Its rising
    difference is written group − 1 − r points late, and its falling one r points late.
    """
    function, vector, group = Function(name, 6), recipe.vector, GROUP[recipe.ndim]
    source, fields, length, weights, scratch, places = function.arguments
    outputs = [scratch + (places + r * INTEGER.size).load(INTEGER) for r in range(group)]
    with function.loop(0, fields) as field, function.loop(0, length, vector.size) as at:
        start, staged = source + field * field_bytes + at, field * (2 * recipe.line_bytes) + at
        for line, (first, slope) in enumerate(((1 - group, 1), (1, -1))):
            origin, step = start + first * vector.itemsize, stride + slope * vector.itemsize
            for output, total in zip(outputs, _sums(recipe, origin, step, weights), strict=True):
                (output + staged + line * recipe.line_bytes).store(total)
    return function


def _sums(recipe: Recipe, origin: Value, step: int, weights: Value) -> list[Value]:
    """Weight by weight across the group, so that each tap is loaded once and few stay live."""
    vector = recipe.vector
    tap = cache(lambda j: (origin + j * step).load(vector))
    sums: list = [0] * GROUP[recipe.ndim]
    for k in reversed(range(recipe.reach)):
        weight = (weights + k * vector.size).load(vector)
        sums = [total + weight * (tap(r + 1 + k) - tap(r - k)) for r, total in enumerate(sums)]
    return sums
