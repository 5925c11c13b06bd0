"""Voigt notation: 11, 22, 33, 23, 13, 12 in 3D, and 11, 33, 13 in the x-z plane."""

import numpy as np

from mpmlopt.support.arrays import Array

# The pair of axes behind each row of the matrix, by the number of dimensions.
PAIRS = {2: ((0, 0), (1, 1), (0, 1)), 3: ((0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1))}
# The rows of a 6x6 matrix that act within each coordinate plane.
PLANE_ROWS = {"xz": (0, 2, 4), "xy": (0, 1, 5), "yz": (1, 2, 3)}
AXES = {2: "xz", 3: "xyz"}


def dimensions(stiffness: Array) -> int:
    """2 for matrices of shape (..., 3, 3), and 3 for (..., 6, 6)."""
    return {3: 2, 6: 3}[stiffness.shape[-1]]


def row_of(ndim: int) -> Array:
    """The table whose entry [i, j] is the Voigt row of the axes i and j."""
    rows = np.empty((ndim, ndim), dtype=int)
    for row, (i, j) in enumerate(PAIRS[ndim]):
        rows[i, j] = rows[j, i] = row
    return rows


def to_tensor(stiffness: Array) -> Array:
    """C_ijkl from Voigt matrices of shape (..., n, n)."""
    rows = row_of(dimensions(stiffness))
    return stiffness[..., rows[:, :, None, None], rows]


def from_tensor(tensor: Array) -> Array:
    """Voigt matrices from C_ijkl in the last four axes."""
    i, j = np.array(PAIRS[tensor.shape[-1]]).T
    return tensor[..., i[:, None], j[:, None], i, j]


def entry_name(row: int, column: int, size: int) -> str:
    """The customary name of a matrix entry: (2, 2) of a 3x3 matrix is C55."""
    numbers = PLANE_ROWS["xz"] if size == 3 else range(6)
    return f"C{numbers[row] + 1}{numbers[column] + 1}"
