"""A hash of everything that decides a result, so that saved work is never taken for another's."""

import dataclasses
import hashlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from mpmlopt import __version__
from mpmlopt.media.gridded import slabs

# They describe a medium, and hold its file's path, which may change with the working folder.
_LABELS = ("name", "read_as")


def fingerprint(*values: Any) -> str:
    """The hash of dataclasses, mappings, sequences and arrays, and of mpmlopt's version."""
    digest = hashlib.sha256()
    for part in _parts([__version__, *values]):
        digest.update(part)
    return digest.hexdigest()


def _parts(value: Any) -> Iterator[bytes]:
    if getattr(value, "ndim", None) == 0:
        yield repr(value.item()).encode()
    elif hasattr(value, "shape") and hasattr(value, "__getitem__"):
        yield repr(tuple(value.shape)).encode()
        rest = [slice(None)] * (len(value.shape) - 1)
        # A slab at a time: a model may be larger than memory.
        for slab in slabs(value.shape) if all(value.shape) else ():
            yield np.asarray(value[(slab, *rest)], dtype=float).tobytes()
    elif dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value) if field.name not in _LABELS]
        yield from _parts({name: getattr(value, name) for name in names})
    elif isinstance(value, Mapping):
        yield from _parts(list(value.items()))
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _parts(item)
            yield b","
    elif not callable(value):
        yield repr(value).encode()
