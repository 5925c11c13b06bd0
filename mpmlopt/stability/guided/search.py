"""The search for a stack's roots of least phase.

At the complex frequency Ω = |Ω|·exp(-iδ), a root q of phase φ = arg q in (0, π/2 - δ) is steady in
a layer of ratio tan δ / tan(δ + φ). No root is real while the lag δ is positive, so the least phase
is a positive superharmonic function of log Ω. Hence its dips are about δ wide in log |Ω|, however
narrow the backward band behind them, and its minimum over |Ω| is concave in δ.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from mpmlopt.numerics.search import climb
from mpmlopt.stability.guided.waveguide import Waveguide
from mpmlopt.stability.stretched_waves import marginal_ratio
from mpmlopt.support.arrays import Array

LEAST_LAG = 2e-4
# Each shift serves the roots within this distance of it in log |q|.
_CELL = 0.45
_SWEEP_STEPS = range(20, 81, 12)
_TRACK_STEPS = range(8, 41, 8)
_TRACK_RADIUS = 0.35
# A root whose phase is higher by this much is another one, of less interest.
_RISE = 0.15
_MOST_HALVINGS = 5
# A root that moves by more than this share on a finer mesh belongs to the mesh.
_MESH_ERROR = 0.1


@dataclass(frozen=True)
class Root:
    """A `wavenumber` q (rad/m) at |Ω| = `frequency` (rad/s), a `lag`, and k_y = `sideways`."""

    frequency: float
    lag: float
    sideways: float
    wavenumber: complex

    @property
    def phase(self) -> float:
        """φ, in radians."""
        return float(np.angle(self.wavenumber))

    @property
    def ratio(self) -> float:
        """The M-PML ratio below which this wave grows. It is negative if it never does."""
        if (excess := self.lag + self.phase - np.pi / 2) > 0:
            return -excess * self.lag
        return float(marginal_ratio(np.array(self.lag), np.array(self.phase)))


def steady_phase(lag: Array | float, ratio: float) -> Array:
    """The phase of the roots that are steady at `ratio`."""
    return np.arctan2(np.tan(lag), ratio) - lag


def frequency_step(lag: float) -> float:
    """The spacing in log |Ω| at which a sweep sees every dip."""
    return min(1.2 * lag, 0.3)


def _solve(
    guide: Waveguide,
    at: Root,
    is_wanted: Callable[[Array], Array],
    steps: range,
    tolerance: float,
) -> tuple[Array, Array]:
    """The sound roots in rad/m, and their shapes, from the shift `at.wavenumber`."""
    unit, frequency = guide.window.wavenumber, at.frequency * np.exp(-1j * at.lag)
    roots, shapes = guide.pencil(at.sideways).roots_near(
        at.wavenumber / unit,
        frequency / guide.frequency_unit,
        lambda roots: (roots.imag > 0) & (np.abs(roots) <= 1) & is_wanted(roots * unit),
        steps,
        tolerance,
    )
    sound = guide.is_sound(roots * unit, at.sideways, frequency)
    return roots[sound] * unit, shapes[sound]


def sector_roots(
    guide: Waveguide,
    frequency: float,
    lag: float,
    sideways: float,
    widest: float,
    largest: float = np.inf,
) -> list[Root]:
    """Every root with a phase between 0 and `widest`, up to |q| = `largest` rad/m at least."""
    window = guide.window
    # Energy moves no faster than the fastest wave, so a longer wave cannot have so small a phase.
    least = max(
        window.least_wavenumber, 0.5 * lag * frequency / window.fastest, 0.1 * abs(sideways)
    )
    count = max(1, int(np.ceil(np.log(window.wavenumber / least) / (2 * _CELL))))
    found = []
    for size in window.wavenumber * np.exp(-_CELL * (2 * np.arange(count) + 1)):
        if size * np.exp(-_CELL) > largest:
            continue
        at = Root(frequency, lag, sideways, size * np.exp(0.55j * widest))
        shortest = max(np.hypot(size * np.exp(_CELL), sideways), frequency / window.slowest)
        halvings = np.clip(np.floor(np.log2(window.wavenumber / shortest)), 0, _MOST_HALVINGS)
        mesh = guide.remeshed(guide.fineness / 2**halvings)

        def is_wanted(roots: Array, size: float = size) -> Array:
            distance = np.abs(np.log(np.abs(roots) / size))
            return (distance < 1.02 * _CELL) & (np.angle(roots) < widest)

        roots, _ = _solve(mesh, at, is_wanted, _SWEEP_STEPS, 1e-4)
        found += [replace(at, wavenumber=complex(root)) for root in roots]
    return found


def distinct(roots: Iterable[Root], finer: Waveguide) -> Iterator[Root]:
    """`roots` by falling ratio, but for neighbours of higher ones and those `finer` lacks."""
    kept: list[Root] = []
    for root in sorted(roots, key=lambda root: -root.ratio):
        if any(_are_neighbours(root, other) for other in kept):
            continue
        if again := track(finer, root, _MESH_ERROR):
            kept.append(root)
            yield again[0]


def _are_neighbours(one: Root, other: Root) -> bool:
    size = abs(one.wavenumber)
    shift = abs(one.wavenumber - other.wavenumber) + abs(one.sideways - other.sideways)
    is_close = abs(np.log(one.frequency / other.frequency)) < 1.5 * frequency_step(one.lag)
    # A root that has stopped moving with the frequency is static.
    return shift < (0.3 if is_close else 0.02) * size


def track(
    guide: Waveguide, guess: Root, radius: float = _TRACK_RADIUS
) -> tuple[Root, Array] | None:
    """The root of least phase beside `guess`, with its shape."""
    # Off the root itself, so that the matrix stays regular.
    shift = guess.wavenumber * (1 + 1e-3j)
    roots, shapes = _solve(
        guide,
        replace(guess, wavenumber=shift),
        lambda roots: (np.abs(roots / shift - 1) < radius) & (np.angle(roots / shift) < _RISE),
        _TRACK_STEPS,
        1e-4 * min(guess.lag, 0.01),
    )
    if not len(roots):
        return None
    best = np.angle(roots).argmin()
    return replace(guess, wavenumber=complex(roots[best])), shapes[best]


def ascend(
    guide: Waveguide, start: Root, *, free_lag: bool, reach: float = 1.0, tolerance: float = 2e-6
) -> Root | None:
    """The local maximum of the ratio over |Ω|, k_y and, if `free_lag`, the lag."""
    window = guide.window
    if (first := track(guide, start)) is None:
        return None
    seen = [first[0]]
    is_free = np.array([True, free_lag, guide.stack.ndim == 3])
    is_calm = start.frequency < window.resonance
    strides = reach * np.array(
        [
            -0.5 if is_calm else -frequency_step(start.lag) / 2,
            -0.2 * start.lag,
            0.15 * abs(start.wavenumber),
        ]
    )
    origin = np.array([np.log(start.frequency), start.lag, start.sideways])
    lower = np.array([np.log(window.lowest), LEAST_LAG, -window.wavenumber])
    upper = np.array([np.log(window.highest), np.pi / 2, window.wavenumber])
    places = [origin]

    def ratio(offset: Array) -> float:
        wanted = origin.copy()
        wanted[is_free] += offset * strides[is_free]
        place = np.clip(wanted, lower, upper)
        nearest = seen[np.abs((np.array(places) - place) / strides).sum(axis=1).argmin()]
        found = track(guide, Root(np.exp(place[0]), place[1], place[2], nearest.wavenumber))
        if found is None:
            return -1.0
        seen.append(found[0])
        places.append(place)
        return found[0].ratio - 1e-4 * np.abs((wanted - place) / strides).sum()

    free = int(is_free.sum())
    climb(
        lambda points, _: np.apply_along_axis(ratio, -1, points),
        np.eye(free + 1, free, k=-1)[None],
        tolerance,
        iterations=20 * free,
    )
    return max(seen, key=lambda root: root.ratio)
