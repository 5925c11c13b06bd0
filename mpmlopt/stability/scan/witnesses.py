"""The search of `threshold.py`, coarser but on many media at once, for the layer across axis 0.

A witness is a wave at a local maximum of the ratio that it needs. In a medium nearby, the same wave
gives that medium's maximum to second order in their difference, for the cost of one eigenvalue.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mpmlopt.numerics.directions import from_angles, normalised
from mpmlopt.numerics.eigenvalues import symmetric_eigenvalues
from mpmlopt.numerics.search import grid_peaks
from mpmlopt.stability.sampling import Samples, climb_directions, face_samples
from mpmlopt.stability.stretched_waves import lags, marginal_ratio
from mpmlopt.support.arrays import Array

# Under so small a phase a wave is as good as undamped, and its lag is still far above rounding.
_TRAVELLING_PHASE = 1e-4
_PHASE_SHARES = np.array([0.1, 0.3, 0.55, 0.8, 0.96])
_TOLERANCE = 1e-6
_AZIMUTHS = 12


class Witnesses(NamedTuple):
    """For each medium some waves: `directions` (medium, wave, n), `phases` and their `ratios`."""

    directions: Array
    phases: Array
    ratios: Array

    def of(self, media: Array) -> "Witnesses":
        """Those of the `media`, which are indices."""
        return Witnesses(*(values[media] for values in self))


def _stretched_ratios(tensors: Array, directions: Array, phases: Array) -> Array:
    """`marginal_ratio` of the worst wave, with a tensor for each row of `directions`."""
    ndim = directions.shape[-1]
    phases = np.clip(phases, _TRAVELLING_PHASE, np.pi / 2)
    turned = np.broadcast_to(directions, (*phases.shape, ndim)).astype(complex)
    turned[..., 0] *= np.exp(1j * phases)
    products = (turned[..., :, None] * turned[..., None, :]).reshape(*phases.shape, -1)
    christoffel = products @ tensors.transpose(0, 2, 4, 1, 3).reshape(-1, ndim**2, ndim**2)
    moduli = symmetric_eigenvalues(christoffel.reshape(*christoffel.shape[:2], ndim, ndim))
    return marginal_ratio(lags(moduli, phases).max(axis=-1), phases)


def _travelling_ratios(tensors: Array, directions: Array, phases: Array) -> Array:
    return _stretched_ratios(tensors, directions, np.zeros(phases.shape))


def _flattest_roots(tensors: Array, along: Array) -> Array:
    """The static root q of least phase, for unit vectors `along` the layer, by Stroh's matrix."""
    ndim = tensors.shape[-1]
    mixed = tensors[:, :, 0, :, 1:] + tensors[:, :, 1:, :, 0].swapaxes(2, 3)
    terms = (
        np.einsum("miakb,mwa,mwb->mwik", tensors[:, :, 1:, :, 1:], along, along),
        np.einsum("mika,mwa->mwik", mixed, along),
    )
    companion = np.zeros((*terms[0].shape[:2], 2 * ndim, 2 * ndim))
    companion[..., :ndim, ndim:] = np.eye(ndim)
    companion[..., ndim:, :] = -np.linalg.inv(tensors[:, None, :, 0, :, 0]) @ np.concatenate(
        terms, -1
    )
    roots = np.linalg.eigvals(companion)
    return np.take_along_axis(roots, _sines(roots).argmin(axis=-1)[..., None], axis=-1)[..., 0]


def _sines(roots: Array) -> Array:
    return np.abs(np.sin(np.angle(roots)))


def _static_ratios(tensors: Array, along: Array, _: Array) -> Array:
    sines = _sines(_flattest_roots(tensors, along))
    return (1 - sines) / (1 + sines)


@dataclass(frozen=True)
class Family:
    """One kind of wave, with the `ratios` that its directions and phases need."""

    ratios: Callable[[Array, Array, Array], Array]
    has_phase: bool = False

    def tried(self, tensors: Array, waves: Witnesses) -> Witnesses:
        """The same `waves` in other media."""
        return waves._replace(ratios=self.ratios(tensors, waves.directions, waves.phases))

    def climbed(
        self, tensors: Array, starts: Witnesses, step: Array | float, tolerance: float
    ) -> Witnesses:
        """The local maxima beside `starts`, with a first `step` in radians."""
        *shape, size = starts.directions.shape
        if size == 1:
            return self.tried(tensors, starts)
        directions, phases, ratios = climb_directions(
            lambda points, phases, own: self.ratios(tensors[own // shape[1]], points, phases),
            starts.directions.reshape(-1, size),
            np.broadcast_to(step, shape).ravel(),
            starts.phases.ravel().clip(0.02, np.pi / 2) if self.has_phase else None,
            tolerance=tolerance,
            iterations=60,
        )
        return Witnesses(
            directions.reshape(*shape, size), phases.reshape(shape), ratios.reshape(shape)
        )

    def searched(self, tensors: Array, grid: Samples, phases: Array, count: int) -> Witnesses:
        """The maxima beside the `count` best peaks of `grid`, at each medium's `phases`."""
        media, rungs = phases.shape
        directions = grid.directions.reshape(grid.spacing.size, -1).repeat(rungs, axis=0)
        values = self.ratios(tensors, directions[None], np.tile(phases, grid.spacing.size))
        is_peak = grid_peaks(values.reshape(media, *grid.spacing.shape, rungs), grid.spacing.ndim)
        scores = np.where(is_peak.reshape(media, -1), values, values - 10)
        order = np.argsort(-scores, axis=1)[:, : 8 * count]
        # Mirror images have equal values, and count once.
        ranked = np.take_along_axis(values, order, axis=1)
        is_repeat = np.abs(np.diff(ranked, axis=1, prepend=np.inf)) < 1e-11
        best = np.take_along_axis(
            order, is_repeat.argsort(axis=1, kind="stable")[:, :count], axis=1
        )
        starts = Witnesses(directions[best], np.take_along_axis(phases, best % rungs, 1), best)
        return self.climbed(tensors, starts, grid.spacing.ravel()[best // rungs], _TOLERANCE)


FAMILIES = TRAVELLING, DAMPED, STATIC = (
    Family(_travelling_ratios),
    Family(_stretched_ratios, has_phase=True),
    Family(_static_ratios),
)


def search(tensors: Array, *, singular: bool) -> list[Witnesses]:
    """Each medium's witnesses in the order of `FAMILIES`.

    A `singular` medium has no Stroh matrix. Its damped waves stand in for the static modes.
    """
    media, ndim = tensors.shape[:2]
    no_phase, coarse = np.zeros((media, 1)), face_samples(ndim, ndim - 1)
    travelling = TRAVELLING.searched(tensors, face_samples(ndim), no_phase, 2 * ndim)
    if singular:
        phases = no_phase + np.pi / 2 * _PHASE_SHARES
        return [travelling, DAMPED.searched(tensors, coarse, phases, ndim + 1)]
    azimuths = np.pi * (np.arange(_AZIMUTHS) + 0.3) / _AZIMUTHS
    along = from_angles(azimuths)[None] if ndim == 3 else np.ones((1, 1, 1))
    circle = Samples(along, np.full(along.shape[:2], np.pi / _AZIMUTHS))
    static = STATIC.searched(tensors, circle, no_phase, ndim - 1)
    # Damped waves matter below the static root's phase, and have a narrow peak beside that root.
    flattest = static.directions[np.arange(media), static.ratios.argmax(axis=1), None]
    roots = _flattest_roots(tensors, flattest)
    phase = np.arcsin(_sines(roots))
    across = np.copysign(np.abs(roots), roots.real)[..., None]
    beside = Witnesses(normalised(np.concatenate([across, flattest], axis=-1)), 0.8 * phase, phase)
    parts = (
        DAMPED.searched(tensors, coarse, phase * _PHASE_SHARES, ndim + 1),
        DAMPED.climbed(tensors, beside, 0.05, _TOLERANCE),
    )
    damped = Witnesses(*(np.concatenate(each, axis=1) for each in zip(*parts, strict=True)))
    return [travelling, damped, static]
