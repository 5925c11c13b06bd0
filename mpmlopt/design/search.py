"""The quietest stable layer of a given thickness, or the thinnest that is quiet enough."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from mpmlopt.design.conditions import GRAZING, Conditions
from mpmlopt.design.layered_sites import scan_site, stack_site
from mpmlopt.design.levels import REPORT_SAMPLES, SEARCH_SAMPLES, Soundings, levels, soundings
from mpmlopt.design.optimiser import MOST_EVALUATIONS, optimise
from mpmlopt.design.problem import Family, Problem, Values
from mpmlopt.design.profiles import AnyProfiles
from mpmlopt.design.recipes.catalogue import recipe_for
from mpmlopt.design.result import Design
from mpmlopt.design.site import Site, uniform_site
from mpmlopt.design.sounding import FLOOR_DB, corner_sounding
from mpmlopt.media.medium import Medium
from mpmlopt.media.stack import Stack
from mpmlopt.stability.scan.scan import Scan
from mpmlopt.support.errors import InputError
from mpmlopt.support.progress import progress
from mpmlopt.support.quantities import quantity

CELLS = 20
CELL_RANGE = (3, 100)
_MARGIN_FACTORS = (1, 2, 4, 8, 16, 32)


def design_layer(
    subject: Medium | Stack | Scan,
    spacing: float,
    frequency: float | tuple[float, float],
    *,
    cells: int | None = None,
    target_db: float | None = None,
    order: int | None = None,
    weights: str = "taylor",
    grazing: float = GRAZING,
    solver: str | None = None,
    max_frequency: float | None = None,
) -> Design:
    """The stable layer of `cells` (default 20) that reflects least, or the thinnest at `target_db`.

    `spacing` is in m. `frequency` (Hz) is a Ricker wavelet's peak, or a flat band as (low, high).
    `order` (default 16, or the solver's) and `weights` describe the stencil. `grazing`, from 0 to
    1, weighs rays beyond 50 degrees against steeper ones. With a `solver`, only that solver's own
    settings are searched.

    The `subject` is a uniform medium, a stack or a scanned model. A stack's guided waves count
    up to `max_frequency` (Hz), by default the highest that the grid carries.
    """
    family = AnyProfiles() if solver is None else recipe_for(solver)
    conditions = Conditions(spacing, frequency, order or family.order, weights, grazing)
    _require_size(cells, target_db)
    site, described = _site(subject, conditions.spacing, max_frequency)
    conditions.check_grid(site.slowest, site.fastest)
    found = search(site, conditions, family, cells, target_db)
    return replace(found, solver=solver, **described)


def _site(
    subject: Medium | Stack | Scan, spacing: float, max_frequency: float | None
) -> tuple[Site, dict[str, Any]]:
    """The site, and the fields of a Design that describe it."""
    if isinstance(subject, Stack):
        highest = max_frequency or subject.highest_frequency(spacing)
        ends = f"{subject.top} top, {subject.bottom} bottom"
        covered = f"{ends}, guided waves up to {quantity(highest, 'Hz', 3)}"
        return stack_site(subject, highest), {"name": subject.name, "read_as": covered}
    if max_frequency is not None:
        raise InputError("only a stack takes a highest frequency; leave it out")
    if isinstance(subject, Scan):
        return scan_site(subject), {"name": subject.model.name, "read_as": "scanned model"}
    if not isinstance(subject, Medium):
        raise InputError("a design is for a Medium, a Stack, or the result of a scan")
    medium = subject.with_assumed_density()
    return uniform_site(medium), {"name": medium.name, "read_as": medium.read_as, "medium": medium}


def search(
    site: Site,
    conditions: Conditions,
    family: Family,
    cells: int | None,
    target_db: float | None = None,
) -> Design:
    """The best of any `family` at any `site`."""
    with progress(MOST_EVALUATIONS * (1 if target_db is None else 4), "design", "trial") as advance:
        for_search = soundings(site, conditions, SEARCH_SAMPLES[site.ndim])
        if family.corner_weight and len(site.limits) > 1:
            corner = corner_sounding(site.slowest, conditions, family.corner_weight)
            for_search += [(axis, corner) for axis in site.limits]
        for_report = soundings(site, conditions, REPORT_SAMPLES[site.ndim])
        searcher = _Searcher(family, for_search, for_report, advance)
        problem = Problem(site, conditions, cells or CELLS)
        if target_db is None:
            return searcher.finished(problem, searcher.best(problem))
        return searcher.finished(*searcher.thinnest(problem, -abs(target_db)))


@dataclass(frozen=True)
class _Searcher:
    family: Family
    for_search: Soundings
    for_report: Soundings
    advance: Callable[[int], object]

    def best(self, problem: Problem, start: Values | None = None) -> Design:
        """The best layers, with their own levels alone."""
        values = optimise(problem, self.family, self.for_search, self.advance, start)
        # Each face is stable by construction. A 3D edge can need more than its two faces.
        for factor in _MARGIN_FACTORS:
            padded = replace(problem, margin=factor * problem.margin)
            layers = self.family.final_layers(padded, values)
            failure = self.family.failure(padded, layers)
            if failure is None or len(failure.depths) == 1:
                break
        steep, grazing = levels(self.for_report, layers)
        return Design(
            layers=layers,
            settings=values,
            failure=failure,
            reflection_db=steep,
            grazing_db=grazing,
            recipe=tuple(self.family.recipe(padded, values)),
        )

    def thinnest(self, problem: Problem, target_db: float) -> tuple[Problem, Design]:
        """Close in on the thickness by secants, since the level is near linear in its logarithm."""
        least, most = CELL_RANGE
        tried: dict[int, Design] = {}
        level: dict[int, float] = {}
        loud, quiet, cells = least - 1, most + 1, problem.cells
        while quiet - loud > 1:
            nearest = min(tried, key=lambda other: abs(other - cells), default=None)
            start = None if nearest is None else tried[nearest].settings
            tried[cells] = self.best(replace(problem, cells=cells), start)
            level[cells] = tried[cells].reflection_db or 0.0
            loud, quiet = (loud, cells) if level[cells] <= target_db else (cells, quiet)
            slope = -25.0
            if nearest is not None:
                slope = min(-5.0, (level[cells] - level[nearest]) / math.log(cells / nearest))
            guess = cells * math.exp(min(3.0, (target_db - level[cells]) / slope))
            cells = min(max(math.ceil(guess), loud + 1), quiet - 1)
        if quiet > most:
            raise InputError(
                f"no layer of up to {most} cells reaches {target_db:g} dB; that thickness gives "
                f"{level[most]:.0f} dB. Ask for less, or lower the weight of grazing rays"
            )
        return replace(problem, cells=quiet), tried[quiet]

    def finished(self, problem: Problem, found: Design) -> Design:
        """`found`, with the baseline and the conditions beside it."""
        conditions, site, baseline = problem.conditions, problem.site, problem.baseline()
        steep, grazing = levels(self.for_report, baseline)
        return replace(
            found,
            spacing=conditions.spacing,
            frequency=conditions.ricker_frequency,
            band=conditions.frequency if isinstance(conditions.frequency, tuple) else None,
            order=conditions.order,
            weights=conditions.weights,
            grazing=conditions.grazing,
            speeds=(site.slowest, site.fastest),
            baseline_db=steep,
            baseline_grazing_db=grazing,
            baseline_stable=site.failure(baseline) is None,
        )


def _require_size(cells: int | None, target_db: float | None) -> None:
    least, most = CELL_RANGE
    if cells is not None and target_db is not None:
        raise InputError("give the layer's cells or a target in dB, not both")
    if cells is not None and cells not in range(least, most + 1):
        raise InputError(f"a design has from {least} to {most} whole cells, not {cells}")
    if target_db is not None and not 0 < abs(target_db) <= -FLOOR_DB - 20:
        raise InputError(f"the target must lie between 0 and {FLOOR_DB + 20:g} dB, not {target_db}")
