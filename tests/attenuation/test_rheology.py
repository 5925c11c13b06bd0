"""The laws of attenuation, against the closed forms that define them."""

import numpy as np
import pytest

from mpmlopt.media.attenuation import Attenuation
from mpmlopt.media.constructors import from_speeds
from mpmlopt.media.medium import Medium
from mpmlopt.media.rheology import KelvinVoigt, RelaxationTimes, Zener
from mpmlopt.media.rotation import rotate_stiffness, rotation_matrix
from mpmlopt.support.errors import InputError

ROCK = from_speeds(4000, 2000, 2100)
VTI = Medium.from_gpa([[51, -5, 0], [-5, 37, 0], [0, 0, 11]], 2200)
SET_A = [(0.0325305, 0.0311465), (0.0032530, 0.0031146)]
SET_B = [(0.0332577, 0.0304655), (0.0033257, 0.0030465)]


def quality(medium, frequency):
    moduli = medium.stiffness_at(frequency)[..., [0, -1], [0, -1]]
    return moduli.real / moduli.imag


@pytest.mark.parametrize("medium", [ROCK, ROCK.plane()])
@pytest.mark.parametrize("moduli", ["relaxed", "unrelaxed"])
@pytest.mark.parametrize("band", [(9, 11), (5, 40), (1, 100), (0.01, 100)])
@pytest.mark.parametrize("q", [(133, 67), (15, 10), (50, 120)])
def test_q_holds_over_the_band(medium, moduli, band, q):
    lossy = medium.attenuating(Zener(*q, band=band, moduli=moduli))
    assert np.abs(quality(lossy, np.geomspace(*band, 200)) / q - 1).max() < 0.03
    stated = lossy.relaxed() if moduli == "relaxed" else lossy.instantaneous()
    assert stated.stiffness == pytest.approx(medium.stiffness)


@pytest.mark.parametrize(
    "law",
    [
        KelvinVoigt(30, 20, frequency=15),
        Zener(30, 20, frequency=15, moduli="relaxed"),
        Zener(30, 20, frequency=15, band=(1, 500), mechanisms=1, moduli="unrelaxed"),
        Zener(30, 20, frequency=15, band=(1, 500), mechanisms=2, moduli="unrelaxed"),
    ],
)
def test_too_few_mechanisms_hold_q_at_the_reference_frequency(law):
    lossy = ROCK.attenuating(law)
    assert quality(lossy, 15) == pytest.approx([30, 20], rel=1e-3)
    assert "at 15 Hz" in lossy.read_as


def test_retardation_times():
    moduli = ROCK.attenuating(KelvinVoigt.from_times(1e-4, 2e-4)).stiffness_at(7.0)
    expected = np.diag(ROCK.stiffness)[[0, 5]] * (1 + 14j * np.pi * np.array([1e-4, 2e-4]))
    assert np.diag(moduli)[[0, 5]] == pytest.approx(expected)


@pytest.mark.parametrize("moduli", ["relaxed", "unrelaxed"])
def test_pings_two_modes(moduli):
    def chi(pairs):
        strain, stress = np.array(pairs).T
        relaxed = np.mean((1 + 80j * np.pi * strain) / (1 + 80j * np.pi * stress))
        return relaxed if moduli == "relaxed" else relaxed / np.mean(strain / stress)

    bulk, shear = 33 * chi(SET_A), 11 * chi(SET_B)
    coupling = -5 + 22 - 44 + bulk - shear
    expected = [[7 + bulk + shear, coupling, 0], [coupling, -7 + bulk + shear, 0], [0, 0, shear]]
    lossy = VTI.attenuating(RelaxationTimes(SET_A, SET_B, moduli=moduli))
    assert lossy.stiffness_at(40) / 1e9 == pytest.approx(np.array(expected))


@pytest.mark.parametrize(
    "law", [KelvinVoigt(30, 20, frequency=15), RelaxationTimes(SET_A, [], moduli="relaxed")]
)
def test_attenuation_turns_and_is_cut_with_its_medium(law):
    lossy = Medium(ROCK.stiffness * np.diag([0.3, 0, 0.1, 0, 0.2, 0]) + ROCK.stiffness)
    lossy = lossy.attenuating(law)
    turned = rotate_stiffness(lossy.stiffness_at(9), rotation_matrix("y", (25,)))
    for cut in (lossy.rotated(25).plane(), lossy.plane().rotated(25)):
        assert cut.stiffness_at(9) == pytest.approx(turned[::2, ::2])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Zener(0.01, 20, frequency=1, moduli="relaxed"), "not 1/Q"),
        (lambda: Zener(np.nan, 20, frequency=1, moduli="relaxed"), "at least 2"),
        (lambda: Zener(30, 20, moduli="relaxed"), "needs the frequency"),
        (lambda: Zener(30, 20, frequency=1, mechanisms=3, moduli="relaxed"), "need the band"),
        (lambda: Zener(30, 20, band=(9, 1), moduli="relaxed"), "low and a higher"),
        (lambda: Zener(30, 20, frequency=1, moduli="fast"), "relaxed, unrelaxed"),
        (lambda: Zener([30, 40], 20, frequency=1, moduli="relaxed"), "one number"),
        (lambda: KelvinVoigt(100, 20, frequency=1), "at most 3 times Qs"),
        (lambda: RelaxationTimes([(1, 2)], [], moduli="relaxed"), "strain time first"),
    ],
)
def test_bad_laws_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        ROCK.attenuating(make())


def test_a_medium_that_would_collapse_or_gain_energy_is_refused():
    nearly_singular = Medium.from_gpa([[4, 8.8, 0], [8.8, 20, 0], [0, 0, 2]])
    with pytest.raises(InputError, match="collapse"):
        nearly_singular.attenuating(Zener(5, 5, frequency=1, moduli="unrelaxed"))
    with pytest.raises(InputError, match="feed"):
        Medium(VTI.stiffness, attenuation=Attenuation(np.ones(1), -0.1 * VTI.stiffness[None]))
