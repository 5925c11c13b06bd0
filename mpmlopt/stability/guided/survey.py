"""Sweeps of a stack's roots at falling lags, and the climb from them to its worst wave."""

from dataclasses import dataclass, replace

import numpy as np

from mpmlopt.media.stack import Stack
from mpmlopt.stability.guided.search import (
    LEAST_LAG,
    Root,
    ascend,
    distinct,
    frequency_step,
    sector_roots,
    steady_phase,
)
from mpmlopt.stability.guided.waveguide import Waveguide
from mpmlopt.stability.guided.window import window_of
from mpmlopt.support.errors import warn
from mpmlopt.support.progress import progress

LAGS = (0.8, 0.4, 0.2, 0.1, 0.05, 0.025, 0.0125, 0.00625)
TOLERANCE = 2e-4
_FINENESS = (1.5, 2.25, 3.4, 5.0)
_STARTS_PER_SWEEP = 4
_SIDEWAYS_FACTOR = 2.2


@dataclass(frozen=True)
class Sweep:
    """The distinct `roots` of least phase at one `lag`. Phases above `widest` were not sought."""

    lag: float
    widest: float
    roots: list[Root]

    @property
    def phase(self) -> float:
        """The least phase that was seen."""
        return min([self.widest, *(root.phase for root in self.roots)])


def waveguide_of(stack: Stack, max_frequency: float) -> Waveguide:
    """The mesh that is searched. It is 2D if the third dimension adds nothing.

    With a vertical axis of symmetry q² + k_y² is fixed, so k_y only raises a root's phase, and Love
    waves are never backward.
    """
    stack = stack.merged()
    if stack.ndim == 3 and _is_invariant(stack, _turn_about_z(1.0)):
        stack = stack.plane()
    return Waveguide(stack, window_of(stack, max_frequency))


def _turn_about_z(angle: float) -> list[list[float]]:
    return [[np.cos(angle), -np.sin(angle), 0], [np.sin(angle), np.cos(angle), 0], [0, 0, 1]]


def _is_invariant(stack: Stack, turn: list[list[float]]) -> bool:
    return all(
        np.abs(medium.turned(turn).stiffness - medium.stiffness).max()
        < 1e-6 * medium.stiffness.diagonal().min() + 1e-12 * medium.stiffness.max()
        for medium in stack.media
    )


def _sideways_wavenumbers(guide: Waveguide) -> list[float]:
    """The values of k_y that stand for the azimuths along the face."""
    window = guide.window
    if guide.stack.ndim == 2:
        return [0.0]
    count = np.log(window.wavenumber / (5 * window.least_wavenumber)) / np.log(_SIDEWAYS_FACTOR)
    sizes = (0.7 * window.wavenumber / _SIDEWAYS_FACTOR ** np.arange(count)).tolist()
    is_even = any(
        _is_invariant(guide.stack, np.diag(mirror).tolist()) for mirror in ([1, -1, 1], [-1, 1, 1])
    )
    return [0.0, *sizes, *([] if is_even else [-size for size in sizes])]


def sweep(guide: Waveguide, lag: float, widest: float) -> Sweep:
    """Sample every frequency and azimuth at `lag`."""
    window = guide.window
    samples = [
        (sideways, frequency)
        for sideways in _sideways_wavenumbers(guide)
        for frequency in window.frequencies(frequency_step(lag), sideways)
        # A k_y far below every wavenumber of this frequency is as good as none.
        if not 0 < abs(sideways) < 0.1 * frequency / window.fastest
    ]
    roots = []
    with progress(len(samples), f"guided waves, lag {lag:g}", "frequency") as advance:
        for sideways, frequency in samples:
            roots += sector_roots(guide, frequency, lag, sideways, widest)
            advance(1)
    return Sweep(lag, widest, distinct(roots, _STARTS_PER_SWEEP))


def descend(guide: Waveguide, known: float) -> list[Sweep]:
    """Sweeps at falling lags, until no lower lag can much exceed what they found, or `known`."""
    sweeps = []
    for lag in LAGS:
        widest = min(np.pi / 2 - lag, 1.5 * float(steady_phase(lag, known)))
        sweeps.append(latest := sweep(guide, lag, widest))
        known = max([known, *(root.ratio for root in latest.roots)])
        # By concavity, this bounds the ratio at every lower lag.
        if lag / (lag + latest.phase) < 1.05 * known + 0.002 and lag < 0.15:
            break
    return sweeps


def worst_root(guide: Waveguide, sweeps: list[Sweep]) -> tuple[Root, Waveguide, float] | None:
    """The root of highest ratio, the mesh on which it settled, and its last change."""
    roots = [root for swept in sweeps for root in swept.roots]
    highest = max((root.ratio for root in roots), default=0.0)
    tops = [
        ascend(guide, root, free_lag=True, tolerance=2e-5)
        for root in roots
        if root.ratio > 0.6 * highest
    ]
    meshes: dict[float, Waveguide] = {}
    worst = None
    for top in distinct(filter(None, tops), len(tops)):
        if top.ratio <= 0 or (worst and top.ratio < 0.97 * worst[0].ratio):
            break
        settled = _settle(guide, top, meshes)
        if settled and (worst is None or settled[0].ratio > worst[0].ratio):
            worst = settled
    if worst and worst[2] > TOLERANCE:
        warn(f"the guided threshold still moved by {worst[2]:.1g} on the finest mesh; it is added")
    return worst


def _settle(
    guide: Waveguide, root: Root, meshes: dict[float, Waveguide]
) -> tuple[Root, Waveguide, float] | None:
    """Refine the mesh until `root` stays. One that vanishes belonged to the mesh."""
    for fineness in _FINENESS:
        if fineness not in meshes:
            meshes[fineness] = Waveguide(guide.stack, guide.window, fineness)
        finer = ascend(meshes[fineness], root, free_lag=True, reach=0.3, tolerance=2e-7)
        if finer is None:
            return None
        change, root = abs(finer.ratio - root.ratio), finer
        if change < TOLERANCE:
            break
    return root, meshes[fineness], change


def backward_slope(guide: Waveguide, last: Sweep) -> float:
    """Gao and Huang's χ = -k·V/ω of the most backward real branch: the limit of δ/φ."""
    slope = 0.0
    for start in last.roots:
        root: Root | None = start
        while root and root.lag > LEAST_LAG:
            lower = replace(root, lag=max(root.lag / 4, LEAST_LAG))
            if root.phase > 0.2:
                lower = replace(root, lag=root.lag / 2)
            before, root = root, ascend(guide, lower, free_lag=False, reach=2.0, tolerance=1e-5)
            # A root that keeps its phase is complex at real frequencies: it does not travel.
            if root and root.phase > 0.9 * before.phase and root.lag < 0.02:
                root = None
        if root and root.phase < 0.05:
            slope = max(slope, root.lag / root.phase)
    return slope
