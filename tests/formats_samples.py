"""Small media, and ways to write them to a file, for the tests of the readers."""

import numpy as np

from mpmlopt.formats.read import read_media, read_medium
from mpmlopt.media.named import named_medium

# Every entry differs, so any wrong order shows.
ALBITE = named_medium("albite").stiffness_gpa.round(6)
ZINC = np.array([[165.0, 50, 0], [50, 62, 0], [0, 0, 39.6]])
TTI = named_medium("tti").stiffness_gpa.round(6)


def rows(matrix, separator=" ", start="", end="", part=lambda i, row: row, form="g"):
    """The rows as text. `start` may hold {i} or be a list of labels."""
    starts = (
        [start.format(i=i + 1) for i in range(len(matrix))] if isinstance(start, str) else start
    )
    return "".join(
        f"{starts[i]}{separator.join(format(value, form) for value in part(i, row))}{end}\n"
        for i, row in enumerate(matrix)
    )


def upper(i, row):
    return row[i:]


def lower(i, row):
    return row[: i + 1]


def reordered(matrix, order):
    return matrix[np.ix_(order, order)]


def saved(folder, content, name="medium.txt"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def read(folder, content, name="medium.txt", **options):
    return read_medium(saved(folder, content, name), **options)


def read_all(folder, content, name="media.csv", **options):
    return read_media(saved(folder, content, name), **options)


def assert_gpa(medium, expected, tolerance=1e-9):
    assert medium.stiffness_gpa.shape == np.shape(expected)
    np.testing.assert_allclose(
        medium.stiffness_gpa, expected, rtol=0, atol=tolerance * np.abs(expected).max()
    )
