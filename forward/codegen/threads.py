"""Numba's loops, serial or on some threads."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

import numba

from mpmlopt.forward.codegen.cache import numba_module


def numba_loops(path: Path, threads: int) -> ModuleType:
    """The module at `path`, with its constant THREADED set. Numba keeps the two builds apart."""
    source = path.read_text(encoding="utf-8")
    return numba_module(source.replace("THREADED = False", f"THREADED = {threads > 1}"))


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
