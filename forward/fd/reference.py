"""The scheme in plain NumPy: its readable statement, and the test of the generated kernels."""

import itertools
import math
from functools import reduce

import numpy as np

from mpmlopt.forward.fd.block import Block
from mpmlopt.forward.fd.engine import Engine
from mpmlopt.forward.fd.layer_filter import filter_strip
from mpmlopt.forward.fd.material import cells_at, node_density
from mpmlopt.forward.setup import Setup
from mpmlopt.layers.layer import Profiles
from mpmlopt.layers.stretch import Stretch, combine
from mpmlopt.media import voigt
from mpmlopt.support.arrays import Array

_SINGULAR = 1e-6


class ReferenceEngine(Engine):
    """Keeps every coefficient and layer variable on the whole block."""

    def __init__(self, setup: Setup, block: Block, dt: float) -> None:
        super().__init__(setup, block, dt)
        self.density = node_density(setup.model, block.axes, block.indices())
        self.stiffness = cells_at(setup.model, block.axes, block.indices()).matrices()
        self.compliance = np.linalg.pinv(self.stiffness, _SINGULAR, hermitian=True)
        self.stretches = [self._stretches(centred) for centred in (False, True)]
        self.split = setup.layer_form == "split"
        ndim, stresses = block.ndim, self.stiffness.shape[-1]
        counts = [(ndim - 1, ndim), (ndim - 1, stresses)] if self.split else [(ndim, ndim)] * 2
        self.memory = [np.zeros((*count, *block.shape), block.dtype) for count in counts]

    def update(self, centred: bool) -> None:
        """Advance the stress, or the velocity, by one step."""
        block, ndim, dt = self.block, self.block.ndim, self.dt
        values, memory = self._values(centred), self.memory[centred]
        stretches, derivatives = self.stretches[centred], self._derivatives(centred)
        if self.split:
            # (∂t + d_a)·part_a = the terms with derivatives along a. The last part is not stored.
            parts = [*memory, values - memory.sum(axis=0)]
            for a, stretch in enumerate(stretches):
                rate = self._rate(centred, a, derivatives[a])
                parts[a] = _trapezoid(parts[a], stretch.d, rate, dt)
            memory[:] = parts[:-1]
            new = sum(parts)
        else:
            # ∂_a/s_a = (∂_a − ψ·d/κ)/κ, with (∂t + α + d/κ)·ψ = ∂_a
            new = values
            for a, (d, kappa, alpha) in enumerate(stretches):
                psi = _trapezoid(memory[a], alpha + d / kappa, derivatives[a], dt)
                stretched = (derivatives[a] - d / kappa * (memory[a] + psi) / 2) / kappa
                new = new + dt * self._rate(centred, a, stretched)
                memory[a] = psi
        new = new * (self._shares(centred) > 0)
        if centred:
            for i, a in np.ndindex(ndim, ndim):
                self.fields[block.flux[i, a]][block.inner] = new[voigt.row_of(ndim)[i, a]]
        else:
            values[:] = new

    def energy_rows(self, centred: bool) -> Array:
        """See `Engine.energy_rows`."""
        values = self._values(centred).astype(float)
        if centred:
            density = np.einsum("m...,...mn,n...->...", values, self.compliance, values) / 2
        else:
            earlier = self.density * values - self.dt * self._derivatives(False).sum(axis=0)
            density = (values * earlier).sum(axis=0) / 2
        axis, index = self.block.axes[-1], self.block.indices()[-1]
        density = density * axis.share(index, centred)
        sums = [density[..., axis.side(index, centred) == side].sum(axis=-1) for side in range(3)]
        return np.stack([*sums, density.max(axis=-1), density.argmax(axis=-1)], axis=-1)

    def filter_layers(self) -> None:
        """See `Engine.filter_layers`."""
        for centred in (False, True):
            slots = self.block.slots_of(centred)
            fields = self.fields[(slice(slots.start, slots.stop), *self.block.inner)]
            for strip, values in itertools.product(
                self.strips[centred], (fields, self.memory[centred])
            ):
                filter_strip(values, strip, self.block.ndim)

    def _values(self, centred: bool) -> Array:
        ndim = self.block.ndim
        slots = slice(ndim, ndim + self.stiffness.shape[-1]) if centred else slice(ndim)
        return self.fields[(slots, *self.block.inner)]

    def _rate(self, centred: bool, a: int, derivatives: Array) -> Array:
        """What the derivatives along axis a add to ∂t σ (Hooke's law) or to ∂t v (Newton's)."""
        if not centred:
            return derivatives / self.density
        columns = self.stiffness[..., voigt.row_of(self.block.ndim)[a]]
        return np.einsum("...mi,i...->m...", columns, derivatives)

    def _derivatives(self, centred: bool) -> Array:
        """[a, i] is ∂_a v_i in the cells, or ∂_a σ_ia on the nodes."""
        block = self.block
        result = np.zeros((block.ndim, block.ndim, *block.shape))
        for tail in itertools.product((1, -1), repeat=block.ndim - 1):
            signs = (1, *tail)
            along = {
                slot: self._diagonal(self.fields[slot], signs, centred)
                for slot in block.slots_of(not centred)
            }
            for a, i in np.ndindex(block.ndim, block.ndim):
                scale = signs[a] / (2 ** len(tail) * block.axes[a].spacing)
                result[a, i] += scale * along[i if centred else int(block.flux[i, a])]
        return result

    def _diagonal(self, field: Array, signs: tuple[int, ...], centred: bool) -> Array:
        """The staggered difference along one diagonal of the cells."""

        def at(distance: float) -> Array:
            shifts = [math.floor(sign * distance) + centred for sign in signs]
            pairs = zip(self.block.inner, shifts, strict=True)
            return field[tuple(slice(part.start + n, part.stop + n) for part, n in pairs)]

        weights = enumerate(self.setup.scheme.stencil)
        return np.asarray(sum(w * (at(k + 0.5) - at(-k - 0.5)) for k, w in weights))

    def _stretches(self, centred: bool) -> list[Stretch]:
        block = self.block
        profiles = [
            Profiles(*[block.along(a, values) for values in axis.profiles(index, centred)])
            for a, (axis, index) in enumerate(zip(block.axes, block.indices(), strict=True))
        ]
        return combine(profiles)

    def _shares(self, centred: bool) -> Array:
        return reduce(np.multiply.outer, self.block.shares(centred))


def _trapezoid(value: Array, decay: Array, forcing: Array, dt: float) -> Array:
    """One step of (∂t + decay)·value = forcing."""
    return ((1 - decay * dt / 2) * value + dt * forcing) / (1 + decay * dt / 2)
