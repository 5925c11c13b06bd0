"""The ratio that the elements' own waves need, against the continuum and against a run."""

import numpy as np
import pytest
from elements_cases import ROCK, scheme

from mpmlopt.media.named import named_medium
from mpmlopt.media.random import random_medium
from mpmlopt.runs.box import box_setup, endless_faces, usual_layers
from mpmlopt.runs.check import check_setup
from mpmlopt.stability.element_waves import element_ratios, mesh_thresholds
from mpmlopt.stability.ratios import ratios


def test_a_fine_mesh_finds_the_real_backward_waves():
    medium = named_medium("vti")
    real = [axis.gao_huang_unrounded for axis in ratios(medium, epsilon=0).axes.values()]
    assert mesh_thresholds(medium, 4) == pytest.approx(real, abs=0.01)


def test_an_isotropic_medium_needs_more_at_degree_3_and_the_same_in_3d():
    flat = mesh_thresholds(ROCK.plane(), 3)
    assert flat.min() > mesh_thresholds(ROCK.plane(), 2).max()
    assert mesh_thresholds(ROCK, 3) == pytest.approx(np.full(3, flat[0]))


@pytest.mark.parametrize(("choose", "verdict"), [("recommended", "grows"), ("elements", "decays")])
def test_the_mesh_feeds_its_own_waves_below_its_threshold(choose, verdict):
    medium = random_medium(7, 2)
    chosen = element_ratios(medium) if choose == "elements" else ratios(medium).recommended
    layers = usual_layers(medium, chosen, 24, 10.0)
    setup = box_setup(medium, layers, size=12, spacing=10.0, frequency=8.0, scheme=scheme())
    assert check_setup(endless_faces(setup, "x"), duration=16).verdict == verdict


def test_reflection_is_not_measured_on_another_solver(cli):
    outcome = cli("check", "--medium", "hti", "--scheme", "elements", "--reflection")
    assert outcome.status == 2 and "finite differences" in outcome.err
