"""Sections 5.2 to 5.4: the canyon, the kernels and the 3D model."""

from dataclasses import replace
from typing import Any

import numpy as np

from mpmlopt.forward.elements.solver import ElementSolver
from mpmlopt.forward.faces import VISCOUS
from mpmlopt.forward.setup import Setup
from mpmlopt.layers.layer import Layer, peak_damping, power_layer
from mpmlopt.runs.adjoint import PARAMETERS, sensitivity
from mpmlopt.runs.misfits import Misfit
from mpmlopt.runs.plan import Plan, steps_in
from mpmlopt.validation.cases import Case, Measurement, Resources
from mpmlopt.validation.paper import STABLE, Paper
from mpmlopt.validation.reference_runs import enlarged, trace_error

# The paper's 23 to 30 s are counted from the source's peak at 8 s.
PS_AND_SP = Misfit("traveltime", window=(31.0, 38.0), components="x")
_UNDISTORTED = 1e-3
# The paper's "much" and "far" better: a tenth of the viscous faces' error.
_FAR_BETTER = 0.1
_3D_WINDOW = 26.0


def cases(paper: Paper) -> list[Case]:
    """The claims of the three examples."""
    canyon, kernels, solid = map(paper.settings, ("canyon", "kernels", "two-layers"))
    return [
        _half_space_case(paper, canyon),
        paper.stability("xie-canyon", "canyon", STABLE, canyon),
        _trace_case(paper, "xie-kernels-trace", kernels, kernels["time"]["duration"]),
        _kernel_case(paper, kernels),
        _trace_case(paper, "xie-3d-traces", solid, _3D_WINDOW),
        paper.stability("xie-3d-energy", "3D", STABLE, solid),
    ]


def scattered_share(solver: ElementSolver, duration: float) -> float:
    """The most that a plane wave's velocity differs from the half-space's, over its own peak."""
    assert solver.injection is not None
    injection, error = solver.injection, 0.0
    some = np.flatnonzero(solver.space.moving)[::7]
    stride = max(1, steps_in(duration, solver.dt) // 40)
    times = solver.dt * stride * np.arange(1, 41)
    exact = injection.field(solver.space.coordinates[some], times, 1)
    for expected in np.moveaxis(exact * injection.total[some, None, None], -1, 0):
        solver.advance(stride)
        error = max(error, np.abs(solver.engine.field("velocity")[some] - expected).max())
    wave = injection.wave
    peak = np.abs(np.gradient(wave.wavelet(injection.times), injection.times)).max()
    return float(error / (peak * abs(wave.amplitude)))


def _half_space_case(paper: Paper, canyon: dict[str, Any]) -> Case:
    flat = {key: value for key, value in canyon.items() if key != "mesh"}

    def measure(resources: Resources) -> Measurement:
        setup = paper.file(flat).setup
        # The time scheme's own dispersion would count as scattering, so it must be of high order.
        setup = replace(setup, scheme=replace(setup.scheme, degree=8, stepping="lddrk"), dt=None)
        share = scattered_share(ElementSolver(setup, threads=resources.threads), setup.silent_from)
        agrees = share < _UNDISTORTED
        return Measurement(
            "undistorted" if agrees else "distorted", agrees, f"{share:.1e} scattered"
        )

    return paper.case("xie-canyon-absent", "plane wave", "undistorted", flat, measure)


def _viscous(setup: Setup) -> Setup:
    return replace(setup, faces={**setup.faces, **dict.fromkeys(setup.layers, VISCOUS)})


def _reference(setup: Setup, window: float) -> Setup:
    """In 3D a mesh that returns nothing is too large: this one has layers twice as thick."""
    if setup.ndim == 2:
        return enlarged(setup, window)
    grid, cells = setup.grid, setup.layers["z+"].cells
    speed = max(np.sqrt(m.stiffness[0, 0] / m.density) for m in setup.mesh.media.values())  # type: ignore[union-attr, operator]
    alpha, peak = (
        setup.layers["z+"].alpha[0],
        peak_damping(speed, 2 * cells * min(grid.spacing), 1e-6),
    )
    thick: dict[str, Layer] = dict.fromkeys(
        setup.layers, power_layer(2 * cells, peak, alpha=alpha, outer_alpha=0)
    )
    return replace(setup, faces={**setup.faces, **thick})


def _comparison(layer: float, viscous: float, detail: str) -> Measurement:
    better = layer < _FAR_BETTER * viscous
    return Measurement("far better" if better else "not far better", better, detail)


def _trace_case(paper: Paper, name: str, settings: dict[str, Any], window: float) -> Case:
    def measure(resources: Resources) -> Measurement:
        setup = paper.file(settings).setup
        *runs, reference = (
            paper.run((each, Plan(window)), resources)
            for each in (setup, _viscous(setup), _reference(setup, window))
        )
        layer, viscous = (trace_error(run, reference, 0, window) for run in runs)
        gain = 20 * np.log10(viscous / layer)
        return _comparison(
            layer, viscous, f"error {layer:.1e}, viscous {viscous:.1e}: {gain:.0f} dB"
        )

    return paper.case(name, "PML against viscous faces", "far better", settings, measure)


def _kernel_case(paper: Paper, settings: dict[str, Any]) -> Case:
    def measure(resources: Resources) -> Measurement:
        setup, end = paper.file(settings).setup, PS_AND_SP.window[1]  # type: ignore[index]
        # A wave may return anywhere in the interior, and not only to the receiver.
        corners = replace(setup, receivers=[setup.grid.origin, setup.grid.end])
        larger = replace(enlarged(corners, end), receivers=setup.receivers)
        *found, reference = (
            sensitivity(each, end, PS_AND_SP, threads=resources.threads).kernels
            for each in (setup, _viscous(setup), larger)
        )
        middles = np.stack([x.mean(axis=(1, 2)) for x in reference.coordinates], axis=-1)
        inside = ((middles > setup.grid.origin) & (middles < setup.grid.end)).all(axis=1)
        exact = reference.values[:, inside].reshape(3, -1)
        layer, viscous = (
            np.linalg.norm(each.values.reshape(3, -1) - exact, axis=1)
            / np.linalg.norm(exact, axis=1)
            for each in found
        )
        parts = zip(PARAMETERS, layer, viscous, strict=True)
        detail = ", ".join(
            f"{name} {ours:.1e} against {theirs:.1e}" for name, ours, theirs in parts
        )
        return _comparison((layer / viscous).max(), 1.0, detail)

    return paper.case("xie-kernels", "PML against viscous faces", "far better", settings, measure)
