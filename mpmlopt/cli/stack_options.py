"""The flags that state a stack of layers, shared by every command that takes one."""

import argparse
from dataclasses import replace

from mpmlopt.cli import values
from mpmlopt.cli.medium_options import medium_given, reading_options
from mpmlopt.media.stack import ENDS, Stack
from mpmlopt.support.errors import InputError

_OF_ONE_MEDIUM = ("density", "tilt", "azimuth", "euler", "row")


def add_stack_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags that `load_stack` and `max_frequency` read."""
    group = parser.add_argument_group("a stack of layers")
    group.add_argument(
        "--stack",
        metavar="FILE",
        help="a table from the top down, with thickness, rho, and vp and vs or stiffnesses",
    )
    for end in ("top", "bottom"):
        group.add_argument(
            f"--{end}", choices=ENDS, help=f"the stack's {end}; open is a half-space"
        )
    group.add_argument(
        "--max-frequency",
        type=values.positive,
        metavar="HZ",
        help="the highest that the grid carries: the slowest speed over twice the spacing",
    )


def stack_given(args: argparse.Namespace) -> bool:
    """Whether the flags state a stack. It refuses a stack's other flags without --stack."""
    for flag in ("top", "bottom", "max_frequency") if args.stack is None else ():
        if getattr(args, flag) is not None:
            raise InputError(f"--{flag.replace('_', '-')} belongs to a stack; add --stack FILE")
    return args.stack is not None


def load_stack(args: argparse.Namespace) -> Stack:
    """The stack that the flags state. A medium's --rotate and --plane act on every layer."""
    from mpmlopt.formats.stack import read_stack

    if not stack_given(args):
        raise InputError("no stack given; use --stack FILE")
    if medium_given(args):
        raise InputError("both a stack and a medium are given; keep one of them")
    for flag in _OF_ONE_MEDIUM:
        if getattr(args, flag, None) is not None:
            raise InputError(f"--{flag} is for one medium; state each layer in full in the table")
    if args.top is None or args.bottom is None:
        raise InputError(
            "the ends of a stack decide its ratio; give both --top and --bottom, "
            "each free, rigid or open"
        )
    stack = read_stack(args.stack, top=args.top, bottom=args.bottom, **reading_options(args))
    if angles := getattr(args, "rotate", None):
        stack = replace(stack, media=tuple(medium.rotated(*angles) for medium in stack.media))
    return stack.plane(args.plane) if getattr(args, "plane", None) else stack


def max_frequency(args: argparse.Namespace, stack: Stack) -> float:
    """--max-frequency in Hz, or else the highest that the command's --spacing carries."""
    if args.max_frequency is not None:
        return args.max_frequency
    if getattr(args, "spacing", None) is not None:
        return stack.highest_frequency(args.spacing)
    raise InputError(
        "a stack needs --max-frequency, the highest that your grid carries: "
        f"here {stack.speeds.min():.4g} m/s over twice the spacing"
    )
