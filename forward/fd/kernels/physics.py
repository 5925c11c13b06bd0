"""The equations at one point, on anything that supports arithmetic.

`terms[a][i]` is dt·∂_a v_i in a cell, or dt·∂_a σ_ia on a node. Rates are multiplied by dt too.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from mpmlopt.media import voigt

Numbers = Sequence[Any]
Terms = Sequence[Numbers]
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

    def change(self, terms: Terms) -> Numbers:
        """The change of velocity in a step."""
        return [self.buoyancy * sum(forces) for forces in zip(*terms, strict=True)]

    def energy(self, velocity: Numbers, terms: Terms) -> Any:
        """½ρ·v(t)·v(t − dt)."""
        earlier = [v - change for v, change in zip(velocity, self.change(terms), strict=True)]
        return _dot(velocity, earlier) * (0.5 / self.buoyancy)


class Hooke(NamedTuple):
    """∂t σ = C·∂t ε, with a Voigt matrix."""

    stiffness: Terms

    def change(self, terms: Terms) -> Numbers:
        """The change of stress in a step."""
        pairs = voigt.PAIRS[len(terms)]
        strain = [terms[i][j] if i == j else terms[i][j] + terms[j][i] for i, j in pairs]
        return [_dot(row, strain) for row in self.stiffness]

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


def plain(law: Law, values: Numbers, terms: Terms) -> Numbers:
    """The new values outside the layers."""
    return [value + change for value, change in zip(values, law.change(terms), strict=True)]


def split(
    law: Law, values: Numbers, terms: Terms, parts: Terms, layers: Sequence[Damping]
) -> tuple[Numbers, Terms]:
    """The new values and parts, from (∂t + d_a)·part_a = the terms along a, by trapezoids.

    The last axis's part is not stored: it is what the others leave of the value.
    """
    rest = [value - sum(stored) for value, *stored in zip(values, *parts, strict=True)]
    new = []
    for a, old in enumerate([*parts, rest]):
        changes = law.change([row if b == a else [0] * len(row) for b, row in enumerate(terms)])
        new.append(_trapezoid(old, _shared(layers, a, "own", "cross"), changes))
    return [sum(pieces) for pieces in zip(*new, strict=True)], new[:-1]


def unsplit(
    law: Law, values: Numbers, terms: Terms, memory: Terms, layers: Sequence[Damping]
) -> tuple[Numbers, Terms]:
    """The new values and memory: ∂_a becomes (∂_a − ψ·d/κ)/κ, with (∂t + α + d/κ)·ψ = ∂_a."""
    stretched, new = [], []
    for a, layer in enumerate(layers):
        damping = _shared(layers, a, "own", "cross")
        decay = damping + _shared(layers, a, "own_alpha", "cross_alpha") / (damping + _TINY)
        new.append(_trapezoid(memory[a], decay, terms[a]))
        half, steps = 0.5 * damping, zip(terms[a], memory[a], new[a], strict=True)
        stretched.append([(t - half * (old + psi)) * layer.inverse_kappa for t, old, psi in steps])
    return plain(law, values, stretched), new


ABSORBERS = {"split": split, "unsplit": unsplit}


def memory_shape(form: str, ndim: int, components: int) -> tuple[int, int]:
    """The rows and columns of the variables that a layer keeps at each point."""
    return (ndim - 1, components) if form == "split" else (ndim, ndim)


def _trapezoid(values: Numbers, decay: Any, forcing: Numbers) -> Numbers:
    """One step of (∂t + decay)·value = forcing."""
    gain = 1 / (1 + 0.5 * decay)
    return [v + gain * (f - decay * v) for v, f in zip(values, forcing, strict=True)]


def _shared(layers: Sequence[Damping], axis: int, own: str, cross: str) -> Any:
    """The sum over the layers that overlap here, as in `mpmlopt.layers.stretch.combine`."""
    return sum(getattr(layer, own if b == axis else cross) for b, layer in enumerate(layers))


def _dot(left: Numbers, right: Numbers) -> Any:
    return sum(a * b for a, b in zip(left, right, strict=True))
