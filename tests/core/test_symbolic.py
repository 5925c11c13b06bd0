import numpy as np
import pytest
import sympy as sp

from mpmlopt.media.named import named_medium
from mpmlopt.symbolic import derivation, generate
from mpmlopt.symbolic.derivation import CONSTANTS, DAMPINGS, WAVENUMBERS, derive, rho, xi
from mpmlopt.symbolic.proof import group_velocity_residual


def test_the_committed_formulas_are_current():
    assert generate.TARGET.read_text(encoding="utf-8") == generate.module_source()


@pytest.mark.parametrize("axis", [0, 1])
def test_the_derivatives_equal_the_group_velocity_form(axis):
    assert group_velocity_residual(derive().derivatives[axis], axis) == 0


def test_the_proof_can_fail():
    assert group_velocity_residual(derive().derivatives[0], 1) != 0


def test_the_printed_expressions_are_the_eigenvalues_and_their_derivatives(cli):
    lines = [line.split(" = ") for line in cli("derive").out.splitlines() if line[:1].isalpha()]
    symbols = {name: sp.Symbol(name) for name in ("P", "Q", "e")}
    printed = {name: sp.sympify(text, symbols) for name, text in lines}
    constants = named_medium("tti").stiffness_gpa[np.triu_indices(3)]
    point = dict(
        zip((*CONSTANTS, *WAVENUMBERS, rho, xi), (*constants, 0.6, -1.1, 2.5, 0.2), strict=True)
    )
    point |= {symbols[name]: printed[name].subs(point) for name in "PQ"}
    matrix = sp.lambdify(DAMPINGS, derivation.system_matrix().subs(point))

    def nearest(value, *dampings):
        values = np.linalg.eigvals(matrix(*dampings))
        return values[np.abs(values - value).argmin()]

    for name in ("e1", "e2"):
        value = complex(printed[name].subs(point))
        assert nearest(value, 0, 0) == pytest.approx(value)
        for chi, dampings in (("chi1", (1e-6, 2e-7)), ("chi3", (2e-7, 1e-6))):
            expected = complex(printed[chi].subs(point).subs(symbols["e"], value))
            assert (nearest(value, *dampings) - value) / 1e-6 == pytest.approx(expected, abs=1e-4)


def test_latex_has_every_equation(cli):
    latex = cli("derive", "--latex").out
    assert latex.count(r"\begin{dmath*}") == latex.count(r"\end{dmath*}") == 10
    assert r"\chi_{3} = \frac{N_{3}}{D_{3}}" in latex
