"""Quasi-static modes: the roots q of det Γ(q, k_t) = 0, which Gao and Huang's test does not see."""

from dataclasses import dataclass

import numpy as np

from mpmlopt.media.medium import Medium
from mpmlopt.media.waves import christoffel, wave_count
from mpmlopt.numerics.directions import from_angles, normalised
from mpmlopt.numerics.eigenvalues import symmetric_eigenvalues
from mpmlopt.numerics.search import best_distinct, grid_peaks
from mpmlopt.support.arrays import Array

_AZIMUTHS = 90
_STARTS = 4
_ZOOMS = 6
_ZOOM_OFFSETS = np.linspace(-1, 1, 9)
_ROUNDING = 1e-14


@dataclass(frozen=True)
class StaticRoots:
    """The roots of least `phases` = arg q mod π, in order, with `directions` along (±|q|, k_t)."""

    phases: Array
    directions: Array

    @property
    def ratio(self) -> float:
        """The least M-PML ratio at which no quasi-static mode grows."""
        sine = np.sin(self.phases[0])
        return float((1 - sine) / (1 + sine))


def static_roots(medium: Medium, axis: int, landmarks: Array) -> StaticRoots:
    """Search the azimuths along the layer, among them those of the `landmarks`."""
    tensor = medium.tensor / medium.stiffness.max()
    return roots_of_tensor(tensor, wave_count(medium), axis, landmarks)


def roots_of_tensor(tensor: Array, waves: int, axis: int, landmarks: Array) -> StaticRoots:
    """`static_roots` of a real or complex tensor of about unit size, which carries `waves`."""
    if len(tensor) == 2:
        return StaticRoots(*_flattest_root(tensor, waves, axis, np.ones((1, 1))))

    def flattest(azimuths: Array) -> tuple[Array, Array]:
        return _flattest_root(tensor, waves, axis, from_angles(azimuths))

    step = np.pi / _AZIMUTHS
    marked = np.arctan2(*np.delete(landmarks, axis, axis=1).T) % np.pi
    azimuths = np.sort(np.concatenate([np.arange(_AZIMUTHS) * step, marked]))
    phases, _ = flattest(azimuths)
    peaks = np.flatnonzero(grid_peaks(-phases, 1))
    azimuths = azimuths[peaks[best_distinct(-phases[peaks], _STARTS)]]
    for _ in range(_ZOOMS):
        trials = azimuths[:, None] + step * _ZOOM_OFFSETS
        azimuths = trials[np.arange(len(trials)), flattest(trials)[0].argmin(axis=1)]
        step /= 4
    phases, directions = flattest(azimuths)
    order = np.argsort(phases)
    return StaticRoots(phases[order], directions[order])


def _flattest_root(tensor: Array, waves: int, axis: int, along: Array) -> tuple[Array, Array]:
    """The least phase and its direction, for unit vectors `along` the layer (..., ndim - 1)."""
    tangential = np.insert(along, axis, 0, axis=-1)
    normal = np.eye(len(tensor))[axis]
    roots = _polynomial_roots(_determinant_coefficients(tensor, waves, normal, tangential))
    phases = np.where(roots == 0, np.pi / 2, np.arctan2(np.abs(roots.imag), np.abs(roots.real)))
    if np.iscomplexobj(tensor):
        # With loss, roots do not come in conjugate pairs, and those past π/2 are out of reach.
        phases = np.where(roots.real * roots.imag < 0, np.pi / 2, phases)
    root = np.take_along_axis(roots, phases.argmin(axis=-1)[..., None], axis=-1)
    return phases.min(axis=-1), normalised(
        tangential + np.copysign(np.abs(root), root.real) * normal
    )


def _determinant_coefficients(tensor: Array, waves: int, normal: Array, tangential: Array) -> Array:
    """The product of the moduli that do not vanish identically, in rising powers of q."""
    count = 2 * waves + 1
    circle = np.exp(2j * np.pi * np.arange(count) / count)
    wavenumbers = tangential[..., None, :] + circle[:, None] * normal
    moduli = symmetric_eigenvalues(christoffel(tensor, wavenumbers))
    moduli = np.take_along_axis(moduli, np.argsort(-np.abs(moduli), axis=-1), axis=-1)[..., :waves]
    coefficients: Array = np.fft.fft(moduli.prod(axis=-1)) / count
    coefficients = coefficients if np.iscomplexobj(tensor) else coefficients.real
    # Without shear stiffness, roots lie at zero and infinity, where rounding gives them any phase.
    noise = _ROUNDING * np.abs(moduli[..., :-1].prod(axis=-1)).max(axis=-1, keepdims=True)
    is_resolved = np.abs(coefficients).max(axis=-1, keepdims=True) > 1e5 * noise
    return np.where(is_resolved & (np.abs(coefficients) > noise), coefficients, 0)


def _polynomial_roots(coefficients: Array) -> Array:
    """Roots of polynomials (..., degree + 1). A root at infinity comes back as zero."""
    degree = coefficients.shape[-1] - 1
    missing = (coefficients[..., ::-1] != 0).argmax(axis=-1)[..., None]
    raised = np.take_along_axis(coefficients, np.arange(degree + 1) - missing, axis=-1)
    companion = np.zeros((*raised.shape[:-1], degree, degree), raised.dtype) + np.eye(degree, k=-1)
    companion[..., -1] = -raised[..., :-1] / np.where(raised[..., -1:] == 0, 1, raised[..., -1:])
    return np.linalg.eigvals(companion)
