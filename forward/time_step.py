"""The time step that a solver takes, given its stability limit."""

from decimal import ROUND_DOWN, Context

from mpmlopt.support.errors import InputError

_DEFAULT_SHARE_OF_LIMIT = 0.8


def step_within(limit: float, dt: float | None) -> float:
    """`dt` in s, refused if it is above the `limit`; without one, about 0.8 of the limit."""
    if dt is None:
        return round_down(_DEFAULT_SHARE_OF_LIMIT * limit, 2)
    if dt > limit:
        raise InputError(
            f"the time step {dt:g} s is above the stability limit of this grid and medium; "
            f"use {round_down(limit, 3):g} s or less"
        )
    return dt


def round_down(value: float, digits: int) -> float:
    """`value` cut to some significant digits."""
    return float(Context(digits, ROUND_DOWN).create_decimal(repr(float(value))))
