"""The staggered Fourier derivative (Wang et al., 2019)."""

from functools import lru_cache

import numpy as np
import scipy.fft

from mpmlopt.support.arrays import Array


def fourier_difference(values: Array, axis: int, centred: bool, threads: int = 1) -> Array:
    """The spacing times the derivative along a periodic `axis`, half a cell away.

    Cell i lies after node i, so `centred` values give it half a cell back, and others ahead.
    """
    count = values.shape[axis]
    spectrum = scipy.fft.rfft(values, axis=axis, workers=threads)
    symbol = _symbol(count, centred, spectrum.dtype)
    spectrum *= symbol.reshape(-1, *[1] * (values.ndim - 1 - axis))
    return scipy.fft.irfft(spectrum, count, axis=axis, overwrite_x=True, workers=threads)


@lru_cache(maxsize=32)
def _symbol(count: int, centred: bool, dtype: np.dtype) -> Array:
    """ikh·exp(±ikh/2). It is real at the Nyquist wavenumber, which therefore travels too."""
    phase = 2 * np.pi * np.fft.rfftfreq(count)
    return (1j * phase * np.exp((-0.5j if centred else 0.5j) * phase)).astype(dtype)
