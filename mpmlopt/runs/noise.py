"""Noise in the layers, which gives every mode there a start that rounding alone would not."""

import math
from functools import reduce

import numpy as np

from mpmlopt.forward.fd.solver import Solver
from mpmlopt.forward.setup import Setup
from mpmlopt.support.arrays import Array


def layer_noise(setup: Setup, *coordinates: Array) -> list[Array]:
    """White noise for each velocity component, which fades to nothing at the layers' inner edge.

    It depends on the position alone, so every split among ranks gives the same field.
    """
    grid, key, depths = setup.grid, np.zeros((), np.uint64), []
    for axis, at, origin, spacing, cells in zip(
        setup.axes, coordinates, grid.origin, grid.spacing, grid.shape, strict=True
    ):
        index = np.rint((at - origin) / spacing).astype(np.int64)
        key = _scramble(key + index.astype(np.uint64))
        for face, cells_deep in ((axis + "-", -index), (axis + "+", index - cells)):
            if face in setup.layers:
                depths.append(cells_deep / setup.layers[face].cells)
    weight = reduce(np.maximum, depths, np.zeros(())) ** 2
    return [weight * (_scramble(key + np.uint64(n)) / 2.0**63 - 1) for n in range(setup.ndim)]


def _scramble(key: Array) -> Array:
    """The SplitMix64 hash (Steele, Lea and Flood, 2014)."""
    key = key + np.uint64(0x9E3779B97F4A7C15)
    key = (key ^ (key >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    key = (key ^ (key >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return key ^ (key >> np.uint64(31))


class Noise:
    """Kicks a solver's layers. Make it while the solver is at rest."""

    def __init__(self, solver: Solver) -> None:
        self._solver = solver
        self._set(1.0)
        self._unit_energy = solver.energy().total
        self._set(0.0)

    def kick(self, energy: float, sign: int) -> None:
        """Add the noise to the velocity, scaled to `energy` in J, with `sign` +1 or −1."""
        solver = self._solver
        names = [f"field_{component}" for component in range(solver.setup.ndim)]
        names += [name for name in solver.state() if name.startswith("velocity_copy")]
        before = [solver.state()[name].copy() for name in names]
        self._set(sign * math.sqrt(energy / self._unit_energy) if self._unit_energy else 0.0)
        state = solver.state()
        for name, velocity in zip(names, before, strict=True):
            state[name] += velocity
        solver.restore(state)

    def _set(self, amplitude: float) -> None:
        setup = self._solver.setup
        self._solver.set_fields(
            velocity=lambda *at: [amplitude * part for part in layer_noise(setup, *at)]
        )
