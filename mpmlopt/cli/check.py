"""`mpmlopt check`."""

import argparse
from functools import partial
from typing import Any

from mpmlopt.cli import stack_options, values
from mpmlopt.cli.medium_options import add_medium_arguments, load_medium, medium_given
from mpmlopt.cli.ranks import add_threads_flag, on_every_rank
from mpmlopt.design.file import read_design
from mpmlopt.design.result import Design
from mpmlopt.forward.mpi import Communicator, rank_of, refusing_together, size_of
from mpmlopt.forward.setup import LAYER_FILTERS, METHODS, PRECISIONS, Scheme
from mpmlopt.reporting import check as reporting
from mpmlopt.reporting.report import json_text
from mpmlopt.runs.check import Check
from mpmlopt.runs.medium_check import LONG_FACE, check
from mpmlopt.runs.verdict import DECAYS
from mpmlopt.support.errors import InputError

EXAMPLES = (
    "mpmlopt check --medium zinc",
    "mpmlopt check --medium zinc --ratios 0.088,0.006 --plot energy.png",
    "mpmlopt check --design layer.json --reflection",
    "mpmlopt check --stack plate.csv --top free --bottom free --spacing 4",
)
_RUN_FLAGS = ("ratios", "size", "cells", "spacing", "frequency", "dt", "duration", "threads")
_SCHEME_FLAGS = ("method", "order", "degree", "precision", "layer_filter")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags."""
    add_medium_arguments(parser)
    stack_options.add_stack_arguments(parser)
    layer = parser.add_argument_group("the layer").add_mutually_exclusive_group()
    layer.add_argument(
        "--ratios", type=values.numbers, metavar="X,Z", help="one per axis (default: recommended)"
    )
    layer.add_argument("--design", metavar="FILE", help="the output of 'mpmlopt design --json'")
    group = parser.add_argument_group("the run (chosen from the medium unless given)")
    for flag, kind, metavar, summary in (
        (
            "size",
            values.count,
            "N",
            f"the interior's cells a side; from {LONG_FACE}, it runs alone",
        ),
        ("cells", values.count, "N", "the layer's thickness"),
        ("spacing", values.positive, "M", "the size of a cell"),
        ("frequency", values.positive, "HZ", "the peak of the Ricker source"),
        ("dt", values.positive, "S", "the time step"),
        ("duration", values.positive, "S", "the time to simulate"),
        ("order", values.count, "N", "of the differences (default 16, or the design's)"),
        ("degree", values.count, "N", "of the elements (default 4)"),
    ):
        group.add_argument(f"--{flag}", type=kind, metavar=metavar, help=summary)
    group.add_argument("--scheme", dest="method", choices=METHODS, help="default: differences")
    group.add_argument("--precision", choices=PRECISIONS, help="default: float32")
    group.add_argument(
        "--layer-filter",
        choices=LAYER_FILTERS,
        help="off lets the rotated grid's own waves grow, as in a solver without a filter",
    )
    add_threads_flag(group)
    output = parser.add_argument_group("output")
    output.add_argument(
        "--reflection", action="store_true", help="also measure it, against an enlarged grid"
    )
    output.add_argument("--plot", "-o", metavar="FILE", help="draw the energy against time")
    values.add_json_flag(output)


def run(args: argparse.Namespace) -> int:
    """Print the verdict. The status is 1 unless the energy decays."""
    return on_every_rank(partial(_run, args))


def _run(args: argparse.Namespace, comm: Communicator) -> int:
    if args.plot:
        from mpmlopt.plotting.style import require_picture_path

        require_picture_path(args.plot)
    result = _check(args, comm)
    print(json_text(reporting.fields(result)) if args.json else result)
    with refusing_together(comm):
        if args.plot and rank_of(comm) == 0:
            from mpmlopt.plotting.energy import plot_energy
            from mpmlopt.plotting.style import save_figure

            save_figure(plot_energy(result), args.plot)
    return int(result.verdict != DECAYS)


def _check(args: argparse.Namespace, comm: Communicator) -> Check:
    design = read_design(args.design) if args.design else None
    options, scheme = _given(args, _RUN_FLAGS), _given(args, _SCHEME_FLAGS)
    if design:
        options = _design_options(design, args) | options
        options.pop("cells", None)
        scheme = {
            "order": design.order,
            "weights": design.weights,
            "layer_form": "unsplit",
        } | scheme
    options["scheme"] = Scheme(**scheme)
    if stack_options.stack_given(args):
        from mpmlopt.runs.stack_check import check_stack

        if args.reflection or size_of(comm) > 1:
            raise InputError("a stack is checked without --reflection and mpiexec; leave them out")
        return check_stack(stack_options.load_stack(args), args.max_frequency, **options)
    medium = design.medium if design and not medium_given(args) else None
    return check(medium or load_medium(args), reflection=args.reflection, comm=comm, **options)


def _given(args: argparse.Namespace, flags: tuple[str, ...]) -> dict[str, Any]:
    return {flag: getattr(args, flag) for flag in flags if getattr(args, flag) is not None}


def _design_options(design: Design, args: argparse.Namespace) -> dict[str, Any]:
    if args.cells not in (None, design.cells):
        raise InputError(f"{args.design} has {design.cells} cells; drop --cells, or design again")
    if design.spacing is None and args.spacing is None:
        raise InputError(f"{args.design} states no spacing; give --spacing")
    return {"layers": design.layers, "spacing": design.spacing, "frequency": design.frequency}
