"""Seeded random media, on which the analysis and the solvers are checked."""

import numpy as np

from mpmlopt.media.medium import Medium
from mpmlopt.media.voigt import PAIRS

KINDS = ("triclinic", "orthotropic", "tilted", "nearly isotropic", "soft")


def random_medium(seed: int, ndim: int, kind: str | None = None) -> Medium:
    """A positive definite medium of density 2000 kg/m³. Successive seeds run through `KINDS`.

    "tilted" is a turned transversely isotropic medium, and "soft" has vp/vs from 4 to 20.
    """
    rng = np.random.default_rng([seed, ndim])
    kind = kind or KINDS[seed % len(KINDS)]
    size = len(PAIRS[ndim])
    normal = np.arange(size) < ndim
    shear = 1 / rng.uniform(*((4, 20) if kind == "soft" else (1.45, 2.5))) ** 2
    isotropic = (1 - 2 * shear) * np.outer(normal, normal) + shear * np.diag(1 + normal)
    strength = 10 ** rng.uniform(-3, -1.3) if kind == "nearly isotropic" else rng.uniform(0.1, 0.7)
    noise = rng.normal(size=(size, size)) * strength / np.sqrt(ndim)
    if kind in ("orthotropic", "tilted"):
        noise *= 1.5 * (np.outer(normal, normal) | np.eye(size, dtype=bool))
    # L·exp(N + Nᵀ)·Lᵀ is positive definite whatever N is.
    values, vectors = np.linalg.eigh((noise + noise.T) / 2)
    factor = np.linalg.cholesky(isotropic) @ vectors * np.exp(values / 2)
    if kind == "soft":
        # Weak shear beside strongly anisotropic compression gives the narrowest features.
        factor *= np.exp(rng.normal(size=(size, 1)) * 0.1)
    medium = Medium.from_gpa(20 * factor @ factor.T, 2000.0, f"random {ndim}D {kind} {seed}")
    if kind != "tilted":
        return medium
    if ndim == 2:
        return medium.rotated(rng.uniform(0, 180))
    about_z = np.mean([medium.rotated(0, 0, 36 * turn).stiffness for turn in range(5)], axis=0)
    return Medium(about_z, 2000.0, medium.name).rotated(*rng.uniform(0, 180, 3))
