"""`mpmlopt derive`."""

import argparse

from mpmlopt.symbolic.derivation import derive
from mpmlopt.symbolic.printing import as_latex, as_text

USAGE = ("[--latex]",)
EXAMPLES = ("mpmlopt derive", "mpmlopt derive --latex")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags."""
    parser.add_argument("--latex", action="store_true", help="print LaTeX")


def run(args: argparse.Namespace) -> int:
    """Derive the expressions, and print them."""
    print((as_latex if args.latex else as_text)(derive()))
    return 0
