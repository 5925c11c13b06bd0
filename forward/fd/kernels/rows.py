"""The second stage of a half step: the physics along one row, from the staged differences.

Points are counted in bytes along the last axis. Tables, coefficients and layer variables are stored
vector by vector, with all the numbers of one vector together, so each is one stream in memory.
"""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

from mpmlopt.forward.codegen.trace import Function, Kind, Value
from mpmlopt.forward.fd.kernels import physics
from mpmlopt.forward.fd.kernels.recipe import TABLE, Recipe
from mpmlopt.media import voigt


class Arguments(NamedTuple):
    """What `sweeps.py` passes for a row. The addresses are those of the row's first point."""

    start: Value
    plain_start: Value
    plain_stop: Value
    stop: Value
    fields: Value
    field_bytes: Value
    medium: Value
    low_memory: Value
    high_memory: Value
    scales: Value
    x_table: Value
    y_table: Value
    z_table: Value
    sums: Value
    # The staged differences, named by their slopes along y and z. 2D has the first two.
    up_up: Value
    up_down: Value
    down_up: Value
    down_down: Value


class Row:
    """Writes the loads and stores of one kernel, for the stresses (`centred`) or the velocities."""

    def __init__(self, name: str, recipe: Recipe, centred: bool, double: bool = False) -> None:
        self.function = Function(name, len(Arguments._fields))
        self.given = Arguments(*self.function.arguments)
        self.recipe, self.centred, self.double = recipe, centred, double
        self.vector = recipe.vector
        self.scales = self.numbers(self.given.scales, recipe.ndim, broadcast=True)
        self.outer = [
            physics.Damping(*self.numbers(table, len(physics.Damping._fields), broadcast=True))
            for table in (self.given.x_table, self.given.y_table)[: recipe.ndim - 1]
        ]
        self.constants = None
        if recipe.uniform:
            count = recipe.coefficients(centred)
            self.constants = self.numbers(self.given.medium, count, broadcast=True)

    def numbers(self, address: Value, count: int, broadcast: bool = False) -> list[Value]:
        """`count` consecutive vectors, or single numbers spread over the lanes."""
        kind = self.vector
        if broadcast:
            loaded = [(address + n * kind.itemsize).broadcast(kind) for n in range(count)]
        else:
            loaded = [(address + n * kind.size).load(kind) for n in range(count)]
        return [value.in_double() if self.double else value for value in loaded]

    def table(self, at: Value) -> dict[str, Value]:
        """The last axis's table."""
        values = self.numbers(self.given.z_table + at * len(TABLE), len(TABLE))
        return dict(zip(TABLE, values, strict=True))

    def law(self, at: Value) -> physics.Law:
        """The medium."""
        count = self.recipe.coefficients(self.centred)
        numbers = self.constants or self.numbers(self.given.medium + at * count, count)
        if not self.centred:
            return physics.Newton(*numbers)
        return physics.Hooke(_stiffness(self.recipe, numbers))

    def values(self, at: Value) -> "Stored":
        """The velocities, or the stresses. They stay 0 where held still, and past the row's end."""
        ndim, flux = self.recipe.ndim, self.recipe.flux
        stresses = [sorted({flux[i][j], flux[j][i]}) for i, j in voigt.PAIRS[ndim]]
        slots = stresses if self.centred else [[i] for i in range(ndim)]
        addresses = [[self._field(slot, at) for slot in copies] for copies in slots]
        return Stored(self, addresses, self.table(at)["moving"])

    def terms(self, at: Value) -> list[list[Value]]:
        """[a][i] is dt·∂_a v_i or dt·∂_a σ_ia: the diagonals' sum, each signed by its slope."""
        ndim, flux = self.recipe.ndim, self.recipe.flux
        staged = self.given[-4:][: 2 ** (ndim - 1)]

        def derivative(a: int, i: int) -> Value:
            offset = 2 * self.recipe.line_bytes * (i if self.centred else flux[i][a] - ndim)
            sums = [self.numbers(address + at + offset, 1)[0] for address in staged]
            # Pair the diagonals one axis at a time, so that derivatives share partial sums.
            for axis in range(ndim - 1, 0, -1):
                pairs = zip(sums[::2], sums[1::2], strict=True)
                sums = [up - down if axis == a else up + down for up, down in pairs]
            return self.scales[a] * sums[0]

        return [[derivative(a, i) for i in range(ndim)] for a in range(ndim)]

    def _field(self, slot: int, at: Value) -> Value:
        return self.given.fields + self.given.field_bytes * slot + at


class Stored:
    """Vectors in memory, as a list. Each has one address or several, and is stored times `mask`."""

    def __init__(self, row: Row, addresses: Sequence[Sequence[Value]], mask: Any = 1) -> None:
        self.row, self.addresses, self.mask = row, addresses, mask

    def __len__(self) -> int:
        return len(self.addresses)

    def __getitem__(self, index: int) -> Value:
        return self.row.numbers(self.addresses[index][0], 1)[0]

    def __setitem__(self, index: int, value: Value) -> None:
        masked = value * self.mask
        for address in self.addresses[index]:
            address.store(masked)


def update_kernel(name: str, recipe: Recipe, centred: bool) -> Function:
    """Advance a row: through the low layer, the interior and the high layer."""
    row = Row(name, recipe, centred)
    given, loop, step = row.given, row.function.loop, recipe.vector.size
    with loop(given.start, given.plain_start, step) as at:
        _absorb(row, at, given.low_memory)
    with loop(given.plain_start, given.plain_stop, step) as at:
        physics.plain(row.law(at), row.values(at), row.terms(at))
    with loop(given.plain_stop, given.stop, step) as at:
        _absorb(row, at, given.high_memory)
    return row.function


def energy_kernel(name: str, recipe: Recipe, centred: bool) -> Function:
    """Add a row's energy to its five `sums` (see `Engine.energy_rows`), working in float64."""
    row = Row(name, recipe, centred, double=True)
    given, wide, double = row.given, Kind("double", recipe.vector.lanes), Kind("double")
    *totals, peak, place = [row.function.variable(wide, 0) for _ in range(5)]
    with row.function.loop(given.start, given.stop, recipe.vector.size) as at:
        table = row.table(at)
        values = row.values(at)
        density = row.law(at).energy([values[m] for m in range(len(values))], row.terms(at))
        for total, side in zip(totals, ("low", "middle", "high"), strict=True):
            total.store(total.load(wide) + density * table[side])
        density *= table["low"] + table["middle"] + table["high"]
        _keep_greater(peak, place, density, table["index"])
    for n, total in enumerate(totals):
        address = given.sums + n * double.size
        address.store(sum(total.load(wide).lanes(), address.load(double)))
    for value, index in zip(peak.load(wide).lanes(), place.load(wide).lanes(), strict=True):
        _keep_greater(given.sums + 3 * double.size, given.sums + 4 * double.size, value, index)
    return row.function


def _absorb(row: Row, at: Value, memory: Value) -> None:
    rows, columns = row.recipe.memory(row.centred)
    first, table = memory + at * (rows * columns), row.table(at)
    addresses = [[first + n * row.vector.size] for n in range(rows * columns)]
    physics.ABSORBERS[row.recipe.form](
        row.law(at),
        row.values(at),
        row.terms(at),
        [Stored(row, addresses[n * columns : (n + 1) * columns]) for n in range(rows)],
        [*row.outer, physics.Damping(*[table[name] for name in physics.Damping._fields])],
    )


def _keep_greater(peak: Value, place: Value, value: Value, index: Value) -> None:
    best = peak.load(value.kind)
    place.store(value.if_above(best, index, place.load(value.kind)))
    peak.store(value.if_above(best, value, best))


def _stiffness(recipe: Recipe, numbers: Sequence[Value]) -> list[list[Any]]:
    """The Voigt matrix, from λ and μ or from the stored entries."""
    size, ndim = recipe.components(True), recipe.ndim
    if recipe.isotropic:
        lame, shear = numbers
        entries = dict.fromkeys(itertools.combinations(range(ndim), 2), lame)
        entries |= {(n, n): lame + 2 * shear if n < ndim else shear for n in range(size)}
    else:
        entries = dict(zip(recipe.entries, numbers, strict=True))
    return [[entries.get((min(m, n), max(m, n)), 0) for n in range(size)] for m in range(size)]
