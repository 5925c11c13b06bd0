"""Spectral elements in depth, which may span several layers.

The field has degree n and the traction degree n - 1, and every term but the depth derivative is
projected on degree n - 1. Within one medium that is Gauss collocation: the element's impedance is
exact, so no mesh reflects, and its propagator is the [n/n] Padé approximant. Across thin layers
it averages the quantities that Backus averages.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from mpmlopt.media.medium import Medium
from mpmlopt.media.stack import is_fluid
from mpmlopt.numerics.lobatto import lobatto
from mpmlopt.support.arrays import Array


class Material(NamedTuple):
    """The equation ∂_j(moduli[j, l] ∂_l u) + Ω²·inertia·u = 0, whose moduli may be complex.

    In a solid u is the displacement. In a fluid it is one potential, whose gradient is the density
    times the displacement: displacements would give a fluid spurious modes.
    """

    moduli: Array
    inertia: float

    @property
    def components(self) -> int:
        """How many unknowns a node has."""
        return self.moduli.shape[-1]


def material_of(medium: Medium, modulus: float, density: float) -> Material:
    """`medium`, in units of `modulus` (Pa) and `density` (kg/m³)."""
    assert medium.density is not None
    if is_fluid(medium):
        mobility = np.eye(medium.ndim)[..., None, None] * density / medium.density
        return Material(mobility, modulus / medium.stiffness[0, 0])
    return Material(medium.tensor.transpose(1, 3, 0, 2) / modulus, medium.density / density)


@dataclass(frozen=True)
class Element:
    """Consecutive `materials` with their `lengths`, which are complex beyond an open end."""

    materials: tuple[Material, ...]
    lengths: Array
    degree: int

    @property
    def components(self) -> int:
        """How many unknowns a node has."""
        return self.materials[0].components

    def matrices(self) -> tuple[Array, Array]:
        """The stiffness [j, l] that couples the derivatives along axes j and l, and the mass."""
        moduli = np.array([material.moduli for material in self.materials])
        inertia = np.array([material.inertia for material in self.materials])
        identity = np.eye(self.components)
        compliance = np.linalg.inv(moduli[:, -1, -1])
        coupling = compliance[:, None] @ moduli[:, -1]
        # What is left of the moduli where no traction acts on horizontal planes.
        membrane = moduli - moduli[:, :, -1, None] @ coupling[:, None]
        projection, slope = (np.kron(matrix, identity) for matrix in _operators(self.degree))
        products = self._products()

        def moments(field: Array) -> Array:
            blocks = np.einsum("sab,s...ik->...aibk", products, field)
            return blocks.reshape(*field.shape[1:-2], len(slope), len(slope))

        strains = moments(coupling) @ projection
        strains[-1] = slope
        tractions = np.linalg.solve(moments(compliance)[None], strains)
        stiffness = strains.swapaxes(1, 2)[:, None] @ tractions
        stiffness[:-1, :-1] += projection.T @ moments(membrane[:, :-1, :-1]) @ projection
        return stiffness, projection.T @ moments(inertia[:, None, None] * identity) @ projection

    def _products(self) -> Array:
        """∫ P_a·P_b dz over each material, for the Legendre polynomials below the degree."""
        basis = lobatto(self.degree)
        shares = np.abs(self.lengths) / np.abs(self.lengths).sum()
        points = (2 * np.cumsum(shares) - 1)[:, None] + shares[:, None] * (basis.nodes - 1)
        values = legendre.legvander(points, self.degree - 1)
        return np.einsum("s,p,spa,spb->sab", self.lengths / 2, basis.weights, values, values)


@cache
def _operators(degree: int) -> tuple[Array, Array]:
    """From nodal values: the lower Legendre coefficients, and the moments ∫ P_a·u' dz."""
    basis = lobatto(degree)
    weighted = legendre.legvander(basis.nodes, degree - 1).T * basis.weights
    return basis.to_legendre[:-1], weighted @ basis.derivative
