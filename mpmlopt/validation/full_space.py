"""The exact response of a uniform, isotropic, viscoelastic plane to a line force."""

import numpy as np

from mpmlopt.forward.sources import Source
from mpmlopt.media.medium import Medium
from mpmlopt.support.arrays import Array

_PADDING = 8


def line_force_displacement(medium: Medium, source: Source, position: Array, time: Array) -> Array:
    """In m, as [component, sample], at evenly spaced times from 0 s (Eason et al., 1956)."""
    from scipy.special import hankel2

    count = _PADDING * len(time)
    frequency = np.fft.rfftfreq(count, time[1])
    band = (frequency > 0) & (frequency < 3 * source.wavelet.highest_frequency)
    omega, stiffness = 2 * np.pi * frequency[band], medium.stiffness_at(frequency[band])
    offset = position - source.position
    distance = np.linalg.norm(offset)
    radial = offset * (offset @ source.force) / distance**2
    green = np.zeros((2, len(frequency)), complex)
    for modulus, sign in ((stiffness[:, 0, 0], 1), (stiffness[:, 2, 2], -1)):
        phase = omega * distance * np.sqrt(medium.density / modulus)
        near = np.outer(sign * (source.force - 2 * radial), hankel2(2, phase))
        green[:, band] += (np.outer(source.force, hankel2(0, phase)) + near) / (8j * modulus)
    spectrum = np.fft.rfft(source.wavelet(time[1] * np.arange(count)))
    return np.fft.irfft(green * spectrum, count)[:, : len(time)]
