"""Flags that describe a layer's profiles, and the grid that it lies on."""

import argparse
from typing import Any

from mpmlopt.cli import values
from mpmlopt.layers.layer import USUAL_EXPONENT, Layer, power_layer
from mpmlopt.support.errors import InputError

# Without a grid, a profile is sampled this finely.
_CELLS_OF_A_SHAPE = 100
PROFILE_FLAGS = ("peak_damping", "exponent", "kappa", "kappa_exponent", "alpha")


def add_ratios_flag(group: "argparse._ArgumentGroup") -> None:
    """Add --ratios."""
    group.add_argument(
        "--ratios",
        "--ratio",
        type=values.numbers,
        metavar="X,Z",
        help="one ratio, or one for each axis (default: the recommended ones)",
    )


def add_profile_arguments(parser: argparse.ArgumentParser) -> "argparse._ArgumentGroup":
    """Add the flags of d, κ and α."""
    group = parser.add_argument_group(
        "your layer", "The stretch is s = kappa + d/(alpha + i*omega), at depths from 0 to 1."
    )
    for flag, kind, name, text in (
        ("--peak-damping", values.positive, "D", "d at the outer edge, in 1/s"),
        ("--exponent", values.positive, "N", "d rises as depth^N (default 2)"),
        ("--kappa", values.positive, "K", "kappa at the outer edge (default 1)"),
        ("--kappa-exponent", values.number, "N", "kappa rises as depth^N (default 2; 0: constant)"),
        (
            "--alpha",
            values.numbers,
            "A[,B]",
            "alpha in 1/s: constant, or from A inside to B outside",
        ),
    ):
        group.add_argument(flag, type=kind, metavar=name, help=text)
    return group


def add_grid_arguments(parser: argparse.ArgumentParser) -> "argparse._ArgumentGroup":
    """Add the flags of the grid and the source."""
    group = parser.add_argument_group("the grid and the source")
    add_spacing_flag(group)
    add_wave_arguments(group)
    return group


def add_spacing_flag(group: "argparse._ActionsContainer") -> None:
    """Add `--spacing`."""
    group.add_argument(
        "--spacing", type=values.length, metavar="M", help="the size of a cell, in m or as in 0.1mm"
    )


def add_wave_arguments(group: "argparse._ActionsContainer") -> None:
    """Add the flags of the source and of the finite differences."""
    group.add_argument(
        "--frequency",
        type=values.frequencies,
        metavar="HZ[,HZ]",
        help="a Ricker wavelet's peak, or the two ends of a flat band, in Hz or as in 1MHz",
    )
    group.add_argument("--order", type=values.count, metavar="N", help="2 to 16 (default 16)")
    group.add_argument(
        "--weights", choices=("taylor", "least-squares"), help="of the stencil (default taylor)"
    )


def given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Those of the flags `names` that the user gave, as keywords."""
    return {name: value for name in names if (value := getattr(args, name)) is not None}


def require_flags(args: argparse.Namespace, *names: str) -> None:
    """Refuse unless all of the flags `names` were given."""
    if missing := [name for name in names if getattr(args, name) is None]:
        raise InputError(f"give {' and '.join('--' + name.replace('_', '-') for name in missing)}")


def profile(args: argparse.Namespace, cells: int, peak: float, ratio: float = 0.0) -> Layer:
    """The layer that the profile flags describe, with this `peak` damping (1/s)."""
    alpha = args.alpha or (0.0,)
    if len(alpha) > 2:
        raise InputError("--alpha takes one value, or the inner and the outer one")
    return power_layer(
        cells,
        peak,
        ratio,
        exponent=args.exponent or USUAL_EXPONENT,
        alpha=alpha[0],
        outer_alpha=alpha[-1],
        **given(args, "kappa", "kappa_exponent"),
    )


def given_shape(args: argparse.Namespace) -> Layer | None:
    """The layer for `ratios`, or None without κ and α: then its shape changes no ratio."""
    if any(args.alpha or ()) and args.peak_damping is None:
        raise InputError("what alpha allows depends on d/alpha; give --peak-damping too")
    layer = profile(args, _CELLS_OF_A_SHAPE, args.peak_damping or 1.0)
    return None if layer.is_plain else layer
