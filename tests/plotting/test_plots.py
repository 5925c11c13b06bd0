import subprocess
import sys
from types import SimpleNamespace

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

from mpmlopt.media.constructors import from_speeds, from_thomsen
from mpmlopt.media.medium import Medium
from mpmlopt.media.named import named_medium
from mpmlopt.plotting import style
from mpmlopt.plotting.derivatives import plot_derivatives
from mpmlopt.plotting.growth import plot_growth
from mpmlopt.plotting.tilt import plot_tilt
from mpmlopt.plotting.waves import plot_slowness, plot_wavefronts
from mpmlopt.support.errors import InputError

ROCK = from_speeds(3000, 1500, 2000)
WATER = from_speeds(1500, 0, 1000)


def curves(ax):
    """Each labelled line's points, without its gaps."""
    return {
        line.get_label(): line.get_xydata()[np.isfinite(line.get_xydata()).all(axis=1)]
        for line in ax.get_lines()
        if not line.get_label().startswith("_")
    }


def test_an_elliptical_medium_has_elliptical_wavefronts_and_slowness():
    medium = from_thomsen(3000, 1500, 2000, epsilon=0.22, delta=0.22)
    fronts, slowness = curves(plot_wavefronts(medium)), curves(plot_slowness(medium))
    assert list(fronts) == list(slowness) == ["qP", "qS"]
    for wave, speeds in (("qP", [3.6, 3.0]), ("qS", [1.5, 1.5])):
        assert np.hypot(*(fronts[wave] / speeds).T) == pytest.approx(1)
        assert np.hypot(*(slowness[wave] * speeds).T) == pytest.approx(1)


@pytest.mark.parametrize("layer", [0, 1])
def test_the_marks_of_a_tilted_ellipse_are_where_its_normal_opposes_the_slowness(layer):
    medium = from_thomsen(3000, 1500, 2000, epsilon=0.22, delta=0.22).rotated(30)
    drawn = curves(plot_slowness(medium, axis="xz"[layer]))
    axis, across = np.array([0.5, 0.75**0.5]), np.array([0.75**0.5, -0.5])
    normals = drawn["qP"] @ (9 * np.outer(axis, axis) + 3.6**2 * np.outer(across, across))
    expected = drawn["qP"][(normals * drawn["qP"])[:, layer] < 0]
    assert len(drawn) == 3
    assert drawn[f"backward in the {'xz'[layer]} layers"] == pytest.approx(expected)


def test_three_planes_show_the_speeds_along_each_axis():
    axes = plot_slowness(named_medium("quasi-vti"))
    c = {"x": 16.5, "y": 16.5, "z": 6.2}
    for ax, plane in zip(axes, ("xy", "xz", "yz"), strict=True):
        assert ax.get_xlabel() == f"slowness along {plane[0]} (s/km)"
        assert curves(ax)["qP"][[720, 0], [0, 1]] == pytest.approx(
            [c[name] ** -0.5 for name in plane], rel=1e-4
        )


def test_no_chord_joins_two_waves_that_cross():
    for line in plot_wavefronts(named_medium("quasi-vti"))[1].get_lines():
        assert np.nanmax(np.hypot(*np.diff(line.get_xydata(), axis=0).T)) < 0.05


def test_a_fluid_has_one_wave():
    for ax in plot_wavefronts(WATER):
        assert list(curves(ax)) == ["qP"]
        assert np.hypot(*curves(ax)["qP"].T) == pytest.approx(1.5)
    assert plot_derivatives(WATER).shape == (3,)


def test_a_wave_that_comes_to_rest_leaves_the_rest_visible():
    ax = plot_slowness(from_thomsen(3000, 0, 2000, epsilon=0.3, delta=0.1))
    assert 1 < ax.get_xlim()[1] < 10


def test_isotropic_derivatives_follow_the_closed_form():
    x, z = plot_derivatives(ROCK.plane(), ratios=(0.1, 0.3))
    for ax, ratio, along in ((x, 0.1, np.sin), (z, 0.3, np.cos)):
        for name, shown in (("qP", ratio), ("qS", ratio), ("qS, plain PML", 0)):
            angle, chi = curves(ax)[name].T
            assert chi == pytest.approx(-shown - (1 - shown) * along(np.radians(angle)) ** 2)


def test_the_paper_s_ratios_bring_the_curves_to_its_epsilon():
    x, z = plot_derivatives(named_medium("hti"))
    assert "0.108" in x.get_title()
    assert "below the threshold, 0.218" in x.get_title()
    assert "threshold" not in z.get_title()
    for ax in (x, z):
        assert -0.0062 < curves(ax)["qS"][:, 1].max() <= -0.005


def test_maps_have_the_polar_angle_down_and_the_azimuth_across():
    axes = plot_derivatives(ROCK, ratios=0, axis="y")
    angles = np.radians(np.arange(0.75, 180, 1.5))
    for ax in axes:
        assert ax.images[0].get_extent() == [0, 180, 180, 0]
        expected = -(np.outer(np.sin(angles), np.sin(angles)) ** 2)
        assert np.abs(ax.images[0].get_array() - expected).max() < 1e-9


def test_zinc_grows_at_the_paper_s_ratio_and_not_at_ours():
    drawn = curves(plot_growth(named_medium("zinc"), axis="z"))
    plain, paper, ours = (points[:, 1] for points in drawn.values())
    # Short waves grow at (static bound - ratio)/(1 - static bound); the bound is 0.07671.
    assert plain[-1] == pytest.approx(0.07671 / (1 - 0.07671), abs=2e-4)
    assert paper[-1] == pytest.approx((0.07671 - 0.006) / (1 - 0.07671), abs=2e-4)
    assert ours.max() < 0


def test_short_waves_grow_at_the_eigenvalue_derivative_in_3d():
    ax = plot_growth(named_medium("triclinic"), ratios=0, axis="x")
    chi = (0.48726 - 0.005) / (1 - 0.48726)
    assert curves(ax)["ratio 0 (plain PML)"][-1, 1] == pytest.approx(chi, rel=0.01)


def test_tilt_passes_through_the_paper_s_media():
    x, z = map(curves, plot_tilt(named_medium("hti"), tilts=[0, 30, 90]))
    assert x["Gao-Huang"][:, 1] == pytest.approx([0.108, 0.157, 0.259])
    assert z["threshold"][:, 1] == pytest.approx([0.25495, 0.25402, 0.21774], abs=2e-4)


def test_given_axes_are_used_and_counted():
    ax = Figure().subplots()
    assert plot_slowness(ROCK.plane(), ax=ax) is ax
    with pytest.raises(InputError, match="needs 3 Matplotlib axes"):
        plot_slowness(ROCK, ax=ax)


def test_a_name_stays_text_and_an_assumed_density_shows(tmp_path):
    medium = Medium(ROCK.plane().stiffness, name=r"$\frac{$ <b>")
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        before = dict(matplotlib.rcParams)
        style.save_figure(plot_slowness(medium), tmp_path / "a.svg")
        assert dict(matplotlib.rcParams) == before
    text = (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert r"$\frac{$ &lt;b&gt; (density 1000 kg/m³ assumed)" in text


def test_a_notebook_shows_a_new_figure_once_after_its_cell(monkeypatch):
    waiting, shown = [], []
    events = SimpleNamespace(
        register=lambda _, call: waiting.append(call),
        unregister=lambda _, call: waiting.remove(call),
    )
    shell = SimpleNamespace(kernel=None, events=events)
    display = SimpleNamespace(display_png=lambda data, raw: shown.append(data))
    Figure()  # Matplotlib looks for IPython once, and must not meet the stand-in.
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setitem(sys.modules, "IPython.display", display)
    style.panels(None)
    monkeypatch.delitem(sys.modules, "IPython")
    waiting[0]()
    assert not waiting
    assert shown[0].startswith(b"\x89PNG")


def test_the_command_needs_no_pyplot(tmp_path):
    script = (
        "import sys; from mpmlopt.cli.main import main;"
        "status = main(['plot', 'wavefronts', '--medium', 'hti', '-o', sys.argv[1]]);"
        "sys.exit(status or 'matplotlib.pyplot' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path / "a.PDF"], check=True)
    assert (tmp_path / "a.PDF").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("slowness -o a.doc", "end it with one of .png"),
        ("slowness -o a", "end it with one of .png"),
        ("slowness --axis y -o a.png", "choose from x, z"),
        ("slowness --dpi 1e6 -o a.png", "--dpi must lie"),
        ("growth --ratios 1,2,3 -o a.png", "one for each of x, z"),
        ("growth --ratio -1 -o a.png", "0 or more"),
        ("derivatives --ratios best -o a.png", "choose from gao-huang"),
        ("fronts -o a.png", "wavefronts"),
    ],
)
def test_bad_flags_are_refused_and_write_nothing(cli, tmp_path, monkeypatch, words, message):
    monkeypatch.chdir(tmp_path)
    outcome = cli("plot", *words.split(), "--medium", "hti")
    assert outcome.status == 2
    assert message in outcome.err
    assert not list(tmp_path.iterdir())
