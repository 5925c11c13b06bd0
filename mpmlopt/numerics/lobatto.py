"""The Gauss-Lobatto-Legendre basis on [-1, 1], from which spectral elements are built."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from mpmlopt.support.arrays import Array, read_only


class Lobatto(NamedTuple):
    """Rising `nodes`, their quadrature `weights`, and `derivative[i, j]` of basis j at node i.

    `to_legendre` turns values at the nodes into the coefficients of Legendre polynomials.
    """

    nodes: Array
    weights: Array
    derivative: Array
    to_legendre: Array

    def interpolation(self, points: Array) -> Array:
        """The value of each basis function at `points` in [-1, 1], of shape (..., node)."""
        return legendre.legvander(points, len(self.nodes) - 1) @ self.to_legendre


@cache
def lobatto(degree: int) -> Lobatto:
    """The basis of `degree` (1 or more). Its quadrature is exact up to degree 2·degree - 1."""
    highest = legendre.Legendre.basis(degree)
    nodes = np.concatenate([[-1.0], highest.deriv().roots(), [1.0]])
    nodes = (nodes - nodes[::-1]) / 2
    values = highest(nodes)
    derivative = values[:, None] / values / (nodes[:, None] - nodes + np.eye(degree + 1))
    # A constant has no derivative, which fixes the diagonal.
    derivative -= np.diag(derivative.sum(axis=1))
    weights = 2 / (degree * (degree + 1) * values**2)
    to_legendre = np.linalg.inv(legendre.legvander(nodes, degree))
    return Lobatto(*map(read_only, (nodes, weights, derivative, to_legendre)))
