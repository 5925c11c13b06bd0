"""The finite-difference solver."""

import math
import platform
from collections.abc import Callable, Mapping
from functools import lru_cache, reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mpmlopt.forward.fd import limits
from mpmlopt.forward.fd.energy import EnergyMeter
from mpmlopt.forward.fd.engine import Engine
from mpmlopt.forward.fd.halo import HaloExchange
from mpmlopt.forward.fd.reference import ReferenceEngine
from mpmlopt.forward.fd.staggered.block import block_for
from mpmlopt.forward.machine import core_count, memory_limit
from mpmlopt.forward.mpi import Communicator, from_all, rank_of, refusing_together, size_of
from mpmlopt.forward.output import Energy, Hotspot, Snapshot, Traces
from mpmlopt.forward.setup import FOURIER, ROTATED, Setup
from mpmlopt.media import voigt
from mpmlopt.support.arrays import Array
from mpmlopt.support.errors import InputError, require_choice

ENGINES = ("numba", "numpy")
# Compiled code cannot be interrupted, so it returns after about this many cell updates.
_UPDATES_PER_CALL = 20_000_000
_MEMORY_NAMES = ("layer_velocity", "layer_stress")

# The components of a field, from coordinate arrays (m) that broadcast over the grid.
FieldFunction = Callable[..., ArrayLike]


class Solver:
    """Runs a `Setup` from rest. After n steps velocity is at time n·dt, and stress at (n − ½)·dt.

    `engine` is "numba" (generated kernels) or "numpy" (the same scheme, plain and slow). `threads`
    is capped at the machine's cores. With an mpi4py communicator `comm`, each rank holds one
    block; all ranks must then make the same calls, and get the same results, except from `state`.
    """

    def __init__(
        self, setup: Setup, *, threads: int = 1, comm: Communicator = None, engine: str = "numba"
    ) -> None:
        require_choice("engine", engine, ENGINES)
        if not isinstance(threads, int | np.integer) or threads < 1:
            raise InputError(f"threads must be a whole number, 1 or more, not {threads}")
        self.setup = setup
        self.comm = comm if size_of(comm) > 1 else None
        self._block = block_for(setup, rank_of(comm), size_of(comm))
        self._require_memory()
        self.dt = limits.chosen_time_step(setup, comm=self.comm)
        limits.warn_if_coarse(setup, comm=self.comm)
        with refusing_together(self.comm):
            self._engine = self._build(engine, min(int(threads), core_count()))
        if self.comm is not None:
            self._engine.exchange = HaloExchange(self.comm, self._block, self._engine.fields)
        self._meter = EnergyMeter(self._engine, self.comm)
        self.step = 0
        self._records = [np.zeros((1, setup.receivers.size))]

    @property
    def time(self) -> float:
        """The time of the velocity, in s."""
        return self.step * self.dt

    def advance(self, steps: int) -> None:
        """Take `steps` steps, recording the receivers after each. Overflow shows in `energy`."""
        if not isinstance(steps, int | np.integer) or steps < 0:
            raise InputError(f"the steps must be a whole number, 0 or more, not {steps}")
        batch = min(4096, 1 + _UPDATES_PER_CALL // math.prod(self._block.shape))
        for done in range(0, steps, batch):
            count = min(batch, steps - done)
            records = np.zeros((count, self.setup.receivers.size))
            with np.errstate(over="ignore", invalid="ignore"):
                self._engine.run(self.step, self._source_amounts(count), records)
            self._records.append(records)
            self.step += count

    def energy(self) -> Energy:
        """The energy half a step ago, as leapfrog conserves it. It costs about one step."""
        return self._meter.energy(self.time - self.dt / 2)

    def hotspot(self) -> Hotspot:
        """Where the energy is concentrated now."""
        return self._meter.hotspot()

    def traces(self) -> Traces:
        """What the receivers have recorded, at every step so far."""
        with np.errstate(over="ignore", invalid="ignore"):
            records = reduce(np.add, from_all(self.comm, np.concatenate(self._records)))
        velocity = records.T.reshape(*self.setup.receivers.shape, self.step + 1)
        return Traces(self.dt * np.arange(self.step + 1), velocity)

    def snapshot(
        self,
        quantity: str = "velocity",
        *,
        every: int = 1,
        layers: bool = True,
        section: Mapping[str, float] | None = None,
    ) -> Snapshot:
        """A copy of the "velocity" on the nodes, or the "stress" in the cells.

        It keeps `every` n-th point, with or without the `layers`. A `section` such as {"y": 500.0}
        keeps only the plane nearest to that coordinate (m). Under MPI every rank gets the whole
        snapshot, so thin a large one. On the standard staggered grid, components that lie
        elsewhere are averaged from their neighbours.
        """
        centred = require_choice("quantity", quantity, ("velocity", "stress")) == "stress"
        block, names = self._block, self._component_names(centred)
        chosen = self._chosen_points(centred, every, layers, section or {})
        mine = [
            np.flatnonzero((index >= own.start) & (index < own.stop))
            for index, own in zip(chosen, block.ranges, strict=True)
        ]
        stored = [
            index[kept] - own.start + halo
            for index, kept, own, halo in zip(chosen, mine, block.ranges, block.halo, strict=True)
        ]
        piece = block.sampled(self._engine.fields, centred, stored)
        values = np.empty((len(names), *[len(index) for index in chosen]), block.dtype)
        for where, part in from_all(self.comm, (mine, piece)):
            values[np.ix_(np.arange(len(names)), *where)] = part
        coordinates = [a.coordinates(i, centred) for a, i in zip(block.axes, chosen, strict=True)]
        return Snapshot(self.time - centred * self.dt / 2, names, tuple(coordinates), values)

    def set_fields(
        self, *, velocity: FieldFunction | None = None, stress: FieldFunction | None = None
    ) -> None:
        """Replace the velocity (m/s) at `time`, or the stress (Pa) half a step earlier.

        Each function takes x, (y,) z and returns the components, stress in Voigt order. Keep them
        zero in the layers, which damp what arrives but not what starts there.
        """
        for centred, function in ((False, velocity), (True, stress)):
            if function is not None:
                self._set(centred, function)
        self._refresh_halos()
        self._records[-1] = self._records[-1].copy()
        self._engine.record(self._records[-1][-1])

    def state(self) -> dict[str, Array]:
        """All that this rank needs to continue, by name.

        The large arrays are views, not copies: write them out before the next `advance`.
        """
        self._records = [np.concatenate(self._records)]
        return {
            "step": np.array(self.step),
            "dt": np.array(self.dt),
            "block": np.array([(own.start, own.stop) for own in self._block.ranges]),
            "records": self._records[0],
            **self._large_arrays(),
        }

    def restore(self, state: Mapping[str, Array]) -> None:
        """Continue from the `state` of a solver with the same set-up, engine and ranks."""
        with refusing_together(self.comm):
            current = self.state()
            same = set(state) >= set(current)
            if not (same and all(np.array_equal(state[k], current[k]) for k in ("dt", "block"))):
                raise _other_run("grid, time step or number of ranks")
            step, records = int(state["step"]), np.array(state["records"], dtype=float)
            if records.shape != (step + 1, self.setup.receivers.size):
                raise _other_run("set of receivers")
            for name, target in self._large_arrays().items():
                saved = state[name]
                if (saved.shape, saved.dtype) != (target.shape, target.dtype):
                    raise _other_run("layer, order, precision or engine")
                target[...] = saved
        self.step, self._records = step, [records]
        self._refresh_halos()

    def _set(self, centred: bool, function: FieldFunction) -> None:
        block, names = self._block, self._component_names(centred)

        @lru_cache(maxsize=1)
        def components(centring: tuple[bool, ...]) -> list[Any]:
            each = zip(block.axes, block.indices(), centring, strict=True)
            given = function(*np.ix_(*[axis.coordinates(i, own) for axis, i, own in each]))
            if len(listed := list(given)) != len(names):  # type: ignore[arg-type]
                raise InputError(f"the function must return the components {', '.join(names)}")
            return listed

        for slot in sorted(block.slots_of(centred), key=block.centring):
            moving = reduce(np.logical_and.outer, block.slot_shares(slot))
            values = components(block.centring(slot))[block.component(slot)]
            self._engine.fields[slot][block.inner] = moving * values

    def _build(self, engine: str, threads: int) -> Engine:
        if engine == "numpy":
            return ReferenceEngine(self.setup, self._block, self.dt)
        from mpmlopt.forward.fd.kernels.engine import KernelEngine
        from mpmlopt.forward.fd.staggered.engine import FourierEngine, StaggeredEngine

        kinds = {ROTATED: KernelEngine, FOURIER: FourierEngine}
        kind = kinds.get(self.setup.scheme.derivative, StaggeredEngine)
        return kind(self.setup, self._block, self.dt, threads)

    def _require_memory(self) -> None:
        comm = self.comm
        mine = limits.memory_needed(self.setup, ranks=size_of(comm), rank=rank_of(comm))
        machines = from_all(comm, (platform.node(), mine))
        needed = sum(size for machine, size in machines if machine == platform.node())
        with refusing_together(comm):
            if needed > (limit := memory_limit()):
                shape = self.setup.padded_shape
                scale = (0.8 * limit / needed) ** (1 / len(shape))
                raise InputError(
                    f"a grid of {' x '.join(map(str, shape))} cells, layers included, needs "
                    f"{needed / 1e9:.3g} GB, and this machine has {limit / 1e9:.3g} GB; about "
                    f"{' x '.join(str(max(1, int(scale * side))) for side in shape)} would fit, "
                    "or spread the run over more machines with mpiexec"
                )

    def _source_amounts(self, steps: int) -> Array:
        """[step, 0, source] is the wavelet's integral over the step, and [step, 1] its change."""
        times = self.dt * (self.step - 0.5 + np.arange(steps + 1))
        wavelets = {source.wavelet for source in self.setup.sources}
        histories = {wavelet: wavelet(times) * (times > 0) for wavelet in wavelets}
        amounts = np.empty((steps, 2, len(self.setup.sources)))
        for number, source in enumerate(self.setup.sources):
            history = histories[source.wavelet]
            amounts[:, 0, number], amounts[:, 1, number] = self.dt * history[1:], np.diff(history)
        return amounts

    def _refresh_halos(self) -> None:
        for centred in (False, True):
            self._engine.refresh_halo(centred)

    def _large_arrays(self) -> dict[str, Array]:
        block = self._block
        copies = block.slots_of(False)[block.ndim :]
        fields = {
            f"{'velocity_copy' if slot in copies else 'field'}_{slot}": self._engine.fields[slot]
            for slot in range(block.arm_slots.stop)
        }
        return fields | dict(zip(_MEMORY_NAMES, self._engine.memory, strict=True))

    def _component_names(self, centred: bool) -> tuple[str, ...]:
        axes = self.setup.axes
        if centred:
            return tuple(f"s{axes[i]}{axes[j]}" for i, j in voigt.PAIRS[len(axes)])
        return tuple(f"v{axis}" for axis in axes)

    def _chosen_points(
        self, centred: bool, every: int, layers: bool, section: Mapping[str, float]
    ) -> list[Array]:
        if not isinstance(every, int | np.integer) or every < 1:
            raise InputError(f"every must be a whole number, 1 or more, not {every}")
        for name in section:
            require_choice("axis", name, list(self.setup.axes))
        chosen = []
        for axis in self._block.axes:
            index = np.arange(axis.count(centred))
            index = index if layers else index[axis.side(index, centred) == 1]
            if axis.name in section:
                distance = np.abs(axis.coordinates(index, centred) - section[axis.name])
                index = index[[distance.argmin()]]
            chosen.append(index[::every])
        return chosen


def _other_run(what: str) -> InputError:
    return InputError(f"the saved state is of a run with another {what}; start the run afresh")
