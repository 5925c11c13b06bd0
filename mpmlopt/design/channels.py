"""The waves that the grid itself carries towards a layer and away from it.

Fields vary as exp(i(ωt - k·x)) on the rotated staggered grid, with time left continuous. Lengths
are in cells, and speeds in sqrt(C/ρ) with C the largest stiffness. At one ω and one k along the
layer, the scheme couples the nodes across it in blocks, each only to its two neighbours.
"""

from dataclasses import dataclass

import numpy as np

from mpmlopt.media.waves import christoffel
from mpmlopt.support.arrays import Array

# A trace of loss tells each wave's direction: it decays the way that it carries energy.
_LOSS = 1e-6
_MOST_DOUBLINGS = 40
_TRAVELS = 0.99


@dataclass(frozen=True)
class Waves:
    """Travelling waves of unit energy flux, as (sample, ..., slot). Spare slots hold zeros.

    `behind` and `ahead` are their displacements on two neighbouring blocks. `wavenumber` is across
    the layer, `cosine` is that of the ray's angle of incidence, and `kind` is 0 for qP, 1 for qS...
    """

    behind: Array
    ahead: Array
    exists: Array
    wavenumber: Array
    cosine: Array
    kind: Array


@dataclass(frozen=True)
class Channels:
    """All that the interior contributes to the reflection problem, for each sample.

    `taps` (sample, axis, tap) give each derivative in a cell from the nodes around it; axis 0 is
    across the layer. On the interior's last block, `closure` lets waves leave, `forcing` sends
    each incoming wave in, and `gauge` reads the outgoing amplitudes, less `offset`.
    """

    tensor: Array
    omega: Array
    taps: Array
    closure: Array
    forcing: Array
    gauge: Array
    offset: Array
    incoming: Waves
    outgoing: Waves

    @property
    def block(self) -> int:
        """The nodes in a block."""
        return self.taps.shape[-1] - 1


def channels(tensor: Array, weights: Array, omega: Array, tangential: Array) -> Channels:
    """For `omega` (sample,) and `tangential` (sample, ndim - 1), with axis 0 across the layer."""
    taps = _taps(weights, tangential)
    lossy = omega * (1 - 1j * _LOSS)
    own, onward = _blocks(tensor, taps, lossy)
    backward = _adjoint(onward)
    left, right = _surface_blocks(own, onward)
    retreat, advance = -np.linalg.solve(left, onward), -np.linalg.solve(right, backward)

    def waves(step: Array, sign: int) -> Waves:
        factors, near = _travelling(step, 2 * len(tensor))
        behind, ahead = (near, near * factors)[::sign]
        behind, ahead, exists = _unit_flux(behind, ahead, sign * onward)
        return Waves(behind, ahead, exists, *_described(tensor, taps, omega, behind, ahead))

    incoming, outgoing = waves(advance, 1), waves(retreat, -1)
    gauge = -_flux(outgoing.behind, outgoing.ahead, onward, retreat, np.eye(own.shape[-1]))
    return Channels(
        tensor,
        lossy,
        taps,
        closure=backward @ retreat,
        forcing=backward @ (retreat @ incoming.ahead - incoming.behind),
        gauge=gauge,
        offset=gauge @ incoming.ahead,
        incoming=incoming,
        outgoing=outgoing,
    )


def derivative_matrices(taps: Array, cells: int, nodes: int) -> Array:
    """Derivatives (sample, axis, cell, node), where cell i lies between nodes i and i + 1."""
    count = taps.shape[-1]
    tap = np.arange(nodes) - np.arange(cells)[:, None] + count // 2 - 1
    return np.where((tap >= 0) & (tap < count), taps[..., tap.clip(0, count - 1)], 0)


def elastic_operator(tensor: Array, left: Array, right: Array) -> Array:
    """Σ left_aᴴ·C_iakb·right_b, whose rows and columns run over nodes and then components."""
    samples, ndim, cells, nodes = right.shape
    first = left.conj().transpose(0, 3, 1, 2).reshape(samples, nodes * ndim, cells)
    second = right.transpose(0, 2, 1, 3).reshape(samples, cells, ndim * nodes)
    products = (first @ second).reshape(samples, nodes, ndim**2, nodes)
    moduli = tensor.transpose(1, 3, 0, 2).reshape(ndim**2, ndim**2).astype(complex)
    terms = (products.swapaxes(-1, -2) @ moduli).reshape(samples, nodes, nodes, ndim, ndim)
    return terms.swapaxes(2, 3).reshape(samples, nodes * ndim, nodes * ndim)


def _adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(-1, -2)


def _taps(weights: Array, tangential: Array) -> Array:
    """A difference along one axis is averaged, by the cell's diagonals, over the others."""
    reach = np.arange(-len(weights), len(weights)) + 0.5
    angles = tangential[:, :, None] * np.abs(reach)
    factors = np.where(
        np.eye(1 + tangential.shape[1], tangential.shape[1], k=-1, dtype=bool)[..., None],
        -1j * np.sin(angles)[:, None],
        np.cos(angles)[:, None],
    ).prod(axis=2)
    factors[:, 0] *= np.sign(reach)
    return factors * np.concatenate([weights[::-1], weights])


def _blocks(tensor: Array, taps: Array, omega: Array) -> tuple[Array, Array]:
    """The equations of one block in its own nodes, and in those of the next."""
    block = taps.shape[-1] - 1
    derivatives = derivative_matrices(taps, 3 * block, 3 * block)[..., block:]
    size = block * len(tensor)
    rows = elastic_operator(tensor, derivatives, derivatives)[:, :size]
    return rows[..., :size] - omega[:, None, None] ** 2 * np.eye(size), rows[..., size:]


def _surface_blocks(own: Array, onward: Array) -> tuple[Array, Array]:
    """A block's equations with all blocks to its left, or right, eliminated: cyclic reduction."""
    size = own.shape[-1]
    left, right, inner = own.copy(), own.copy(), own.copy()
    couplings = np.concatenate([onward, _adjoint(onward)], axis=-1)
    active = np.arange(len(own))
    for _ in range(_MOST_DOUBLINGS):
        stacked = np.concatenate([couplings[..., :size], couplings[..., size:]], axis=-2)
        products = stacked @ np.linalg.solve(inner, couplings)
        from_left, from_right = products[:, size:, :size], products[:, :size, size:]
        left[active] -= from_left
        right[active] -= from_right
        inner = inner - from_left - from_right
        couplings = -np.concatenate([products[:, :size, :size], products[:, size:, size:]], axis=-1)
        coupled = np.abs(couplings).max(axis=(1, 2)) > 1e-7 * np.abs(inner).max(axis=(1, 2))
        active, inner, couplings = active[coupled], inner[coupled], couplings[coupled]
        if not len(active):
            break
    return left, right


def _travelling(step: Array, most: int) -> tuple[Array, Array]:
    """The eigenpairs of `step` that keep their size, with zero vectors in the spare slots."""
    factors, vectors = np.linalg.eig(step)
    travels = np.abs(factors) > _TRAVELS
    slots = min(most, max(1, travels.sum(axis=-1).max()))
    order = np.argsort(-np.abs(factors), axis=-1)[:, None, :slots]
    return (
        np.take_along_axis(factors[:, None], order, axis=-1),
        np.take_along_axis(vectors * travels[:, None], order, axis=-1),
    )


def _flux(
    behind: Array, ahead: Array, onward: Array, other_behind: Array, other_ahead: Array
) -> Array:
    """The Hermitian form whose value on one field is its energy flux towards the layer."""
    forth, back = _adjoint(behind) @ onward, _adjoint(onward @ ahead)
    return -1j * (forth @ other_ahead - back @ other_behind)


def _unit_flux(behind: Array, ahead: Array, onward: Array) -> tuple[Array, Array, Array]:
    """Scale to unit flux. Distinct waves share none, and those of one speed are mixed to do so."""
    values, vectors = np.linalg.eigh(_flux(behind, ahead, onward, behind, ahead))
    carries = values > 1e-9 * np.abs(onward).max()
    inverse_root = vectors * (carries / np.sqrt(np.where(carries, values, 1)))[:, None]
    scaling = inverse_root @ _adjoint(vectors)
    return (
        behind @ scaling,
        ahead @ scaling,
        (np.abs(vectors) ** 2 @ carries[..., None])[..., 0] > 0.5,
    )


def _described(
    tensor: Array, taps: Array, omega: Array, behind: Array, ahead: Array
) -> tuple[Array, Array, Array]:
    """Each wave's wavenumber across the layer, the cosine of its ray, and its kind."""
    ndim, count = len(tensor), taps.shape[-1]
    nodes = np.concatenate([behind, ahead], axis=1).reshape(len(taps), -1, ndim, behind.shape[-1])
    wavenumber = -np.angle((nodes[:, :-1].conj() * nodes[:, 1:]).sum(axis=(1, 2)))
    reach = np.arange(count) - (count - 1) / 2
    # The wave vector as the stencil sees it.
    k = (1j * np.exp(-1j * wavenumber[..., None] * reach) @ taps.swapaxes(-1, -2)).real
    polarisation = nodes[:, 0].swapaxes(-1, -2)
    ray = np.einsum("ijkl,swi,swk,swl->swj", tensor, polarisation.conj(), polarisation, k).real
    cosine = np.abs(ray[..., 0]) / np.maximum(np.linalg.norm(ray, axis=-1), 1e-300)
    moduli = np.linalg.eigvalsh(christoffel(tensor, k))[..., ::-1]
    return wavenumber, cosine, np.abs(moduli - omega[:, None, None] ** 2).argmin(axis=-1)
