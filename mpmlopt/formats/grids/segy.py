"""SEG-Y, through segyio. Each trace is a column of the model, with its top first."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from mpmlopt.formats.grids.stored import Contents, Hints, Sliced, Stored
from mpmlopt.support.arrays import Array
from mpmlopt.support.errors import InputError, import_extra

# The binary header's code for the type of the samples, which is from 1 to 16.
_FORMAT_CODE = slice(3224, 3226)


def contents(path: Path, hints: Hints) -> Contents:
    """The one array. The headers' sample interval has no agreed unit for depth, and is not used."""
    segyio = import_extra("segyio", "segy", "reading SEG-Y")
    with path.open("rb") as start:
        code = start.read(_FORMAT_CODE.stop)[_FORMAT_CODE]
    endian = hints.byte_order or ("little" if 1 <= int.from_bytes(code, "little") <= 16 else "big")

    def opened() -> Any:
        return segyio.open(str(path), ignore_geometry=True, endian=endian)

    with opened() as file:
        shape = (*_trace_grid(file, segyio, hints), len(file.samples))

    def read(region: tuple[slice, ...]) -> Array:
        numbers = np.arange(math.prod(shape[:-1])).reshape(shape[:-1])[region[:-1]]
        depths = range(shape[-1])[region[-1]]
        with opened() as file:
            if (
                numbers.size > 8
                and 8 * len(depths) < shape[-1]
                and 2 * numbers.size > file.tracecount
            ):
                return np.stack([file.depth_slice[depth][numbers] for depth in depths], axis=-1)
            traces = [file.trace[int(number)][region[-1]].copy() for number in numbers.flat]
        return np.reshape(traces, (*numbers.shape, -1))

    return {"": lambda: Stored(Sliced(shape, read), "SEG-Y", "xz" if len(shape) == 2 else "xyz")}


def _trace_grid(file: Any, segyio: Any, hints: Hints) -> tuple[int, ...]:
    """How the traces are arranged: by the inline and crossline numbers, or else by the shape."""
    fields = segyio.TraceField.INLINE_3D, segyio.TraceField.CROSSLINE_3D
    lines = [file.attributes(field)[:] for field in fields]
    counts = [len(np.unique(numbers)) for numbers in lines]
    if min(counts) > 1:
        for slow, fast in ((0, 1), (1, 0)):
            if math.prod(counts) == file.tracecount:
                grid = counts[slow], counts[fast]
                rows, columns = lines[slow].reshape(grid), lines[fast].reshape(grid)
                if (rows == rows[:, :1]).all() and (columns == columns[:1]).all():
                    return grid
    if hints.shape and len(hints.shape) == 3 and math.prod(hints.shape[:2]) == file.tracecount:
        return hints.shape[1::-1] if hints.order == "yxz" else hints.shape[:2]
    if hints.shape is None and min(counts) > 1 and 2 * max(counts) <= file.tracecount:
        raise InputError(
            f"its {file.tracecount} traces do not fill a grid of {counts[0]} inlines and "
            f"{counts[1]} crosslines; fill the gaps, or give --shape"
        )
    return (file.tracecount,)
