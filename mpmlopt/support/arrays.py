"""Array types for annotations, and the one way that users' numbers become arrays."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mpmlopt.support.errors import InputError

Array = NDArray[Any]


def real_array(name: str, values: ArrayLike) -> Array:
    """Return a float64 copy of `values`, or refuse what is not an array of real numbers."""
    try:
        if not np.iscomplexobj(values):
            return np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{name} must hold real numbers, in rows of equal length")


def read_only(array: Array) -> Array:
    """Lock `array`, so that a frozen dataclass that holds it stays as it was validated."""
    array.setflags(write=False)
    return array
