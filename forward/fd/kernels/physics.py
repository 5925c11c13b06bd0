"""The equations at one point, on anything that supports arithmetic.

`terms[a][i]` is dt·∂_a v_i in a cell, or dt·∂_a σ_ia on a node. Rates are multiplied by dt too.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from mpmlopt.media import voigt

Numbers = Sequence[Any]
Terms = Sequence[Numbers]
# Like a list. Reading an item loads it and setting one stores it, so that few are live at once.
Stored = Any
# A pivot below this share of the largest modulus is a fluid's missing stiffness.
_SINGULAR = 1e-6
_TINY = 1e-30


class Damping(NamedTuple):
    """What the layer across one axis adds: to that axis (d/κ), to the others, and each times α."""

    own: Any
    cross: Any
    own_alpha: Any
    cross_alpha: Any
    inverse_kappa: Any


class Newton(NamedTuple):
    """ρ·∂t v = div σ."""

    buoyancy: Any

    def change(self, m: int, terms: Terms) -> Any:
        """The change of the m-th velocity in a step."""
        return self.buoyancy * sum(forces[m] for forces in terms)

    def energy(self, velocity: Numbers, terms: Terms) -> Any:
        """½ρ·v(t)·v(t − dt)."""
        earlier = [v - self.change(m, terms) for m, v in enumerate(velocity)]
        return _dot(velocity, earlier) * (0.5 / self.buoyancy)


class Hooke(NamedTuple):
    """∂t σ = C·∂t ε, with a Voigt matrix."""

    stiffness: Terms

    def change(self, m: int, terms: Terms) -> Any:
        """The change of the m-th stress in a step."""
        pairs = voigt.PAIRS[len(terms)]
        strain = [terms[i][j] if i == j else terms[i][j] + terms[j][i] for i, j in pairs]
        return _dot(self.stiffness[m], strain)

    def energy(self, stress: Numbers, terms: Terms) -> Any:
        """½σ·C⁻¹·σ, by Gaussian elimination that skips the pivots a fluid lacks."""
        matrix, stress, twice = [list(row) for row in self.stiffness], list(stress), 0
        scale = matrix[0][0] + matrix[1][1]
        for k, row in enumerate(matrix):
            if row[k] == 0:
                continue
            inverse = row[k].if_above(_SINGULAR * scale, 1 / row[k], 0)
            twice += stress[k] * (stress[k] * inverse)
            for m in range(k + 1, len(row)):
                factor = row[m] * inverse
                stress[m] -= factor * stress[k]
                matrix[m][m:] = [matrix[m][n] - factor * row[n] for n in range(m, len(row))]
        return 0.5 * twice


Law = Newton | Hooke


def plain(law: Law, values: Stored, terms: Terms) -> None:
    """Advance the values outside the layers."""
    for m in range(len(values)):
        values[m] += law.change(m, terms)


def split(
    law: Law, values: Stored, terms: Terms, parts: Sequence[Stored], layers: Sequence[Damping]
) -> None:
    """Advance the values and their parts: (∂t + d_a)·part_a = the terms along a.

    The last axis's part is not stored: it is what the others leave of the value.
    """
    axes = range(len(layers))
    steps = [_trapezoid(_shared(layers, a, "own", "cross")) for a in axes]
    along = [[terms[a] if b == a else [0] * len(axes) for b in axes] for a in axes]
    for m in range(len(values)):
        old = [part[m] for part in parts]
        old.append(values[m] - sum(old))
        new = [steps[a](old[a], law.change(m, along[a])) for a in axes]
        for a, part in enumerate(parts):
            part[m] = new[a]
        values[m] = sum(new)


def unsplit(
    law: Law, values: Stored, terms: Terms, memory: Sequence[Stored], layers: Sequence[Damping]
) -> None:
    """Advance the values and memory: ∂_a becomes (∂_a − ψ·d/κ)/κ, where (∂t + α + d/κ)·ψ = ∂_a."""
    stretched: list[list[Any]] = [[] for _ in layers]
    for a, layer in enumerate(layers):
        damping = _shared(layers, a, "own", "cross")
        alpha = _shared(layers, a, "own_alpha", "cross_alpha") / (damping + _TINY)
        step, half = _trapezoid(damping + alpha), 0.5 * damping
        for i, term in enumerate(terms[a]):
            old = memory[a][i]
            memory[a][i] = new = step(old, term)
            stretched[a].append((term - half * (old + new)) * layer.inverse_kappa)
    plain(law, values, stretched)


ABSORBERS = {"split": split, "unsplit": unsplit}


def memory_shape(form: str, ndim: int, components: int) -> tuple[int, int]:
    """The rows and columns of the variables that a layer keeps at each point."""
    return (ndim - 1, components) if form == "split" else (ndim, ndim)


def _trapezoid(decay: Any) -> Callable[[Any, Any], Any]:
    """One step of (∂t + decay)·value = forcing, as a function of the value and the forcing."""
    gain = 1 / (1 + 0.5 * decay)
    return lambda value, forcing: value + gain * (forcing - decay * value)


def _shared(layers: Sequence[Damping], axis: int, own: str, cross: str) -> Any:
    """The sum over the layers that overlap here, as in `mpmlopt.layers.stretch.combine`."""
    return sum(getattr(layer, own if b == axis else cross) for b, layer in enumerate(layers))


def _dot(left: Numbers, right: Numbers) -> Any:
    return sum(a * b for a, b in zip(left, right, strict=True))
