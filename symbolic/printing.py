"""The derivation as text or LaTeX."""

import sympy as sp

from mpmlopt.symbolic.derivation import Derivation, rho

_TITLE = "The 10x10 split system of a 2D medium, with wave vector (k1, k3) and density rho"
_P, _Q = sp.symbols("P Q")


def equations(derivation: Derivation) -> list[tuple[str, sp.Symbol, sp.Expr]]:
    """Each of Gao and Huang's eqs. 25-32 as (meaning, name, expression)."""
    scale = sp.I / (sp.sqrt(2) * rho)
    rows = [
        ("qS eigenvalue, of either sign (eq. 25)", "e1", scale * sp.sqrt(_P - sp.sqrt(_Q))),
        ("qP eigenvalue, of either sign (eq. 26)", "e2", scale * sp.sqrt(_P + sp.sqrt(_Q))),
        ("eq. 27", "P", derivation.P),
        ("eq. 28", "Q", derivation.Q),
        ("de/dd in the x layer, at ratio xi (eq. 31)", "chi1", derivation.derivatives[0]),
        ("de/dd in the z layer, at ratio xi (eq. 32)", "chi3", derivation.derivatives[1]),
    ]
    return [(meaning, sp.Symbol(name), expression) for meaning, name, expression in rows]


def as_text(derivation: Derivation) -> str:
    """Assignments in SymPy's syntax."""
    blocks = [f"# {meaning}\n{name} = {value}" for meaning, name, value in equations(derivation)]
    return "\n\n".join([f"# {_TITLE}", *blocks])


def as_latex(derivation: Derivation) -> str:
    """Displayed equations, for the breqn package, which breaks the long ones into lines."""
    blocks = [f"% {_TITLE}\n% Needs \\usepackage{{amsmath,breqn}}"]
    for meaning, name, value in equations(derivation):
        lines = [(name, value)]
        if name.name.startswith("chi"):
            # A fraction cannot break across lines.
            top, bottom = sp.symbols(f"N{name.name[-1]} D{name.name[-1]}")
            lines = [(name, top / bottom), *zip((top, bottom), sp.fraction(value), strict=True)]
        displays = [
            f"\\begin{{dmath*}}\n{sp.latex(left)} = {sp.latex(right)}\n\\end{{dmath*}}"
            for left, right in lines
        ]
        blocks.append("\n".join([f"% {meaning}", *displays]))
    return "\n\n".join(blocks)
