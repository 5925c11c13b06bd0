"""The state of an element run, and the kernels that advance it."""

import math
from pathlib import Path

import numba
import numpy as np

from mpmlopt.forward.codegen.alignment import VECTOR_BYTES, aligned, aligned_zeros
from mpmlopt.forward.codegen.threads import numba_loops, numba_threads
from mpmlopt.forward.elements import filters, kernels, sharing, tables, tensor
from mpmlopt.forward.elements.kernels import Recipe, Table
from mpmlopt.forward.elements.points import Taps
from mpmlopt.forward.elements.space import Space
from mpmlopt.support.arrays import Array

Sparse = tuple[Array, Array, Array]


def recipe_for(space: Space) -> Recipe:
    """The kernels that a set-up needs."""
    scheme = space.setup.scheme
    staged = scheme.stepping == "lddrk"
    two_back = not staged and scheme.recursion in filters.THETAS
    memories = space.materials.rate.shape[1]
    return Recipe(space.ndim, int(space.degree), scheme.precision, memories, staged, two_back)


class Engine:
    """`arrays` are named parts of one block, `state`. Call `set_step` before anything else.

    Fields are [node, component]. Without `layers`, only the interior's elements act.
    """

    def __init__(self, space: Space, threads: int = 1, *, layers: bool = True) -> None:
        self.space, self.recipe = space, recipe_for(space)
        self.dtype, self.lanes = np.dtype(self.recipe.precision), self.recipe.kind.lanes
        self.groups = (space.interior, space.layers)
        self.slabs = sharing.slabs(space, self.lanes, min(threads, numba.config.NUMBA_NUM_THREADS))
        if not layers:
            self.slabs[:, :, 1] = 0
        self.threads = self.slabs.shape[1]
        self.loops = numba_loops(Path(__file__).with_name("loops.py"), self.threads)
        self.stages = filters.STAGES[space.setup.scheme.stepping]
        self._stages = aligned(self.stages, self.dtype)
        self._allocate()
        self._scratch = [
            aligned_zeros(self.recipe.scratch_bytes + 64, np.uint8) for _ in range(self.threads)
        ]
        self._weights = aligned(tensor.weights(space.degree, space.ndim), self.dtype)
        self._shapes = [
            {
                "nodes": tables.batched(space.nodes[group.elements], self.recipe, np.int32),
                "geometry": tables.geometry(group, self.recipe),
            }
            for group in self.groups
        ]

    def set_step(self, dt: float) -> None:
        """Fill the tables that depend on the time step. At 0, "forces" are purely elastic."""
        space, recipe = self.space, self.recipe
        rule = "lddrk" if recipe.staged else space.setup.scheme.recursion
        self.dt, self._numbers = dt, np.array([dt], self.dtype)
        self._data = [
            shape | {"medium": tables.medium(space, group, recipe, dt)}
            for shape, group in zip(self._shapes, self.groups, strict=True)
        ]
        self._data[1]["stretch"] = tables.point_stretch(space, recipe, dt, rule)
        lightness = dt * tables.inverse_mass(space).repeat(recipe.width)
        self._node_data = {
            "medium": aligned(lightness, self.dtype),
            "stretch": tables.node_stretch(space, recipe, dt, rule),
        }
        self._jobs: dict[str, tuple[Array, list[Array]]] = {}
        self._step = np.concatenate([self._job("forces")[0], self._job("move")[0]])
        self._dashpots = self._dashpot_taps()

    def field(self, name: str) -> Array:
        """A view of the "displacement", "velocity" or "force", as [node, component]."""
        return self.arrays[name][:, : self.space.ndim]

    def reading(self, taps: Taps, name: str = "velocity") -> Sparse:
        """The sparse matrix that takes the state to the channels of `taps`."""
        start = (self.arrays[name].ctypes.data - self.state.ctypes.data) // self.dtype.itemsize
        index = start + taps.node * self.recipe.width + taps.component
        return taps.channel.astype(np.uint64), index.astype(np.uint64), taps.weight

    def forcing(self, taps: Taps) -> Sparse:
        """The sparse matrix that adds the channels of `taps` to the force."""
        channel, index, weight = self.reading(taps, "force")
        return index, channel, weight

    def run(self, loads: Sparse, amounts: Array, receivers: Sparse, records: Array) -> None:
        """One step for each row of `records`, with the loads times `amounts[step, stage]`."""
        stages = self._stages.ctypes.data + self._stages.strides[0] * np.arange(len(self.stages))
        with numba_threads(self.threads):
            taps = (loads, *self._dashpots, receivers)
            self.loops.run(self.state, self._step, stages, taps, amounts, records)

    def sweep(self, job: str) -> list[Array]:
        """Run one kernel on every element, and return what each group wrote."""
        jobs, outputs = self._job(job)
        for output in outputs:
            output[...] = 0
        with numba_threads(self.threads):
            for phase in range(len(jobs)):
                self.loops.sweep(jobs, phase, self._stages.ctypes.data)
        return outputs

    def probe(self, job: str) -> Array:
        """Twice the kinetic and strain "energy" of each element, or the "stress" at each point."""
        pairs = zip(self.sweep(job), self.groups, strict=True)
        return np.concatenate([tables.unbatched(out, len(group.jacobian)) for out, group in pairs])

    def internal_force(self, displacement: Array) -> Array:
        """−K·u under a time step of 0, on an engine at rest, which is left so."""
        self.field("displacement")[...] = displacement
        self.sweep("forces")
        force = self.field("force").copy()
        force[: self.space.layered] += self.arrays["parts"].sum(axis=0)[:, : self.space.ndim]
        for name in ("displacement", "force", "parts"):
            self.arrays[name][...] = 0
        return force

    def reconcile(self) -> None:
        """After the velocity was changed from outside, give the change to a layer's memory.

        The most damped axis takes it, so it dies away as a force's would.
        """
        space, memory = self.space, self.arrays["node_memory"]
        self.arrays["velocity"][~space.moving] = 0
        change = self.arrays["velocity"][: space.layered] - sum(memory[1:], memory[0])
        owner = np.where(space.d.any(axis=1), 1 + space.d.argmax(axis=1), 0)
        memory[owner, np.arange(space.layered)] += change

    def _allocate(self) -> None:
        space, recipe = self.space, self.recipe
        batches = [-(-len(group.jacobian) // self.lanes) for group in self.groups]
        field, strip = (space.count, recipe.width), (space.layered, recipe.width)
        shapes = {
            "displacement": field,
            "velocity": field,
            "node_memory": (1 + space.ndim, *strip),
            "layer_memory": (batches[1], recipe.points, space.ndim**2, self.lanes),
            "attenuation_0": (batches[0], recipe.points, recipe.memories, self.lanes),
            "attenuation_1": (batches[1], recipe.points, recipe.memories, self.lanes),
        }
        self._twin = sum(map(math.prod, shapes.values()))
        shapes["twin"] = (self._twin * (recipe.staged or recipe.two_back),)  # type: ignore[assignment]
        shapes |= {"force": field, "parts": (space.ndim, *strip)}
        ends = np.cumsum([math.prod(shape) for shape in shapes.values()])
        self.state = aligned_zeros(int(ends[-1]), self.dtype)
        parts = zip(shapes.items(), np.split(self.state, ends[:-1]), strict=True)
        self.arrays = {name: part.reshape(shape) for (name, shape), part in parts}

    def _job(self, job: str) -> tuple[Array, list[Array]]:
        """The rows of `loops.sweep`, and the arrays that the kernels write."""
        if job not in self._jobs:
            ranges = self._node_ranges() if job == "move" else self.slabs
            outputs = [self._output(job, len(data["nodes"])) for data in self._data]
            jobs = np.zeros((*ranges.shape[:2], 4, 5), np.int64)
            scratch = np.array([each.ctypes.data for each in self._scratch])
            jobs[:, :, :, 1], jobs[:, :, :, 4] = scratch[:, None], scratch[:, None] + 64
            jobs[:, :, 0, 0] = kernels.denormals().address("flush_denormals")
            jobs[:, :, -1, 0] = kernels.denormals().address("restore_denormals")
            for layered in (0, 1):
                self._data[layered][job] = table = self._table(job, layered, outputs[layered])
                if np.diff(ranges[:, :, layered]).any():
                    kernel = kernels.compiled(self.recipe, job, bool(layered)).address("kernel")
                    jobs[:, :, 1 + layered, :2] = kernel, table.ctypes.data
                    jobs[:, :, 1 + layered, 2:4] = ranges[:, :, layered]
            self._jobs[job] = jobs, outputs
        return self._jobs[job]

    def _output(self, job: str, batches: int) -> Array:
        if job == "stress":
            return np.zeros((batches, self.recipe.points, self.recipe.size, self.lanes), self.dtype)
        return np.zeros((batches * (job == "energy"), 2, self.lanes))

    def _node_ranges(self) -> Array:
        space = self.space
        ends = np.array([[space.layered, space.count], [0, space.layered]])
        ends = ends * self.recipe.width // self.lanes
        cuts = np.linspace(ends[:, 0], ends[:, 1], self.threads + 1).round().astype(int)
        return np.stack([cuts[:-1], cuts[1:]], axis=-1)[None]

    def _table(self, job: str, layered: int, output: Array) -> Array:
        arrays, data = self.arrays, self._node_data if job == "move" else self._data[layered]
        given = {name: arrays[name] for name in ("displacement", "velocity", "force", "parts")}
        given |= {name: data[name] for name in Table._fields if name in data}
        given |= {"numbers": self._numbers, "weights": self._weights, "output": output}
        given["layer_memory"] = arrays["node_memory" if job == "move" else "layer_memory"]
        given["attenuation_memory"] = arrays[f"attenuation_{layered}"]
        table = {name: array.ctypes.data for name, array in given.items()}
        table["twin"] = self._twin * self.dtype.itemsize
        table["part_stride"] = self.space.layered * self.recipe.width * self.dtype.itemsize
        for name in () if job == "move" else ("geometry", "medium"):
            _, points, columns, _ = data[name].shape
            table[f"{name}_batch"] = points * columns * VECTOR_BYTES
            table[f"{name}_point"] = (points > 1) * columns * VECTOR_BYTES
        return np.array(Table(**table), np.int64)

    def _dashpot_taps(self) -> tuple[Sparse, Sparse]:
        """The drag −C·v. Newmark takes v midway through the step, which depends on the force."""
        nodes, damping = self.space.dashpots()
        ndim, half = self.space.ndim, 0.0 if self.recipe.staged else self.dt / 2
        lightness = half * tables.inverse_mass(self.space)[nodes, None, None]
        drag = -damping @ np.linalg.inv(np.eye(ndim) + lightness * damping)
        channel, axes = np.arange(len(nodes) * ndim).reshape(-1, ndim, 1), np.arange(ndim)
        sensors = [
            self.reading(Taps.joined([Taps(channel, nodes[:, None, None], axes, weight)]), name)
            for name, weight in (("velocity", drag), ("force", drag * lightness))
        ]
        rows, columns, weights = (np.concatenate(each) for each in zip(*sensors, strict=True))
        outputs = Taps.joined([Taps(channel[..., 0], nodes[:, None], axes, np.ones(1))])
        return (rows, columns, weights), self.forcing(outputs)
