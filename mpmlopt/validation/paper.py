"""A paper's run files at some size, their runs, and its claims about them."""

import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from mpmlopt.forward.mpi import Communicator
from mpmlopt.forward.output import INTERIOR
from mpmlopt.forward.setup import Setup
from mpmlopt.runs.driver import simulate
from mpmlopt.runs.fingerprint import fingerprint
from mpmlopt.runs.plan import Plan
from mpmlopt.runs.result import RunResult
from mpmlopt.runs.run_file import RunFile, run_from_mapping
from mpmlopt.runs.tables import read_toml
from mpmlopt.runs.verdict import GROWS
from mpmlopt.support.arrays import Array
from mpmlopt.support.errors import InputWarning
from mpmlopt.validation.cases import Case, Measurement, Resources

STABLE = "stable"


class Paper:
    """The run files in `folder`, at one `size`.

    Its sizes.toml holds `[SIZE.changes.PREFIX]`, the keys that the size changes in the run files
    whose names start so; `[SIZE] skip`, such prefixes of cases; and `[SIZE.recorded]`, our results.
    """

    def __init__(self, folder: Path, size: str) -> None:
        self.folder, self.size = folder, size
        self._size = read_toml(folder / "sizes.toml").get(size, {})
        self._runs: dict[str, RunResult] = {}

    def settings(self, name: str, *changes: Mapping[str, Any]) -> dict[str, Any]:
        """The tables of a run file at this size, with further `changes`."""
        settings = read_toml(self.folder / f"{name}.toml")
        reduced = self._size.get("changes", {}).items()
        for change in (*[each for prefix, each in reduced if name.startswith(prefix)], *changes):
            settings = changed(settings, **change)
        return settings

    def file(self, settings: Mapping[str, Any]) -> RunFile:
        """The run that some tables describe."""
        return run_from_mapping(settings, folder=self.folder)

    def run(self, run: Mapping[str, Any] | tuple[Setup, Plan], resources: Resources) -> RunResult:
        """The result of some tables, or of a set-up and its plan. Nothing runs twice."""
        if isinstance(run, Mapping):
            file = self.file(run)
            run = file.setup, file.plan
        if (key := fingerprint(*run)) not in self._runs:
            self._runs[key] = run_quietly(*run, threads=resources.threads)
        return self._runs[key]

    def case(
        self,
        name: str,
        label: str,
        expected: str,
        settings: object,
        measure: Callable[[Resources], Measurement],
        figure: str = "",
    ) -> Case:
        """A claim, with what we recorded for it, unless this size skips it."""
        skipped = name.startswith(tuple(self._size.get("skip", ())))
        return Case(
            name=name,
            label=label,
            expected=expected,
            recorded=self._size.get("recorded", {}).get(name),
            figure=figure,
            settings=settings,
            measure=None if skipped else measure,
        )

    def stability(
        self,
        name: str,
        label: str,
        expected: str,
        settings: Mapping[str, Any],
        figure: str = "",
        build: Callable[[], tuple[Setup, Plan]] | None = None,
    ) -> Case:
        """The claim that a run is "stable", or that it "grows".

        A stall counts as stable, unless the energy creeps up.
        `build` gives the run, where the `settings` cannot state all of it.
        """

        def measure(resources: Resources) -> Measurement:
            run = self.run(build() if build else settings, resources)
            judgement = run.judgement
            measured = "creeps up" if judgement.creeping else judgement.verdict
            rises = judgement.creeping or judgement.verdict == GROWS
            return Measurement(measured, rises == (expected == GROWS), *energy_evidence(run))

        return self.case(name, label, expected, settings, measure, figure)


def changed(settings: Mapping[str, Any], **changes: Any) -> dict[str, Any]:
    """The tables of a run file, with some of their keys replaced. A list is replaced whole."""
    return dict(settings) | {
        key: settings.get(key, {}) | value if isinstance(value, dict) else value
        for key, value in changes.items()
    }


def run_quietly(setup: Setup, plan: Plan, *, threads: int, comm: Communicator = None) -> RunResult:
    """`simulate`, without warning of a paper's coarse grids and free outer edges."""
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return simulate(setup, plan, threads=threads, comm=comm)


def energy_evidence(run: RunResult) -> tuple[str, dict[str, Array]]:
    """The `detail` and the `curves` of a measurement that judges the energy."""
    energy = run.energy
    detail = f"{energy.total[-1] / energy.peak:.0e} of the peak at {run.duration:.3g} s"
    if region := run.growing_region:
        detail += f", in {region} from {run.judgement.onset or 0:.3g} s"
    parts = {"energy": energy.total, "kinetic": energy.kinetic, INTERIOR: energy.regions[INTERIOR]}
    return detail, {"time": energy.time} | {k: part / energy.peak for k, part in parts.items()}
