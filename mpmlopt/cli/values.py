"""Types of flag values that several commands share."""

import argparse
import math


def number(text: str) -> float:
    """A finite number."""
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a finite number")


def positive(text: str) -> float:
    """A finite number above zero."""
    if (value := number(text)) <= 0:
        raise argparse.ArgumentTypeError(f"{text!r} must be above zero")
    return value


def count(text: str) -> int:
    """A whole number above zero."""
    if not (value := positive(text)).is_integer():
        raise argparse.ArgumentTypeError(f"{text!r} must be a whole number")
    return int(value)


def numbers(text: str) -> tuple[float, ...]:
    """Finite numbers, separated by commas."""
    return tuple(number(part) for part in text.split(","))


def add_json_flag(parser: "argparse._ActionsContainer") -> None:
    """Add `--json`."""
    parser.add_argument("--json", action="store_true", help="print one JSON object")
