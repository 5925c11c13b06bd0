"""What the papers on spectral elements share: run files, their runs, and reference meshes."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mpmlopt.forward.faces import RIGID, Boundary
from mpmlopt.forward.setup import Grid, Setup
from mpmlopt.layers.layer import Layer
from mpmlopt.media.waves import group_velocities
from mpmlopt.numerics.directions import half_sphere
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
            for key, value in change.items():
                settings[key] = settings.get(key, {}) | value if isinstance(value, dict) else value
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
            # The papers use coarse meshes and free outer edges, which we warn against.
            with warnings.catch_warnings(action="ignore", category=InputWarning):
                self._runs[key] = simulate(*run, threads=resources.threads)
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
            judgement, energy = run.judgement, run.energy
            detail = f"{energy.total[-1] / energy.peak:.0e} of the peak at {run.duration:.3g} s"
            if region := run.growing_region:
                detail += f", in {region} from {judgement.onset or 0:.3g} s"
            curves = {"energy": energy.total, "interior": energy.regions["interior"]}
            curves = {"time": energy.time} | {k: v / energy.peak for k, v in curves.items()}
            measured = "creeps up" if judgement.creeping else judgement.verdict
            rises = judgement.creeping or judgement.verdict == GROWS
            return Measurement(measured, rises == (expected == GROWS), detail, curves)

        return self.case(name, label, expected, settings, measure, figure)


def enlarged(setup: Setup, window: float, coarsening: int = 1, dt: float | None = None) -> Setup:
    """The same elements in a box whose walls send nothing to a receiver within `window` s.

    Farther out, where only the fastest waves can go and return, elements are longer by the factor
    `coarsening`, which must not exceed the ratio of the fastest speed to the next.
    """
    grid, degree, wavelet = setup.grid, setup.scheme.degree, setup.sources[0].wavelet
    media = [setup.model, *(setup.mesh.media.values() if setup.mesh else ())]
    directions = half_sphere(setup.ndim, 360 * setup.ndim**2)
    speeds = np.max([np.abs(group_velocities(m, directions)).max(axis=(0, 1)) for m in media], 0)  # type: ignore[arg-type]
    # The wavelet is silent until as long before its peak as it lasts after it.
    travel = window - max(0.0, 2 * wavelet.delay - wavelet.end)  # type: ignore[union-attr]
    faces: dict[str, Boundary] = dict(setup.faces)
    added = np.zeros((setup.ndim, 2), int)
    for name in [name for name, face in setup.faces.items() if face != "free"]:
        axis, high = setup.axes.index(name[0]), name[1] == "+"
        edge, size = (grid.end if high else grid.origin)[axis], degree * grid.spacing[axis]
        gaps = abs(setup.sources[0].position[axis] - edge) + np.abs(setup.receivers[:, axis] - edge)
        near, far = (
            max(0, math.ceil((speeds[axis] / slower * travel - gaps.min()) / 2 / size)) + 1
            for slower in (coarsening, 1)
        )
        added[axis, int(high)], faces[name] = degree * near, RIGID
        if far > near:
            cells = degree * math.ceil((far - near) / coarsening)
            faces[name] = Layer(np.zeros(2 * cells + 1), kappa=coarsening)
    origin = grid.origin - added[:, 0] * grid.spacing
    larger = Grid(grid.shape + added.sum(axis=1), grid.spacing, origin)
    return replace(setup, grid=larger, faces=faces, dt=dt or setup.dt)


def trace_error(run: RunResult, reference: RunResult, start: float, stop: float) -> float:
    """The largest error of displacement from `start` to `stop` s, over the reference's peak.

    It is infinite for a run that blew up before then.
    """
    if run.duration < stop - run.dt:
        return math.inf
    found, exact = run.traces.displacement, reference.traces.displacement
    count = min(found.shape[-1], exact.shape[-1])
    inside: Array = (run.traces.time[:count] >= start) & (run.traces.time[:count] <= stop)
    error = np.abs(found[..., :count] - exact[..., :count])[..., inside]
    return float(error.max() / np.abs(exact).max())
