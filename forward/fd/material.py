"""The model as the grid sees it: stiffness in cells, and density on nodes."""

from collections.abc import Sequence

import numpy as np

from mpmlopt.forward.fd.axis import Axis
from mpmlopt.forward.setup import Model
from mpmlopt.media.gridded import Cells, GriddedModel
from mpmlopt.support.arrays import Array


def cells_at(model: Model, axes: Sequence[Axis], indices: Sequence[Array]) -> Cells:
    """The cells at these indices of each axis. A uniform medium gives one, which broadcasts."""
    if isinstance(model, GriddedModel):
        return model.take([axis.model_index(i) for axis, i in zip(axes, indices, strict=True)])
    one = np.ones([1] * model.ndim)
    upper = [entry for entry in np.ndindex(model.stiffness.shape) if entry[0] <= entry[1]]
    entries = {(row, column): model.stiffness[row, column] * one for row, column in upper}
    return Cells(np.multiply(model.density or 0.0, one), entries)


def node_density(model: Model, axes: Sequence[Axis], indices: Sequence[Array]) -> Array:
    """The mean density of the cells around each node, for consecutive indices of each axis."""
    if not isinstance(model, GriddedModel):
        return cells_at(model, axes, indices).density
    cells = [np.append(index[0] - 1, index) for index in indices]
    density = model.take_density([axis.model_index(i) for axis, i in zip(axes, cells, strict=True)])
    for axis in range(density.ndim):
        density = (np.delete(density, 0, axis) + np.delete(density, -1, axis)) / 2
    return density
