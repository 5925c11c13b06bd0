"""Unit vectors spread over a circle or a sphere."""

import numpy as np

from mpmlopt.support.arrays import Array

_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def from_angles(polar: Array, azimuth: Array | None = None) -> Array:
    """Unit vectors at `polar` radians from z towards x, in 2D or, with an azimuth from x, in 3D."""
    if azimuth is None:
        return np.stack([np.sin(polar), np.cos(polar)], axis=-1)
    components = np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)
    return np.stack(np.broadcast_arrays(*components), axis=-1)


def half_sphere(ndim: int, count: int) -> Array:
    """`count` evenly spread unit vectors, of which no two are opposite."""
    steps = np.arange(count) + 0.5
    if ndim == 2:
        return from_angles(np.pi * steps / count)
    return from_angles(np.arccos(steps / count), _GOLDEN_ANGLE * steps)
