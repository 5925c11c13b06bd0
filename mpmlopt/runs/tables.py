"""The tables of a run file: known keys, checked types, and errors that name their place."""

import tomllib
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from mpmlopt.support.arrays import Array
from mpmlopt.support.errors import InputError, require_choice
from mpmlopt.support.files import PathLike

MAX_BYTES = 16 * 2**20
NUMBER, WHOLE, TEXT, SWITCH = "a number", "a whole number", "text in quotes", "true or false"
NUMBERS, TABLE, TABLES, ANY = "numbers", "a table", "a list of tables", "anything"
# What each key of a table may hold: one kind, or several.
Keys = Mapping[str, str | tuple[str, ...]]


def read_toml(path: PathLike) -> dict[str, Any]:
    """The content of a TOML file."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(MAX_BYTES + 1)
        if len(content) > MAX_BYTES:
            raise InputError(
                f"{path} is over {MAX_BYTES // 2**20} MB; put long lists in files of their own"
            )
        return tomllib.loads(content.decode("utf-8-sig"))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the name") from None
    except (UnicodeDecodeError, RecursionError):
        raise InputError(
            f"{path} is not a run file, which is TOML in UTF-8; name a model's files inside one"
        ) from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}; correct that line") from None


@contextmanager
def inside(place: str) -> Iterator[None]:
    """Put `place` before the message of any refusal."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def checked(table: Any, keys: Keys, *required: str) -> dict[str, Any]:
    """A copy of `table`, or a refusal of an unknown key, a missing one, or a wrong kind."""
    if not isinstance(table, Mapping):
        raise InputError(f"this must be a table with keys among {', '.join(keys)}")
    for key, value in table.items():
        allowed = keys[require_choice("key", key, keys)]
        kinds = (allowed,) if isinstance(allowed, str) else allowed
        if not any(_is_kind(value, kind) for kind in kinds):
            raise InputError(f"{key} must be {' or '.join(kinds)}, not {value!r:.60}")
    if missing := [key for key in required if key not in table]:
        raise InputError(f"{missing[0]} is missing; add it")
    return dict(table)


def one_of(table: Mapping[str, Any], *keys: str) -> str:
    """Which of `keys` the table has: it must have exactly one."""
    found = [key for key in keys if key in table]
    if len(found) != 1:
        stated = f", not {' and '.join(found)}" if found else ""
        raise InputError(f"give one of {', '.join(keys)}{stated}")
    return found[0]


def refuse_beside(table: Mapping[str, Any], key: str, *allowed: str) -> None:
    """Refuse any key that `key` would leave unused."""
    if spare := [other for other in table if other != key and other not in allowed]:
        raise InputError(f"{spare[0]} cannot go with {key}; drop one of them")


def numbers_from(value: Any, folder: Path, ndim: int) -> Array:
    """Numbers given in place, or as the name of an NPY file or of a text file of columns."""
    if not isinstance(value, str):
        return value
    path = folder / value
    try:
        if path.stat().st_size > 16 * MAX_BYTES or not path.is_file():
            raise InputError(f"{path} must be a file of at most {MAX_BYTES // 2**16} MB")
        if path.suffix.lower() == ".npy":
            return np.load(path, allow_pickle=False)
        lines = path.read_text(encoding="utf-8-sig").replace(",", " ").splitlines()
        with warnings.catch_warnings(action="error", category=UserWarning):
            return np.loadtxt(lines, ndmin=1 if ndim == 1 else 2)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the name") from None
    except InputError:
        raise
    except (ValueError, EOFError, UserWarning):
        raise InputError(
            f"{path} does not hold plain numbers; give NPY, or columns with # before any heading"
        ) from None


def _is_kind(value: Any, kind: str) -> bool:
    if kind == NUMBERS and isinstance(value, list | tuple | np.ndarray):
        return all(_is_kind(item, NUMBERS) for item in value)
    if kind == TABLES:
        return isinstance(value, list) and all(isinstance(item, Mapping) for item in value)
    if isinstance(value, bool):
        return kind in (SWITCH, ANY)
    number = (int, float, np.integer, np.floating)
    types: dict[str, Any] = {NUMBER: number, NUMBERS: number, WHOLE: int, TEXT: str, TABLE: Mapping}
    return kind == ANY or isinstance(value, types.get(kind, ()))
