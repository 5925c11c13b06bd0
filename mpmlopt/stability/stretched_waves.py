"""Plane waves in a stretched medium, at the edge of growth. See "The threshold" in the method page.

A steady wave in a layer sees its wavenumber across the layer turned by the phase
φ = arg s_t - arg s_n, and its frequency by the lag δ = -arg s_t. It exists where an eigenvalue of
the Christoffel matrix Γ(k_n·exp(iφ), k_t) has the argument -2δ.
"""

import numpy as np

from mpmlopt.media.waves import VANISHING, christoffel
from mpmlopt.numerics.eigenvalues import symmetric_eigenvalues
from mpmlopt.support.arrays import Array

_ROUNDING = 1e-15


def stretched_moduli(tensor: Array, directions: Array, axis: Array | int, phase: Array) -> Array:
    """Eigenvalues (..., wave) of Γ with component `axis` of `directions` turned by `phase`."""
    is_normal = np.asarray(axis)[..., None] == np.arange(len(tensor))
    return turned_moduli(tensor, directions, is_normal * phase[..., None])


def turned_moduli(tensor: Array, directions: Array, phases: Array) -> Array:
    """Eigenvalues (..., wave) of Γ with each component of `directions` turned by its own phase."""
    return symmetric_eigenvalues(christoffel(tensor, directions * np.exp(1j * phases)))


def lags(moduli: Array, phase: Array) -> Array:
    """δ of each wave, less its rounding error, for moduli in units of the largest stiffness.

    It is -π/2 for a wave that vanishes, or that no layer can reach: δ + φ stays below π/2.
    """
    size = np.abs(moduli)
    lag = -np.angle(moduli) / 2 - _ROUNDING / np.maximum(size, VANISHING)
    return np.where((size > VANISHING) & (lag + phase[..., None] < np.pi / 2), lag, -np.pi / 2)


def marginal_ratio(lag: Array, phase: Array) -> Array:
    """The M-PML ratio at which that wave is steady: tan δ = ξd/ω and tan(δ + φ) = d/ω.

    A wave of negative lag never grows. It gets a negative value that a search can climb.
    """
    growing = np.maximum(lag, 0)
    return np.where(
        lag > 0, np.tan(growing) / np.tan(growing + phase), lag / (phase - lag + growing)
    )
