"""Attenuation and the solver's variants in run files, and the cases of Wang et al. (2019)."""

import numpy as np
import pytest
from forward_helpers import misfit
from runs_samples import small, write_run

from mpmlopt.runs.driver import simulate
from mpmlopt.runs.run_file import read_run, run_from_mapping
from mpmlopt.support.errors import InputError

LAW = {"rheology": "kelvin-voigt", "qp": 30, "qs": 20, "frequency": 10}
ROCK = {"vp": 3000, "vs": 1800, "rho": 2000}
NEARLY = {
    "scheme": {"derivative": "staggered", "layer_form": "nearly"},
    "layers": {"ratios": 0},
    "medium": None,
}


def test_q_from_a_file_gives_the_run_of_a_uniform_medium(tmp_path):
    np.save(tmp_path / "vp.npy", np.full((30, 24), 3000.0))
    np.save(tmp_path / "qs.npy", np.full((30, 24), 20.0))
    model = ROCK | {"vp": "vp.npy", "attenuation": LAW | {"qs": "qs.npy"}}
    gridded = read_run(write_run(tmp_path, small(model=model, **NEARLY)))
    medium = ROCK | {"plane": "xz", "attenuation": LAW}
    uniform = run_from_mapping(small(**NEARLY) | {"medium": medium})
    one, other = (simulate(run.setup, run.plan) for run in (gridded, uniform))
    assert misfit(one.traces.velocity, other.traces.velocity) < 1e-4
    assert "nearly layers of 10, order 16, standard grid" in str(one)


def test_q_of_another_shape_is_refused():
    model = ROCK | {"vp": np.full((30, 24), 3000.0), "attenuation": LAW | {"qs": [20, 30]}}
    with pytest.raises(InputError, match=r"\[model\]: attenuation: each Q .* \(30, 24\)"):
        run_from_mapping(small(model=model, **NEARLY))


def test_the_nearly_pml_reflects_about_a_thousandth(cli, tmp_path):
    outcome = cli("validate", "wang-homogeneous-zener-nearly", "--json", "-o", tmp_path)
    assert (outcome.status, outcome.json["cases"][0]["agrees"]) == (0, True)
    curves = np.genfromtxt(
        tmp_path / "wang-homogeneous-zener-nearly.csv", delimiter=",", names=True
    )
    assert 1e-5 < np.abs(curves["error"]).max() < 1e-3
    assert (tmp_path / "wang-homogeneous-zener-error.png").exists()


def test_marmousi_is_skipped_without_its_files(cli, tmp_path):
    outcome = cli("validate", "wang-marmousi-kv", "--json", "-o", tmp_path)
    assert outcome.status == 0
    assert {(case["measured"], case["agrees"]) for case in outcome.json["cases"]} == {
        ("skipped", None)
    }
    empty = cli("validate", "wang-marmousi-kv", "--marmousi", tmp_path, "-o", tmp_path)
    assert (empty.status, "one .vp" in empty.err) == (2, True)
