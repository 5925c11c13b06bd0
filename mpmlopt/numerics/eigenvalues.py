"""Eigenvalues of many small matrices at once."""

import numpy as np

from mpmlopt.support.arrays import Array

_CUBE_ROOTS_OF_ONE = np.exp(2j * np.pi * np.arange(3) / 3)


def symmetric_eigenvalues(matrices: Array) -> Array:
    """Unordered eigenvalues of complex symmetric (not Hermitian) 2x2 or 3x3 matrices.

    Closed forms are ten times faster than LAPACK here. They are arranged so that a close pair
    keeps full precision, which the plain cubic formula halves.
    """
    entries = np.moveaxis(matrices, (-2, -1), (0, 1))
    if len(entries) == 2:
        mean = (entries[0, 0] + entries[1, 1]) / 2
        half_gap = np.sqrt((entries[0, 0] - mean) ** 2 + entries[0, 1] ** 2)
        return np.stack([mean + half_gap, mean - half_gap], axis=-1)
    diagonal, off = entries[[0, 1, 2], [0, 1, 2]], entries[[1, 0, 0], [2, 2, 1]]
    mean = diagonal.sum(axis=0) / 3
    diagonal = diagonal - mean
    lone = _most_isolated_eigenvalue(diagonal, off)
    # Remove that eigenvalue with its projector, adj(A - λ)/trace, and centre the other two on zero.
    minors, cofactors = _adjugate(diagonal - lone, off)
    trace = minors.sum(axis=0)
    weight = 1.5 * lone / np.where(trace == 0, 1, trace)
    diagonal, off = diagonal + lone / 2 - weight * minors, off - weight * cofactors
    half_gap = np.sqrt((diagonal * diagonal / 2 + off * off).sum(axis=0))
    pair = mean - lone / 2
    return np.stack([mean + lone, pair + half_gap, pair - half_gap], axis=-1)


def _adjugate(diagonal: Array, off: Array) -> tuple[Array, Array]:
    """The adjugate of symmetric 3x3 matrices, held as entries 11, 22, 33 and 23, 13, 12."""
    after, before = [1, 2, 0], [2, 0, 1]
    return diagonal[after] * diagonal[before] - off * off, off[after] * off[before] - diagonal * off


def _most_isolated_eigenvalue(diagonal: Array, off: Array) -> Array:
    """Cardano's formula for traceless matrices, whose largest root is furthest from the others."""
    squares = off * off
    p = (diagonal * diagonal / 2 + squares).sum(axis=0) / 3
    half_det = (diagonal.prod(axis=0) - (diagonal * squares).sum(axis=0)) / 2 + off.prod(axis=0)
    root = np.sqrt(half_det * half_det - p * p * p)
    cube = half_det + np.where((half_det.conj() * root).real < 0, -root, root)
    size, angle = np.cbrt(np.abs(cube)), np.angle(cube) / 3
    # |u + p/u| is largest for the cube root u whose square lies nearest to p in angle.
    turn = np.round((np.angle(p) - 2 * angle) * (1.5 / np.pi)).astype(int)
    u = size * np.exp(1j * angle) * _CUBE_ROOTS_OF_ONE[-turn % 3]
    return u + p / np.where(size == 0, 1, u)


def perturbed_eigenvalues(coupling: Array, levels: Array, tolerance: float) -> Array:
    """First-order changes of the sorted eigenvalues `levels` (..., n), as real numbers.

    `coupling` (..., n, n) is the perturbation in their eigenvectors' basis. A simple eigenvalue
    changes by its diagonal entry. Levels within `tolerance` of each other are one repeated
    eigenvalue, which changes by the eigenvalues of its block, in rising order.
    """
    changes = np.diagonal(coupling, axis1=-2, axis2=-1).real.copy()
    apart = np.abs(np.diff(levels, axis=-1, prepend=levels[..., :1])) > tolerance
    cluster = np.broadcast_to(np.cumsum(apart, axis=-1), changes.shape)
    repeated = cluster[..., -1] < changes.shape[-1] - 1
    if repeated.any():
        labels = cluster[repeated]
        blocks = coupling[repeated] * (labels[:, :, None] == labels[:, None, :])
        # Shifting the blocks apart lets one call and one sort keep each eigenvalue with its block.
        shifts = labels * (1 + 2 * np.abs(blocks).sum(axis=(1, 2)))[:, None]
        shifted = blocks + shifts[:, None, :] * np.eye(labels.shape[-1])
        changes[repeated] = np.sort(np.linalg.eigvals(shifted).real, axis=-1) - shifts
    return changes
