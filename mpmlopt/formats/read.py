"""Media from files."""

import re
import sys
from pathlib import Path
from typing import Any

import numpy as np

from mpmlopt.media.medium import BadRow, Medium
from mpmlopt.support.errors import InputError


def read_medium(
    source: Any,
    *,
    format: str | None = None,
    units: str | None = None,
    density: float | None = None,
) -> Medium:
    """The medium in a file, or on standard input if `source` is "-"."""
    try:
        text = sys.stdin.read() if source == "-" else Path(source).read_text(encoding="utf-8")
        lines = [re.findall(r"[-+.\d][-+.\deE]*", line.split("#")[0]) for line in text.split("\n")]
        matrix = np.array([line for line in lines if line], dtype=float)
        if not np.tril(matrix, -1).any():
            matrix = matrix + np.triu(matrix, 1).T
        scale = {"gpa": 1e9, "mpa": 1e6, "pa": 1.0}[(units or "GPa").lower()]
        layout = "6x6 matrix, order 11 22 33 23 13 12"
        if len(matrix) == 3:
            layout = "3x3 matrix in the x-z plane, order 11 33 13"
        return Medium(
            matrix * scale, density, Path(source).stem, f"{layout}, {units or 'GPa assumed'}"
        )
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{source}: {error}") from None


def read_media(source: Any, **options: Any) -> list[Medium | BadRow]:
    """Every medium in a file."""
    return [read_medium(source, **options)]
