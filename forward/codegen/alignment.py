"""Arrays that vector instructions can load quickly."""

import numpy as np
from numpy.typing import DTypeLike

from mpmlopt.support.arrays import Array

VECTOR_BYTES = 32
_CACHE_LINE = 64


def aligned_zeros(size: int, dtype: DTypeLike, spare: int = 0) -> Array:
    """Zeros that start on a cache line, with `spare` more that may be read on either side."""
    whole = np.zeros(size + 2 * spare + _CACHE_LINE, dtype)
    start = spare + -whole[spare:].ctypes.data % _CACHE_LINE // whole.itemsize
    return whole[start : start + size]


def aligned(values: Array, dtype: DTypeLike) -> Array:
    """A copy that starts on a cache line."""
    copy = aligned_zeros(values.size, dtype).reshape(values.shape)
    copy[...] = values
    return copy
