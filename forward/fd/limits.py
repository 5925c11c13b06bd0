"""What a set-up needs: a time step, points per wavelength, and memory."""

import itertools
import math
from collections.abc import Iterator, Sequence
from decimal import ROUND_DOWN, Context

import numpy as np

from mpmlopt.forward.faces import FREE
from mpmlopt.forward.fd.axis import Axis, axes_of
from mpmlopt.forward.fd.material import attenuation_sample, cells_at, maxwell_moduli, node_density
from mpmlopt.forward.fd.points import STANDARD_BAND
from mpmlopt.forward.fd.staggered.block import block_for
from mpmlopt.forward.fd.staggered.material import greatest_rates, staggered_moduli
from mpmlopt.forward.mpi import Communicator, from_all, rank_of, refusing_together, size_of
from mpmlopt.forward.setup import FOURIER, NEARLY, ROTATED, Scheme, Setup
from mpmlopt.media import voigt
from mpmlopt.media.gridded import Cells, GriddedModel, slabs
from mpmlopt.media.waves import speed_range
from mpmlopt.numerics.directions import half_sphere
from mpmlopt.numerics.stencils import accurate_band
from mpmlopt.support.arrays import Array
from mpmlopt.support.errors import InputError, warn

DEFAULT_SHARE_OF_LIMIT = 0.8
# The error of phase speed, at the top of the source's band, beyond which a grid is too coarse.
_DISPERSION = 0.01
_FLUID = 1e-6
# The Fourier derivative's weights fall as 1/k². Those beyond this are bounded together.
_FOURIER_REACH = 24


def time_step_limit(setup: Setup, *, comm: Communicator = None) -> float:
    """The longest stable time step, in s.

    It is exact for a uniform 2D medium without free corners, and errs on the safe side otherwise.
    Zener mechanisms set it by their unrelaxed stiffness. A viscosity of retardation time τ shortens
    the limit dt₀ of the relaxed medium to √(dt₀² + τ²) − τ.
    """
    axes, loss, fastest = axes_of(setup), attenuation_sample(setup.model), 0.0
    with refusing_together(comm):
        for indices in _my_slabs(setup, axes, comm):
            rates = _greatest_rates(setup, axes, indices)
            viscous = rates.pop() if loss and loss.viscosity is not None else 0.0
            fastest = max(fastest, np.max(viscous + np.sqrt(viscous**2 + sum(rates))))
    return float(1 / max(from_all(comm, fastest)))


def chosen_time_step(setup: Setup, *, comm: Communicator = None) -> float:
    """The set-up's time step in s, refused if unstable; without one, about 0.8 of the limit."""
    limit = time_step_limit(setup, comm=comm)
    if setup.dt is None:
        return round_down(DEFAULT_SHARE_OF_LIMIT * limit, 2)
    if setup.dt > limit:
        raise InputError(
            f"the time step {setup.dt:g} s is above the stability limit of this grid and medium; "
            f"use {round_down(limit, 3):g} s or less"
        )
    return setup.dt


def slowest_speed(setup: Setup, *, comm: Communicator = None) -> float:
    """The least speed of a body wave in the model, in m/s."""
    model = setup.model
    if not isinstance(model, GriddedModel):
        return speed_range(model)[0]
    axes, least = axes_of(setup), math.inf
    with refusing_together(comm):
        for indices in _my_slabs(setup, axes, comm):
            cells = cells_at(model, axes, indices)
            least = min(least, (_least_moduli(model, cells) / cells.density).min())
    return math.sqrt(min(from_all(comm, least)))


def points_per_wavelength(setup: Setup, *, comm: Communicator = None) -> float:
    """Cells in the shortest wave that the sources excite: infinite without a source."""
    highest = max((source.wavelet.highest_frequency for source in setup.sources), default=0.0)
    if highest == 0:
        return math.inf
    return slowest_speed(setup, comm=comm) / highest / max(setup.grid.spacing)


def needed_points_per_wavelength(scheme: Scheme, ndim: int) -> float:
    """The cells per wavelength that keep phase speeds within 1% in every direction."""
    if scheme.derivative != ROTATED:
        band = (
            math.pi if scheme.derivative == FOURIER else accurate_band(scheme.stencil, _DISPERSION)
        )
        return 2 * math.pi / min(band, STANDARD_BAND)
    # The stencil runs along the cell's diagonal, where points lie √ndim cells apart.
    return 2 * math.pi * math.sqrt(ndim) / accurate_band(scheme.stencil, _DISPERSION)


def warn_if_coarse(setup: Setup, *, comm: Communicator = None) -> None:
    """Warn, with the spacing that would do, if the grid cannot carry the sources' band."""
    points = points_per_wavelength(setup, comm=comm)
    needed = needed_points_per_wavelength(setup.scheme, setup.ndim)
    if points < needed and rank_of(comm) == 0:
        spacing = round_down(max(setup.grid.spacing) * points / needed, 2)
        scheme = setup.scheme
        name = "the Fourier grid" if scheme.derivative == FOURIER else f"order {scheme.order}"
        warn(
            f"the slowest wave has {points:.2g} points per wavelength at the top of the source's "
            f"band, and {name} needs {needed:.2g}; for accurate traces use a "
            f"spacing of {spacing:g} m, or a lower frequency"
        )


def memory_needed(setup: Setup, *, ranks: int = 1, rank: int = 0) -> int:
    """The bytes that one of `ranks` processes holds in fields, layers and model."""
    block, ndim, rows = block_for(setup, rank, ranks), setup.ndim, len(voigt.PAIRS[setup.ndim])
    points = math.prod(block.shape[:-1]) * block.width
    in_layers = points - math.prod(len(part) for part in block.plain)
    parts = (ndim - 1) * (ndim + rows * (1 + block.arms))
    variables = {"split": parts, "unsplit": 2 * ndim**2, NEARLY: 0}[setup.layer_form]
    numbers = block.slots * math.prod(block.stored) + variables * in_layers
    if isinstance(setup.model, GriddedModel):
        buoyancies, moduli = 1, 2 if setup.model.isotropic else rows * (rows + 1) // 2
        if setup.scheme.derivative != ROTATED:
            buoyancies, moduli = ndim, ndim**2
        numbers += points * (buoyancies + moduli * (1 + block.arms))
    return numbers * block.dtype.itemsize


def round_down(value: float, digits: int) -> float:
    """`value` cut to some significant digits."""
    return float(Context(digits, ROUND_DOWN).create_decimal(repr(float(value))))


def _my_slabs(setup: Setup, axes: Sequence[Axis], comm: Communicator) -> Iterator[list[Array]]:
    """The cell indices of this rank's slabs of the model. One cell stands for a uniform medium."""
    if not isinstance(setup.model, GriddedModel):
        yield [np.zeros(1, dtype=int)] * setup.ndim
        return
    # One cell into each layer: its surroundings differ from those of the model's edge.
    whole = [axis.before + np.arange(-1, axis.interior + 1) for axis in axes]
    if setup.scheme.derivative == FOURIER:
        yield [np.arange(axis.cells) for axis in axes]
        return
    parts = slabs([len(index) for index in whole], setup.scheme.order // 2)
    for part in itertools.islice(parts, rank_of(comm), None, size_of(comm)):
        yield [whole[0][part], *whole[1:]]


def _greatest_rates(setup: Setup, axes: Sequence[Axis], indices: Sequence[Array]) -> list[Array]:
    """Bounds on (ω/2)² of the grid's waves, from each of `maxwell_moduli` at dt = 2 s."""
    model, weights = setup.model, np.abs(setup.scheme.stencil)
    if setup.scheme.derivative == ROTATED:
        cells = cells_at(model, axes, indices)
        # A corner of free faces has less mass to move: ω² rises by at most the number that meet.
        meeting = max(1, sum(FREE in (axis.low, axis.high) for axis in axes))
        scale = meeting * weights.sum() ** 2 * _buoyancy_seen(setup, axes, indices, weights)
        moduli = maxwell_moduli(cells, 2.0)
        return [scale * _greatest_moduli(setup, Cells(cells.density, each)) for each in moduli]
    tail = 0.0
    if setup.scheme.derivative == FOURIER:
        weights = 4 / (np.pi * (2 * np.arange(_FOURIER_REACH) + 1) ** 2)
        tail = np.pi / 2 / weights.sum() - 1
    if isinstance(model, GriddedModel):
        # Deep in a layer, a point sees the model's edge alone.
        reach = setup.scheme.order // 2
        wider = [np.arange(index[0] - reach, index[-1] + reach + 1) for index in indices]
        return greatest_rates(model, axes, wider, weights, tail)
    density, wavenumber = cells_at(model, axes, indices).density, weights.sum() * (1 + tail)
    corner = wavenumber / np.array(setup.grid.spacing)
    matrices = [Cells(density, m).matrices() for m in staggered_moduli(model, axes, indices, 2.0)]
    return [np.linalg.eigvalsh(_christoffel(m.squeeze(), corner))[-1] / density for m in matrices]


def _christoffel(matrices: Array, vector: Array) -> Array:
    """Γ[i, k, ...] of each Voigt matrix, for one wave vector."""
    ndim = len(vector)
    strain = np.zeros((matrices.shape[-1], ndim))
    strain[voigt.row_of(ndim), np.arange(ndim)[:, None]] = vector
    return np.tensordot(np.einsum("mi,nk->ikmn", strain, strain), matrices, ((2, 3), (-2, -1)))


def _greatest_eigenvalue(matrices: Array) -> Array:
    """Of symmetric 2x2 or 3x3 matrices[i, k, ...], in closed form: a model has very many."""
    size = len(matrices)
    mean = np.trace(matrices) / size
    b = matrices - np.multiply.outer(np.eye(size), mean)
    spread = np.sqrt((b**2).sum(axis=(0, 1)) / (size * (size - 1)))
    if size == 2:
        return mean + spread
    b /= np.where(spread > 0, spread, 1)
    determinant = (b[0] * np.cross(b[1], b[2], axis=0)).sum(axis=0)
    return mean + 2 * spread * np.cos(np.arccos(np.clip(determinant / 2, -1, 1)) / 3)


def _greatest_moduli(setup: Setup, cells: Cells) -> Array:
    """The greatest eigenvalue of Γ over the grid's wave vectors, scaled to 1/spacing on an axis.

    Each diagonal's difference is bounded, so these vectors fill at most a polytope. The eigenvalue
    is convex, and peaks at a vertex: on an axis, or in 3D halfway along a diagonal.
    """
    vertices = np.eye(setup.ndim)
    if setup.ndim == 3:
        vertices = np.vstack([vertices, list(itertools.product([0.5], *[(0.5, -0.5)] * 2))])
    vertices = vertices / setup.grid.spacing
    if isinstance(setup.model, GriddedModel) and setup.model.isotropic:
        return cells.entries[0, 0] * (vertices**2).sum(axis=1).max()
    matrices = cells.matrices()
    return np.max([_greatest_eigenvalue(_christoffel(matrices, k)) for k in vertices], 0)


def _least_moduli(model: GriddedModel, cells: Cells) -> Array:
    """ρc² of the slowest wave that each cell carries, over a few directions."""
    if model.isotropic:
        shear = cells.entries[model.ndim, model.ndim]
        return np.where(shear > 0, shear, cells.entries[0, 0])
    # This only feeds a warning, so a sample of a large block will do.
    matrices = cells.matrices().reshape(cells.density.size, *[len(voigt.PAIRS[model.ndim])] * 2)
    every = 1 + len(matrices) // 2000
    directions = half_sphere(model.ndim, 12)
    moduli = np.array(
        [np.linalg.eigvalsh(_christoffel(matrices[::every], k).T) for k in directions]
    )
    least = np.full(len(matrices), np.inf)
    least[::every] = np.where(moduli > _FLUID * moduli[..., -1:], moduli, np.inf).min(axis=(0, 2))
    return least.reshape(cells.density.shape)


def _buoyancy_seen(
    setup: Setup, axes: Sequence[Axis], indices: Sequence[Array], weights: Array
) -> Array:
    """The mean of 1/ρ over each cell's stencil (Schur's test): a stiff cell moves light nodes."""
    reach = len(weights)
    nodes = [np.arange(index[0] + 1 - reach, index[-1] + reach + 1) for index in indices]
    buoyancy = 1 / node_density(setup.model, axes, nodes)
    if buoyancy.size == 1:
        return buoyancy
    total = np.zeros([len(index) for index in indices])
    for k, weight in enumerate(weights):
        for starts in itertools.product((reach - 1 - k, reach + k), repeat=setup.ndim):
            corner = tuple(slice(s, s + n) for s, n in zip(starts, total.shape, strict=True))
            total += weight * buoyancy[corner]
    return total / (2**setup.ndim * weights.sum())
