"""Operations on the nodes of many elements at once, in NumPy. Arrays are [element, point, ...]."""

from functools import reduce

import numpy as np

from mpmlopt.numerics.lobatto import lobatto
from mpmlopt.support.arrays import Array


def along(matrix: Array, values: Array, axis: int) -> Array:
    """`matrix` applied to each line of points along one of the elements' own axes."""
    count = matrix.shape[1]
    lines = values.reshape(len(values) * count**axis, count, -1)
    return (matrix @ lines).reshape(values.shape)


def local_gradient(values: Array, degree: int, ndim: int) -> Array:
    """∂values/∂ξ, with the element's axis last."""
    derivative = lobatto(degree).derivative.astype(values.dtype)
    return np.stack([along(derivative, values, axis) for axis in range(ndim)], axis=-1)


def gradient(values: Array, inverse: Array, degree: int) -> Array:
    """∂u_i/∂x_k as [element, point, i, k], given `inverse[..., a, k]` = ∂ξ_a/∂x_k."""
    return local_gradient(values, degree, inverse.shape[-1]) @ inverse


def elastic_forces(
    displacement: Array, inverse: Array, volume: Array, tensor: Array, degree: int
) -> Array:
    """−K·u of each element, for one stiffness `tensor`: the kernels' scheme, stated plainly."""
    ndim = len(tensor)
    strain = gradient(displacement, inverse, degree)
    stress = (strain.reshape(-1, ndim**2) @ tensor.reshape(ndim**2, -1)).reshape(strain.shape)
    flux = volume[..., None, None] * stress @ inverse.swapaxes(-1, -2)
    transposed = -lobatto(degree).derivative.T.astype(flux.dtype)
    return reduce(np.add, [along(transposed, flux[..., axis], axis) for axis in range(ndim)])


def weights(degree: int, ndim: int) -> Array:
    """The quadrature weight of each point."""
    return reduce(np.multiply.outer, [lobatto(degree).weights] * ndim).ravel()


def basis_at(local: Array, degree: int) -> Array:
    """Every basis function at the rows of `local` coordinates, as [row, point]."""
    values = np.ones((len(local), 1))
    for factor in lobatto(degree).interpolation(local.T):
        values = (values[:, :, None] * factor[:, None]).reshape(-1, values.shape[1] * (degree + 1))
    return values


def face_points(degree: int, ndim: int) -> Array:
    """The points of each face as [2·axis + side, point of the face]."""
    lattice = np.arange((degree + 1) ** ndim).reshape([degree + 1] * ndim)
    return np.array([lattice.take(end, axis).ravel() for axis in range(ndim) for end in (0, -1)])
