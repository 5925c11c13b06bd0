"""The ratios that spectral elements need for waves of their own.

A mesh carries waves too short to be real, and some run backwards even in an isotropic medium. Gao
and Huang's test applies to them too: a Bloch wave's eigenvalue derivative is −[g + ξ(1 − g)], where
g is the share of its strain energy that comes from the force across the layer.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from mpmlopt.media.medium import Medium
from mpmlopt.numerics.lobatto import lobatto
from mpmlopt.stability.ratios import MARGIN, ratios, round_up
from mpmlopt.support.arrays import Array

# The phases over half a turn, and the times that the search halves its step around the worst.
_SAMPLES, _ZOOMS = 12, 4


def element_ratios(
    medium: Medium, degree: int = 4, spacing: Sequence[float] | None = None
) -> tuple[float, ...]:
    """The ratio to use for each axis, on elements of `degree` with sides in the ratio of `spacing`.

    It is the higher of the recommended ratio and the mesh's own threshold plus 0.005.
    """
    own = mesh_thresholds(medium, degree, spacing)
    pairs = zip(ratios(medium).recommended, own, strict=True)
    return tuple(max(usual, round_up(mesh + MARGIN)) for usual, mesh in pairs)


def mesh_thresholds(medium: Medium, degree: int, spacing: Sequence[float] | None = None) -> Array:
    """For each axis, the ratio below which weak damping feeds some wave of a regular mesh.

    In 3D it covers the waves that travel in the three coordinate planes.
    """
    sides = np.ones(medium.ndim) if spacing is None else np.array(spacing) / max(spacing)
    limits = (medium, medium.relaxed()) if medium.attenuation else (medium,)
    least = np.zeros(medium.ndim)
    for limit, pair in itertools.product(limits, itertools.combinations(range(medium.ndim), 2)):
        plane = list(pair)
        tensor = limit.tensor[:, plane][..., plane]
        least[plane] = np.minimum(least[plane], _search(tensor, degree, sides[plane]))
    return np.abs(least) / (1 - least)


def _search(tensor: Array, degree: int, sides: Array) -> Array:
    """The least g of each of a plane's two axes."""
    step = np.pi / _SAMPLES
    turn = step * (np.arange(-_SAMPLES, _SAMPLES) + 0.5)
    phases = np.array(list(itertools.product(turn[_SAMPLES:], turn)))
    shares = np.array([_least_shares(tensor, degree, sides, each) for each in phases])
    around = np.array(list(itertools.product((-1, 0, 1), repeat=2)))
    for zoom in range(1, _ZOOMS + 1):
        nearby = (phases[shares.argmin(axis=0), None] + around * step / 2.1**zoom).reshape(-1, 2)
        phases = np.vstack([phases, nearby])
        shares = np.vstack([shares, [_least_shares(tensor, degree, sides, at) for at in nearby]])
    return shares.min(axis=0)


def _least_shares(tensor: Array, degree: int, sides: Array, phases: Array) -> Array:
    """Over the waves whose phase changes by `phases` from one element to the next."""
    basis, factors = lobatto(degree), []
    for side, phase in zip(sides, phases, strict=True):
        fold = np.eye(degree + 1, degree, dtype=complex)
        fold[-1, 0] = np.exp(1j * phase)
        # Scaled so that the mass is the identity.
        fold /= np.sqrt(basis.weights @ np.abs(fold) ** 2)
        root = np.sqrt(basis.weights)[:, None]
        factors.append((root * fold, root * basis.derivative @ fold / side))
    slopes = np.array([np.kron(factors[0][1 - axis], factors[1][axis]) for axis in (0, 1)])
    products = slopes.conj().swapaxes(1, 2)[:, None] @ slopes
    size = len(tensor) * degree**2
    parts = np.einsum("ijlk,jkpq->jiplq", tensor, products).reshape(2, size, size)
    squares, waves = np.linalg.eigh(parts.sum(axis=0))
    moving = squares > 1e-10 * squares[-1]
    energies = (waves.conj() * (parts @ waves)).sum(axis=1).real
    return (energies[:, moving] / squares[moving]).min(axis=1)
