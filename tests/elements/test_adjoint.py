"""The rebuilt forward field, and kernels against finite differences of the misfit."""

from dataclasses import replace

import numpy as np
import pytest
from elements_cases import ROCK, box, layer, run
from forward_helpers import shown

from mpmlopt.forward.elements.rebuild import Rebuild
from mpmlopt.forward.elements.solver import ElementSolver
from mpmlopt.forward.faces import faces_of
from mpmlopt.forward.output import Traces
from mpmlopt.media.gridded import GriddedModel
from mpmlopt.media.random import random_medium
from mpmlopt.media.rheology import Zener
from mpmlopt.plotting.mesh import plot_kernels
from mpmlopt.runs.adjoint import PARAMETERS, sensitivity
from mpmlopt.runs.misfits import Misfit
from mpmlopt.support.errors import InputError

SHIFTED = layer(8, alpha=40.0, outer_alpha=0.0)
DURATION = 0.32


def rebuild_error(boundary, **options):
    solver = ElementSolver(box(boundary, precision="float64"))
    inner = np.unique(solver.space.nodes[solver.space.interior.elements])
    with Rebuild(solver, **options) as rebuild:
        kept = []
        for _ in range(20):
            kept.append(solver.engine.field("velocity")[inner])
            rebuild.record(25)
        rebuild.turn()
        errors = []
        for original in kept[::-1]:
            rebuild.back(25)
            errors.append(np.abs(rebuild.engine.field("velocity")[inner] + original).max())
        return max(errors) / np.abs(kept).max(), rebuild.on_disk


@pytest.mark.parametrize("boundary", [SHIFTED, "viscous"])
def test_the_rebuilt_field_matches(boundary, tmp_path):
    error, on_disk = rebuild_error(boundary)
    assert shown(error) < 1e-12 and not on_disk
    assert rebuild_error(boundary, memory=1e4, folder=tmp_path) == (error, True)


def perturbed(ndim, parameter="vp", change=0.0):
    """The medium, changed by a share in one element's cells."""
    cells = 24 if ndim == 2 else 16
    fields = {"vp": 3000.0, "vs": 1700.0, "density": 2500.0}
    fields = {name: np.full([cells] * ndim, value) for name, value in fields.items()}
    fields[parameter][(slice(cells // 2 - 4, cells // 2),) * ndim] *= 1 + change
    model = GriddedModel.from_speeds(**fields)
    faces = faces_of(model.axes, SHIFTED) | {"z-": "free"}
    return box(faces, ndim, cells, model=model, dt=1e-3, precision="float64")


def prediction_errors(ndim, kind, parameters=PARAMETERS):
    setup = perturbed(ndim)
    own = run(setup, DURATION).traces()
    observed = Traces(own.time, 0.9 * np.roll(own.velocity, 4, axis=-1))
    misfit = {
        "waveform": Misfit("waveform", observed),
        "traveltime": Misfit("traveltime", observed, window=(0.1, 0.3)),
        "delay": Misfit("traveltime", window=(0.1, 0.3), components="x"),
    }[kind]
    result = sensitivity(setup, DURATION, misfit)
    middles = np.stack([x.reshape(len(x), -1).mean(axis=1) for x in result.kernels.coordinates], 1)
    element = np.abs(middles + 20).sum(axis=1).argmin()

    def value(parameter, change):
        traces = run(perturbed(ndim, parameter, change), DURATION).traces()
        if kind != "delay":
            return misfit.evaluate(traces, setup.axes)[0]
        return delay_behind(own, traces, setup.axes)

    errors = []
    for parameter in parameters:
        kernel = result.kernels.values[PARAMETERS.index(parameter), element]
        slope = (value(parameter, 1e-3) - value(parameter, -1e-3)) / 2e-3
        errors.append(abs((kernel * result.volume[element]).sum() / slope - 1))
    return errors, result


def delay_behind(own, traces, axes):
    """The x components' summed delay, from misfits against traces that come 2 samples early."""
    early = Traces(own.time, np.roll(own.velocity, -2, axis=-1))
    total = 0.0
    for n in range(len(own.velocity)):
        one = Misfit(
            "traveltime", Traces(early.time, early.velocity[[n]]), window=(0.1, 0.3), components="x"
        )
        total += np.sqrt(2 * one.evaluate(Traces(traces.time, traces.velocity[[n]]), axes)[0])
    return total


@pytest.mark.parametrize("kind", ["waveform", "traveltime", "delay"])
def test_kernels_predict_the_change_of_the_misfit(kind):
    errors, result = prediction_errors(2, kind)
    assert shown(max(errors)) < 1e-3 and result.rebuild_error < 1e-10
    if kind == "delay":
        assert len(plot_kernels(result)) == 3 and "density" in str(result)


def test_a_3d_kernel():
    assert shown(max(prediction_errors(3, "waveform", ["vs"])[0])) < 1e-3


@pytest.mark.parametrize(
    ("setup", "message"),
    [
        (box(SHIFTED, model=random_medium(0, 2), frequency=5), "isotropic"),
        (
            box(
                SHIFTED,
                model=ROCK.plane().attenuating(Zener(50, 50, moduli="relaxed", frequency=9)),
            ),
            "attenuation",
        ),
        (replace(box(SHIFTED), receivers=()), "needs receivers"),
    ],
)
def test_refusals(setup, message):
    with pytest.raises(InputError, match=message):
        sensitivity(setup, DURATION, Misfit("traveltime"))
