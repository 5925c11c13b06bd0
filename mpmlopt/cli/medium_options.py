"""The flags that state a medium, shared by every command that takes one."""

import argparse
from dataclasses import replace

from mpmlopt.cli import values
from mpmlopt.formats.read import read_medium
from mpmlopt.media.medium import BadRow, Medium
from mpmlopt.media.named import named_medium
from mpmlopt.support.errors import InputError


def add_medium_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags that `load_medium` and `load_media` read."""
    group = parser.add_argument_group("the medium")
    group.add_argument("--cij", metavar="FILE")
    group.add_argument("--medium", metavar="NAME")
    group.add_argument("--units")
    group.add_argument("--format")
    group.add_argument("--density", type=values.positive)
    group.add_argument("--rotate", type=values.numbers)
    group.add_argument("--plane")


def medium_given(args: argparse.Namespace) -> bool:
    """Whether any flag states a medium."""
    return args.cij is not None or args.medium is not None


def load_medium(args: argparse.Namespace) -> Medium:
    """The one medium that the flags state."""
    if not medium_given(args):
        raise InputError("no medium given; use --cij FILE or --medium NAME")
    if args.cij is not None:
        medium = read_medium(args.cij, format=args.format, units=args.units, density=args.density)
    else:
        medium = named_medium(args.medium)
        medium = replace(medium, density=args.density or medium.density)
    if args.rotate:
        medium = medium.rotated(*args.rotate)
    return medium.plane(args.plane) if args.plane else medium


def load_media(args: argparse.Namespace) -> list[Medium | BadRow]:
    """Every medium that the flags state."""
    return [load_medium(args)]
