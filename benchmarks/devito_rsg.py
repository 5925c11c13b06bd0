"""The peer of `solver_devito.py`: the same rotated staggered scheme in Devito, in float32.

The medium is uniform with a full stiffness matrix; spacing and density are 1. The options are the
fastest found: one time buffer, no expansion, and in 3D a stored gradient. The damping is plausible,
not tuned, since only speed is measured.
"""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from devito import (
    NODE,
    Buffer,
    Derivative,
    Eq,
    Function,
    Grid,
    Operator,
    TimeFunction,
    configuration,
)

from mpmlopt.media import voigt
from mpmlopt.support.arrays import Array

DT = 0.1
RATIO = 0.1
ORDER = 16


def stiffness(ndim: int) -> Array:
    """A positive definite Voigt matrix whose constants are all distinct and non-zero."""
    size = len(voigt.PAIRS[ndim])
    matrix = np.eye(size)
    matrix[:ndim, :ndim] += 1 + np.eye(ndim)
    noise = np.random.default_rng(1).uniform(0.02, 0.1, (size, size))
    return matrix + noise + noise.T


class Peer:
    """`size` cells a side, `layer` of them absorbing by "mpml", "sponge" or "none".

    The fields start random, so that denormals do not distort the timing.
    """

    def __init__(self, ndim: int, size: int, layer: int, absorber: str) -> None:
        configuration["log-level"] = "WARNING"
        self.grid = Grid(shape=(size,) * ndim, extent=(size - 1.0,) * ndim, dtype=np.float32)
        self.velocity = [self._field(f"v{i}", NODE) for i in range(ndim)]
        self.stress = [self._field(f"s{i}{j}", self.grid.dimensions) for i, j in voigt.PAIRS[ndim]]
        rng = np.random.default_rng(0)
        for field in self.velocity + self.stress:
            field.data[:] = rng.standard_normal(self.grid.shape, dtype=np.float32)
        index = np.arange(size)
        depth = np.maximum(0, np.maximum(layer - index, index - (size - 1 - layer))) / layer
        damping = np.meshgrid(*[0.5 * depth**2 * (absorber != "none")] * ndim, indexing="ij")
        update = self._split(damping) if absorber == "mpml" else self._sponge(damping)
        equations = []
        for first, terms in self._stages():
            equations += [*first, *itertools.chain(*itertools.starmap(update, terms))]
        options = ("advanced", {"expand": False})
        self.operator = Operator(equations, subs=self.grid.spacing_map, opt=options)

    def advance(self, steps: int) -> float:
        """Take some steps, and return the seconds spent in Devito's compiled loops."""
        return sum(entry.time for entry in self.operator.apply(time_M=steps - 1).values())

    def _field(self, name: str, staggered: Any) -> Any:
        return TimeFunction(
            name=name,
            grid=self.grid,
            space_order=ORDER,
            time_order=1,
            staggered=staggered,
            save=Buffer(1),
        )

    def _coefficient(self, name: str, values: Array) -> Any:
        function = Function(name=name, grid=self.grid, space_order=0)
        function.data[:] = values
        # Indexed, so that it is not averaged to the cell centres.
        return function[self.grid.dimensions]

    def _derivative(self, field: Any, axis: int, to_centre: bool) -> Any:
        dimensions = self.grid.dimensions
        x0 = {d: d + d.spacing / 2 if to_centre else d for d in dimensions}
        return Derivative(field, dimensions[axis], fd_order=ORDER, x0=x0, method="RSFD")

    def _stages(self) -> Iterator[tuple[list, list]]:
        """Equations to run first, and each field with its increments from each axis."""
        ndim, cells = self.grid.dim, self.grid.dimensions
        axes, rows, matrix = range(ndim), voigt.row_of(ndim), stiffness(ndim)
        forces = [
            [DT * self._derivative(self.stress[rows[i, a]], a, False) for a in axes] for i in axes
        ]
        yield [], list(zip(self.velocity, forces, strict=True))
        gradient = [[self._derivative(v.forward, a, True) for a in axes] for v in self.velocity]
        store = []
        for i, a in itertools.product(axes, axes) if ndim == 3 else ():
            stored = Function(name=f"g{i}{a}", grid=self.grid, space_order=0, staggered=cells)
            store.append(Eq(stored, gradient[i][a]))
            gradient[i][a] = stored
        hooke = [
            [sum(DT * float(row[rows[i, a]]) * gradient[i][a] for i in axes) for a in axes]
            for row in matrix
        ]
        yield store, list(zip(self.stress, hooke, strict=True))

    def _sponge(self, damping: Any) -> Any:
        mask = self._coefficient("mask", np.exp(-DT * sum(damping)))
        return lambda field, terms: [Eq(field.forward, mask * (field + sum(terms)))]

    def _split(self, damping: Any) -> Any:
        halves = [DT / 2 * ((1 - RATIO) * own + RATIO * sum(damping)) for own in damping]
        keep = [self._coefficient(f"keep{a}", (1 - h) / (1 + h)) for a, h in enumerate(halves)]
        gain = [self._coefficient(f"gain{a}", 1 / (1 + h)) for a, h in enumerate(halves)]

        def update(field: Any, terms: list) -> list:
            staggered = NODE if field.name.startswith("v") else self.grid.dimensions
            parts = [self._field(f"{field.name}p{a}", staggered) for a in range(len(terms))]
            for part in parts:
                part.data[:] = field.data / len(terms)
            steps = [Eq(p.forward, keep[a] * p + gain[a] * terms[a]) for a, p in enumerate(parts)]
            return [*steps, Eq(field.forward, sum(part.forward for part in parts))]

        return update
