"""Strains in Voigt order, and the Christoffel matrices of many Voigt stiffnesses at once."""

from typing import Any

import numpy as np

from mpmlopt.media import voigt
from mpmlopt.support.arrays import Array


def strain_of(gradient: Any) -> list[Any]:
    """The engineering strains, from ∂_j u_i or its transpose, on anything that can be added."""
    pairs = voigt.PAIRS[len(gradient)]
    return [gradient[i][j] if i == j else gradient[i][j] + gradient[j][i] for i, j in pairs]


def christoffel_matrices(stiffnesses: Array, vector: Array) -> Array:
    """Γ[i, k, ...] of each Voigt matrix, for one wave vector."""
    strain = np.array(strain_of(np.multiply.outer(vector, np.eye(len(vector)))))
    return np.tensordot(np.einsum("mi,nk->ikmn", strain, strain), stiffnesses, ((2, 3), (-2, -1)))
