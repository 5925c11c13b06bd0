"""The number of threads that Numba's loops use."""

from collections.abc import Iterator
from contextlib import contextmanager

import numba


@contextmanager
def numba_threads(count: int) -> Iterator[None]:
    """Use `count` threads within the block. One thread never starts Numba's pool."""
    if count == 1:
        yield
        return
    before = numba.get_num_threads()
    numba.set_num_threads(count)
    try:
        yield
    finally:
        numba.set_num_threads(before)
