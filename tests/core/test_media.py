import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from mpmlopt.media import voigt
from mpmlopt.media.medium import Medium
from mpmlopt.media.named import named_medium
from mpmlopt.media.random import random_medium
from mpmlopt.media.waves import group_velocities, phase_velocities, speed_range, wave_count
from mpmlopt.numerics.directions import half_sphere
from mpmlopt.support.errors import InputError, InputWarning

ZINC = [[165, 50, 0], [50, 62, 0], [0, 0, 39.6]]
WATER = [[2.25, 2.25, 0], [2.25, 2.25, 0], [0, 0, 0]]


def changed(row, column, value, mirrored=True):
    matrix = np.array(ZINC, dtype=float)
    matrix[row, column] = value
    if mirrored:
        matrix[column, row] = value
    return matrix


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        (changed(0, 1, 60, mirrored=False), "not symmetric .C13 = 60, C31 = 50"),
        (changed(2, 2, np.nan), "not finite: C55 is nan"),
        (changed(1, 2, np.inf), "not finite: C35"),
        (changed(2, 2, -1), "C55 = -1 GPa is negative"),
        (changed(0, 1, 102), "C13 = 102 is too large beside C11 = 165, C33 = 62"),
        (np.zeros((3, 3)), "all zeros"),
        (np.eye(4), "3x3 matrix"),
        ([[1, 2], [3]], "real numbers"),
        (np.eye(3) * 1j, "real numbers"),
    ],
)
def test_a_bad_stiffness_is_refused_with_its_cause(matrix, cause):
    with pytest.raises(InputError, match=cause):
        Medium.from_gpa(matrix)


def test_tilting_hti_by_30_degrees_gives_the_papers_tti():
    tilted = named_medium("hti").rotated(30).stiffness_gpa
    assert tilted == pytest.approx(named_medium("tti").stiffness_gpa, abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_three_angles_turn_the_tensor_as_scipy_does(seed):
    medium, angles = random_medium(5 * seed, 3), np.random.default_rng(seed).uniform(-180, 180, 3)
    r = Rotation.from_euler("xyz", angles, degrees=True).as_matrix()
    expected = voigt.from_tensor(np.einsum("ia,jb,kc,ld,abcd->ijkl", r, r, r, r, medium.tensor))
    assert medium.rotated(*angles).stiffness == pytest.approx(expected, abs=1e-3)


def test_a_tilt_commutes_with_cutting_the_plane():
    medium = named_medium("quasi-vti")
    assert medium.rotated(25).plane().stiffness == pytest.approx(
        medium.plane().rotated(25).stiffness, abs=1e-3
    )


@pytest.mark.parametrize(
    ("plane", "diagonal"),
    [("xz", [16.5, 6.2, 3.96]), ("yz", [16.5, 6.2, 4.96]), ("xy", [16.5, 16.5, 5.96])],
)
def test_each_plane_takes_its_own_constants(plane, diagonal):
    cut = named_medium("quasi-vti").plane(plane)
    assert (cut.axes, np.diag(cut.stiffness_gpa)) == (plane, pytest.approx(diagonal))


def test_a_plane_that_is_no_mirror_gets_a_warning():
    with pytest.warns(InputWarning, match="not a mirror plane"):
        named_medium("triclinic").plane()


def test_speeds_along_the_axes_are_those_of_the_constants():
    speeds = phase_velocities(Medium.from_gpa(ZINC, 7100), [[2, 0], [0, 1]])
    assert speeds == pytest.approx(np.sqrt(np.array([[165, 39.6], [62, 39.6]]) * 1e9 / 7100))


@pytest.mark.parametrize("ndim", [2, 3])
def test_group_velocity_is_the_gradient_of_the_frequency(ndim):
    medium, k = random_medium(0, ndim), half_sphere(ndim, 9)

    def omega(k):
        return phase_velocities(medium, k) * np.linalg.norm(k, axis=-1, keepdims=True)

    gradient = [(omega(k + step) - omega(k - step)) / 2e-6 for step in 1e-6 * np.eye(ndim)]
    assert group_velocities(medium, k) == pytest.approx(np.stack(gradient, axis=-1), abs=1e-3)


def test_a_turned_fluid_is_still_a_fluid():
    water = Medium.from_gpa(WATER, 1000).rotated(33)
    assert (wave_count(water), water.is_isotropic) == (1, True)
    assert speed_range(water) == pytest.approx((1500, 1500))


def test_speeds_need_a_density():
    with pytest.raises(InputError, match="density"):
        phase_velocities(Medium.from_gpa(ZINC), [1, 0])
