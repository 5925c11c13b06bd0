"""`mpmlopt assess`, and the flags that it shares with the plots of a layer."""

import argparse
from typing import Any, NamedTuple

from mpmlopt.cli import layer_options, values
from mpmlopt.cli.layer_options import given, require_flags
from mpmlopt.cli.medium_options import add_medium_arguments, load_medium_on_grid, medium_given
from mpmlopt.design.assessment import assess
from mpmlopt.design.file import read_design
from mpmlopt.design.result import Design
from mpmlopt.layers.layer import USUAL_EXPONENT, USUAL_REFLECTION, Layer, peak_damping
from mpmlopt.media.medium import Medium
from mpmlopt.media.waves import speed_range
from mpmlopt.reporting.assessment import fields
from mpmlopt.reporting.report import json_text
from mpmlopt.stability.ratios import ratios
from mpmlopt.support.errors import InputError

USAGE = ("MEDIUM --spacing M --frequency HZ [options]", "--design FILE [options]")
EXAMPLES = (
    "mpmlopt assess --medium zinc --spacing 10 --frequency 10 --cells 20 --ratios 0.15",
    "mpmlopt assess --vp 2500 --vs 1400 --spacing 10 --frequency 3 --cells 10 --nominal-r 1e-8",
)
_CELLS = 20
_LAYER_FLAGS = ("cells", "ratios", "nominal_r", *layer_options.PROFILE_FLAGS)


class Case(NamedTuple):
    """Layers in a medium, with the keywords `spacing`, `frequency`, `order` and `weights`."""

    medium: Medium
    layers: dict[str, Layer]
    grid: dict[str, Any]


def add_case_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags that `load_case` reads."""
    add_medium_arguments(parser)
    layer_options.add_grid_arguments(parser)
    group = layer_options.add_profile_arguments(parser)
    group.add_argument(
        "--nominal-r",
        type=values.positive,
        metavar="R",
        help=f"set d by the reflection that it promises in theory (default {USUAL_REFLECTION})",
    )
    group.add_argument("--cells", type=values.count, metavar="N", help=f"default {_CELLS}")
    layer_options.add_ratios_flag(group)
    group.add_argument("--design", metavar="FILE", help="any profiles, from a design file")


def load_case(args: argparse.Namespace) -> Case:
    """The case that the flags describe. Flags override what a design file holds."""
    grid = given(args, "spacing", "frequency", "order", "weights")
    if args.design is None:
        require_flags(args, "spacing", "frequency")
        medium = load_medium_on_grid(args)
        return Case(medium, _layers(args, medium), grid)
    if clash := given(args, *_LAYER_FLAGS):
        flag = next(iter(clash)).replace("_", "-")
        raise InputError(f"--design sets the whole layer, so leave out --{flag}")
    design = read_design(args.design)
    stored = {"spacing": design.spacing, "frequency": design.band or design.frequency}
    require_flags(args, *(name for name, value in stored.items() if value is None))
    medium = medium_of_design(design, args)
    grid = {**stored, "order": design.order, "weights": design.weights, **grid}
    return Case(medium.with_assumed_density(), design.layers, grid)


def medium_of_design(design: Design, args: argparse.Namespace) -> Medium:
    """The medium that the flags state, or else that of the design file."""
    if medium_given(args):
        return load_medium_on_grid(args)
    if design.medium is None:
        raise InputError(
            f"{args.design} holds no medium; state one. To check the design of a stack, repeat "
            "the stack's flags; for that of a gridded model, use `mpmlopt check RUN.toml`"
        )
    return design.medium


def _layers(args: argparse.Namespace, medium: Medium) -> dict[str, Layer]:
    if args.peak_damping and args.nominal_r:
        raise InputError("--peak-damping and --nominal-r both set d; give one")
    cells = args.cells or _CELLS
    peak = args.peak_damping or peak_damping(
        speed_range(medium)[1],
        cells * args.spacing,
        args.nominal_r or USUAL_REFLECTION,
        args.exponent or USUAL_EXPONENT,
    )
    shape = layer_options.profile(args, cells, peak)
    chosen = args.ratios or ratios(medium, layer=None if shape.is_plain else shape).recommended
    if len(chosen) not in (1, medium.ndim):
        raise InputError(f"--ratios takes one value, or one for each of {', '.join(medium.axes)}")
    return {
        axis: layer_options.profile(args, cells, peak, chosen[index % len(chosen)])
        for index, axis in enumerate(medium.axes)
    }


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags."""
    add_case_arguments(parser)
    values.add_json_flag(parser.add_argument_group("output"))


def run(args: argparse.Namespace) -> int:
    """Print the assessment. The status is 1 if the layer can grow."""
    medium, layers, grid = load_case(args)
    result = assess(medium, layers, **grid)
    print(json_text(fields(result)) if args.json else result)
    return 0 if result.stability.stable else 1
