"""The model on the standard staggered grid."""

import itertools
from collections.abc import Sequence

import numpy as np

from mpmlopt.forward.fd.axis import Axis
from mpmlopt.forward.fd.material import cells_at, maxwell_moduli, node_density
from mpmlopt.forward.fd.staggered.block import centring
from mpmlopt.forward.setup import Model
from mpmlopt.media import voigt
from mpmlopt.media.gridded import Entries, GriddedModel
from mpmlopt.support.arrays import Array
from mpmlopt.support.errors import InputError

# Relative to the stiffness, a coupling below this is rounding, in a model stored as float32.
_ROUNDING = 1e-6


def orthotropic_entries(ndim: int) -> tuple[tuple[int, int], ...]:
    """The entries of a Voigt matrix that this grid can hold."""
    shears = [(row, row) for row in range(ndim, len(voigt.PAIRS[ndim]))]
    return (*itertools.combinations_with_replacement(range(ndim), 2), *shears)


def staggered_moduli(
    model: Model, axes: Sequence[Axis], indices: Sequence[Array], dt: float
) -> list[Entries]:
    """`maxwell_moduli`, each where its stress lies, for consecutive indices of each axis.

    A shear stress lies between four cells, which act in series: it takes their harmonic mean.
    """
    ndim = len(axes)
    cells = cells_at(model, axes, [np.append(index[0] - 1, index) for index in indices])
    given, zero = maxwell_moduli(cells, dt), np.zeros(cells.density.shape)
    for entries in given:
        _require_orthotropic(model, entries)
    moduli = [{key: each.get(key, zero) for key in orthotropic_entries(ndim)} for each in given]
    if not isinstance(model, GriddedModel):
        return moduli
    for key in orthotropic_entries(ndim):
        values = [entries[key] for entries in moduli]
        if key[0] < ndim:
            placed = [each[(slice(1, None),) * ndim] for each in values]
        else:
            placed = _in_series(values, centring(ndim, key[0], True))
        for entries, each in zip(moduli, placed, strict=True):
            entries[key] = each
    return moduli


def densities(model: Model, axes: Sequence[Axis], indices: Sequence[Array]) -> list[Array]:
    """The density at each component of the velocity."""
    ndim = len(axes)
    return [node_density(model, axes, indices, centring(ndim, i, False)) for i in range(ndim)]


def _in_series(moduli: list[Array], centred: tuple[bool, ...]) -> list[Array]:
    """The relaxed modulus's harmonic mean, and what each defect adds to it, to first order."""
    parts = [(slice(1, None),) if own else (slice(1, None), slice(-1)) for own in centred]
    around = list(itertools.product(*parts))
    compliance = np.divide(1, moduli[0], out=np.zeros(moduli[0].shape), where=moduli[0] > 0)
    is_solid = np.all([compliance[cell] > 0 for cell in around], axis=0)
    mean = is_solid / np.where(is_solid, np.mean([compliance[cell] for cell in around], axis=0), 1)
    defects = [
        np.mean([defect[cell] * (mean * compliance[cell]) ** 2 for cell in around], axis=0)
        for defect in moduli[1:]
    ]
    return [mean, *defects]


def _require_orthotropic(model: Model, entries: Entries) -> None:
    scale = sum(entries.get((axis, axis), 0) for axis in range(model.ndim))
    for key in sorted(set(entries) - set(orthotropic_entries(model.ndim))):
        if (np.abs(entries[key]) > _ROUNDING * scale).any():
            name = voigt.entry_name(*key, len(voigt.PAIRS[model.ndim]))
            raise InputError(
                f"{model.name} has a {name}, which couples strains that the standard staggered "
                "grid keeps at different points; it takes media up to orthotropic along its "
                'axes, so use the derivative "rotated"'
            )
