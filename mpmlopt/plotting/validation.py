"""A paper's figures, drawn from our runs."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes

from mpmlopt.plotting import style
from mpmlopt.plotting.energy import INCHES, draw_energy, label_energy
from mpmlopt.validation.cases import Outcome, Validation


def figures(result: Validation) -> dict[str, Axes]:
    """A plot for each figure that has an energy curve, by the figure's name."""
    groups: dict[str, list[Outcome]] = {}
    for outcome in result.outcomes:
        if {"time", "energy"} <= set(outcome.measurement.curves):
            groups.setdefault(outcome.case.figure or outcome.case.name, []).append(outcome)
    errors: dict[str, list[Outcome]] = {}
    for outcome in result.outcomes:
        if {"time", "error"} <= set(outcome.measurement.curves):
            errors.setdefault(f"{outcome.case.figure}-error", []).append(outcome)
    return {
        name: plot(outcomes, name.replace("-", " "))
        for plot, chosen in ((plot_curves, groups), (_plot_errors, errors))
        for name, outcomes in chosen.items()
    }


def _plot_errors(outcomes: Sequence[Outcome], title: str) -> Axes:
    [axes] = style.panels(None, inches=(INCHES[0], 4.2))
    for index, outcome in enumerate(outcomes):
        curves, label = outcome.measurement.curves, style.literal(outcome.case.label)
        axes.plot(curves["time"], curves["error"], label=label, **style.line(index))
    axes.set(xlabel="time (s)", ylabel="error over the peak", title=style.literal(title))
    style.legend([axes], below=True, columns=2)
    return axes


def plot_curves(outcomes: Sequence[Outcome], title: str = "", *, ax: Any = None) -> Axes:
    """The energy of each case, labelled with our verdict."""
    [axes] = style.panels(ax, inches=(INCHES[0], 4.2))
    for index, outcome in enumerate(outcomes):
        curves = outcome.measurement.curves
        label = style.literal(f"{outcome.case.label} ({outcome.measurement.measured})")
        draw_energy(axes, curves["time"], curves["energy"], label=label, **style.line(index))
    label_energy(axes, style.literal(title))
    style.legend([axes], below=ax is None, columns=2)
    return axes
