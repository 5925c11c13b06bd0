"""What a discrete layer does to each incoming wave, and how that changes with its stretches."""

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from mpmlopt.design.channels import Channels, derivative_matrices, elastic_operator
from mpmlopt.layers.layer import Layer
from mpmlopt.layers.stretch import NO_LAYER, combine
from mpmlopt.support.arrays import Array

# Samples are solved a few at a time, so that their matrices stay in the cache.
_ENTRIES_AT_ONCE = 60_000


def inverse_stretches(layer: Layer, omega: Array) -> Array:
    """1/s across and along the layer, as (sample, 2, half cell), at `omega` in 1/s.

    The outer edge is left out: its node is held still.
    """
    stretches = combine([layer.at(layer.depth[:-1]), NO_LAYER])
    return np.stack([1 / each.at(1j * omega[:, None]) for each in stretches], axis=1)


def scatter(interior: Channels, inverse: Array, *, slopes: bool = False) -> tuple[Array, Array]:
    """The amplitudes (sample, outgoing, incoming) reflected by a layer of `inverse_stretches`.

    With `slopes`, also their derivatives (sample, outgoing, incoming, 2, half cell) by `inverse`.
    """
    size = len(interior.tensor) * (interior.block + inverse.shape[-1] // 2)
    batch = max(1, _ENTRIES_AT_ONCE // size**2)
    parts = [
        _scatter(interior, inverse, slice(start, start + batch), slopes)
        for start in range(0, len(inverse), batch)
    ]
    amplitudes, derivatives = zip(*parts, strict=True)
    return np.concatenate(amplitudes), np.concatenate(derivatives)


def _scatter(interior: Channels, inverse: Array, some: slice, slopes: bool) -> tuple[Array, Array]:
    """Solve ω²u = Σ (1/s_a)·D_aᴴ·C_ab·(1/s_b)·D_b·u on the interior's last block and the layer."""
    tensor, block, omega = interior.tensor, interior.block, interior.omega[some]
    ndim, samples, nodes = len(tensor), len(omega), block + inverse.shape[-1] // 2
    # The first nodes also feel the cells of the block before them.
    derivatives = derivative_matrices(interior.taps[some], block + nodes, block + nodes)[
        ..., block:
    ]
    by_axis = np.ones((samples, ndim, 2 * (block + nodes)), dtype=complex)
    by_axis[..., 4 * block :] = inverse[some][:, np.minimum(np.arange(ndim), 1)]
    on_nodes, in_cells = by_axis[:, :, None, 2 * block :: 2], by_axis[:, :, 1::2, None]
    used = slice((block + 1) // 2 - 1, None)
    derivatives, in_cells = derivatives[:, :, used], in_cells[:, :, used]
    divergence, gradient = derivatives * on_nodes.conj(), derivatives * in_cells
    matrices = elastic_operator(tensor, divergence, gradient)
    first, everything = block * ndim, np.arange(nodes * ndim)
    matrices[:, everything, everything] -= omega[:, None] ** 2
    matrices[:, :first, :first] += interior.closure[some]
    factors = [lu_factor(matrix, check_finite=False) for matrix in matrices]

    def solved(sides: Array, transposed: int) -> Array:
        padded = np.zeros((samples, nodes * ndim, sides.shape[-1]), dtype=complex)
        padded[:, :first] = sides
        pairs = zip(factors, padded, strict=True)
        return np.array([lu_solve(lu, side, transposed, check_finite=False) for lu, side in pairs])

    field = solved(interior.forcing[some], 0)
    amplitudes = interior.gauge[some] @ field[:, :first] - interior.offset[some]
    if not slopes:
        return amplitudes, np.empty(0)

    def applied(operator: Array, vectors: Array) -> Array:
        """(sample, axis, point, component, wave) from vectors over points, components and waves."""
        flat = vectors.reshape(samples, -1, operator.shape[-1], ndim * vectors.shape[-1])
        return (operator @ flat).reshape(*operator.shape[:-1], ndim, -1)

    def hooke(strain: Array) -> Array:
        return np.einsum("iakb,sbpkw->sapiw", tensor, strain, optimize=True)

    # The adjoint field turns a change of the matrix into a change of the amplitudes.
    adjoint = solved(interior.gauge[some].swapaxes(-1, -2), 1)
    strain = applied(derivatives, field)
    force = applied(derivatives.conj().swapaxes(-1, -2), hooke(in_cells[..., None] * strain))
    adjoint_stress = hooke(applied(divergence.conj(), adjoint))
    cells = nodes - block
    adjoint = adjoint.reshape(samples, 1, nodes, ndim, -1)
    change = np.stack(
        [
            adjoint[:, :, -cells:].swapaxes(-1, -2) @ force[:, :, -cells:],
            adjoint_stress[:, :, -cells:].swapaxes(-1, -2) @ strain[:, :, -cells:],
        ],
        axis=3,
    ).reshape(samples, ndim, 2 * cells, *amplitudes.shape[1:])
    merged = np.stack([change[:, 0], change[:, 1:].sum(axis=1)], axis=1)
    return amplitudes, -merged.transpose(0, 3, 4, 1, 2)
