"""A stack's dispersion curves: the waves along x at real frequencies."""

from dataclasses import dataclass, replace

import numpy as np

from mpmlopt.media.stack import Stack
from mpmlopt.stability.guided.half_space import LOUDEST_ECHO
from mpmlopt.stability.guided.search import LEAST_LAG, sector_roots
from mpmlopt.stability.guided.survey import waveguide_of
from mpmlopt.stability.guided.waveguide import Waveguide
from mpmlopt.support.arrays import Array
from mpmlopt.support.progress import progress

_SAMPLES = 120
# The real branches come from full matrices. Past this size the band is narrowed.
_MOST_UNKNOWNS = 260
_COMPLEX_PHASES = (0.02, np.radians(70))
_ROUNDING = 1e-5


@dataclass(frozen=True)
class Dispersion:
    """Waves up to `max_frequency`. Frequencies are in Hz, and wavenumbers in rad/m.

    `branches` (wavenumber, branch) holds the frequencies at real `wavenumbers`, and NaN where a
    branch leaks into an open end. `complex_wavenumbers` are the roots with a phase below 70° at
    `complex_frequencies`: they do not travel, but can grow in a layer.
    """

    max_frequency: float
    wavenumbers: Array
    branches: Array
    complex_frequencies: Array
    complex_wavenumbers: Array

    @property
    def is_backward(self) -> Array:
        """Which steps (wavenumber - 1, branch) have a group velocity against the phase velocity."""
        return np.diff(self.branches, axis=0) < -_ROUNDING * self.branches[1:]


def dispersion(stack: Stack, max_frequency: float) -> Dispersion:
    """The curves up to `max_frequency` Hz, or up to less if the stack has too many to draw."""
    guide = waveguide_of(stack, max_frequency)
    while guide.size > _MOST_UNKNOWNS + _tail_size(guide) and _can_narrow(guide):
        window = guide.window
        wavenumber = 0.8 * window.wavenumber
        highest = min(window.highest, wavenumber * window.slowest)
        guide = Waveguide(guide.stack, replace(window, highest=highest, wavenumber=wavenumber))
    window = guide.window
    shares = np.arange(1, _SAMPLES + 1) / _SAMPLES
    wavenumbers = min(window.wavenumber, 1.1 * window.highest / window.slowest) * shares**2
    columns, roots = [], []
    with progress(_SAMPLES, "dispersion", "point") as advance:
        for wavenumber, frequency in zip(wavenumbers, window.highest * shares**2, strict=True):
            columns.append(_trapped_frequencies(guide, wavenumber))
            found = sector_roots(guide, frequency, LEAST_LAG, 0.0, _COMPLEX_PHASES[1])
            roots += [root for root in found if root.phase > _COMPLEX_PHASES[0]]
            advance(1)
    branches = np.full((_SAMPLES, max(map(len, columns))), np.nan)
    for row, column in zip(branches, columns, strict=True):
        row[: len(column)] = column / (2 * np.pi)
    return Dispersion(
        window.highest / (2 * np.pi),
        wavenumbers,
        branches,
        np.array([root.frequency / (2 * np.pi) for root in roots]),
        np.array([root.wavenumber for root in roots], dtype=complex),
    )


def _tail_size(guide: Waveguide) -> int:
    return sum(len(tail.lengths) * tail.material.components for tail in guide.tails)


def _can_narrow(guide: Waveguide) -> bool:
    """Whether the band still holds a few cut-offs. Fluid and solid layers never share elements."""
    return guide.window.highest > 20 * guide.window.resonance


def _trapped_frequencies(guide: Waveguide, wavenumber: float) -> Array:
    """The rising real frequencies in rad/s, a little beyond the window so that curves leave it."""
    root = wavenumber / guide.window.wavenumber
    stiffness, mass = guide.pencil().dense(root)
    # The mass is singular, so find 1/(Ω² + shift).
    shift = 0.1
    inverses = np.linalg.eigvals(np.linalg.solve(stiffness + shift * mass, mass))
    squares = 1 / inverses[np.abs(inverses) > 1e-9] - shift
    is_real = np.abs(squares.imag) < 0.02 * squares.real + 1e-12
    frequencies = np.sqrt(squares[is_real])
    frequencies = frequencies[frequencies.real * guide.frequency_unit < 1.1 * guide.window.highest]
    for tail in guide.tails:
        roots = np.full(len(frequencies), complex(root))
        is_quiet = tail.echo(roots, 0.0, frequencies) < LOUDEST_ECHO
        frequencies = frequencies[is_quiet & tail.traps(roots, frequencies.real)]
    return np.sort(frequencies.real) * guide.frequency_unit
