"""The flags that state a stack of layers, shared by every command that takes one."""

import argparse
from dataclasses import replace

from mpmlopt.cli import values
from mpmlopt.cli.medium_options import load_medium, medium_given, reading_options
from mpmlopt.media.stack import ENDS, Stack
from mpmlopt.support.errors import InputError
from mpmlopt.support.quantities import quantity

_OF_ONE_MEDIUM = ("density", "tilt", "azimuth", "euler", "row")
_WAYS = "--stack FILE, or --thickness M for a plate of one medium"


def add_stack_arguments(parser: argparse.ArgumentParser) -> "argparse._ArgumentGroup":
    """Add the flags that `load_stack` and `max_frequency` read, except for --spacing."""
    group = parser.add_argument_group("STACK, of flat layers")
    group.add_argument(
        "--stack",
        metavar="FILE",
        help="a table from the top down, with thickness, rho, and vp and vs or stiffnesses",
    )
    group.add_argument(
        "--thickness",
        type=values.length,
        metavar="M",
        help="or make the medium a plate this thick, in m or as in 2mm",
    )
    for end in ("top", "bottom"):
        group.add_argument(
            f"--{end}", choices=ENDS, metavar="END", help="free, rigid, or open for a half-space"
        )
    group.add_argument(
        "--max-frequency",
        type=values.frequency,
        metavar="HZ",
        help="the highest that the grid carries: the slowest speed over twice --spacing",
    )
    return group


def stack_given(args: argparse.Namespace) -> bool:
    """Whether the flags state a stack. It refuses a stack's other flags without one."""
    stated = args.stack is not None or args.thickness is not None
    for flag in () if stated else ("top", "bottom", "max_frequency"):
        if getattr(args, flag) is not None:
            raise InputError(f"--{flag.replace('_', '-')} belongs to a stack; add {_WAYS}")
    return stated


def load_stack(args: argparse.Namespace) -> Stack:
    """The stack that the flags state."""
    if not stack_given(args):
        raise InputError(f"no stack given; use {_WAYS}")
    if args.stack is not None and args.thickness is not None:
        raise InputError("--stack and --thickness each state a stack; keep one of them")
    return _plate(args) if args.stack is None else _table(args)


def _plate(args: argparse.Namespace) -> Stack:
    medium = load_medium(args)
    if medium.density is None:
        raise InputError(f"guided waves depend on the density of {medium.name}; give --density")
    read_as = ", ".join(filter(None, (medium.read_as, f"{quantity(args.thickness, 'm')} thick")))
    return Stack([medium], [args.thickness], *_ends(args), medium.name, read_as)


def _ends(args: argparse.Namespace) -> tuple[str, str]:
    if args.top is None or args.bottom is None:
        raise InputError(
            "the ends of a stack decide its ratio; give both --top and --bottom, "
            "each free, rigid or open"
        )
    return args.top, args.bottom


def _table(args: argparse.Namespace) -> Stack:
    """A medium's --rotate and --plane act on every layer."""
    from mpmlopt.formats.stack import read_stack

    if medium_given(args):
        raise InputError("both a stack and a medium are given; keep one of them")
    for flag in _OF_ONE_MEDIUM:
        if getattr(args, flag, None) is not None:
            raise InputError(f"--{flag} is for one medium; state each layer in full in the table")
    top, bottom = _ends(args)
    stack = read_stack(args.stack, top=top, bottom=bottom, **reading_options(args))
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
        "a stack needs --spacing, or --max-frequency, the highest that your grid carries: "
        f"here {stack.speeds.min():.4g} m/s over twice the spacing"
    )
