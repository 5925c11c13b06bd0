"""Meshes so large that they return nothing, and a trace's error against them."""

import math
from dataclasses import replace

import numpy as np

from mpmlopt.forward.faces import RIGID, Boundary
from mpmlopt.forward.setup import Grid, Setup
from mpmlopt.layers.layer import Layer
from mpmlopt.media.waves import group_velocities
from mpmlopt.numerics.directions import half_sphere
from mpmlopt.runs.result import RunResult
from mpmlopt.support.arrays import Array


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
