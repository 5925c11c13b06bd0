"""Small, busy set-ups for every derivative, rheology and absorber. As a script, an MPI run."""

import sys
from dataclasses import replace

import numpy as np
from forward_helpers import SHIFTED, advanced, busy_setup, solver

from mpmlopt.forward import mpi
from mpmlopt.layers.layer import power_layer
from mpmlopt.media.gridded import GriddedModel
from mpmlopt.media.named import named_medium
from mpmlopt.media.rheology import KelvinVoigt, Zener

PML = power_layer(7, 300.0)
VISCOUS = KelvinVoigt(12, 10, frequency=60)
ZENER = Zener(12, 10, band=(20, 200), mechanisms=2, moduli="relaxed")


def variant(shape, kind, law, derivative, form, boundary=PML, faces=None, **scheme):
    """`busy_setup` under a law. The standard grid gets an orthotropic medium."""
    setup = busy_setup(shape, kind, boundary, faces, **scheme)
    model = setup.model
    if derivative != "rotated" and kind != "speeds":
        model = named_medium("zinc" if len(shape) == 2 else "quasi-vti").with_assumed_density()
        if kind == "stiffness":
            scale, density = 1 + np.random.default_rng(3).random((2, *shape))
            stiffness = model.stiffness * scale[..., None, None]
            model = GriddedModel.from_stiffness(stiffness, 1000 * density)
    scheme = replace(setup.scheme, derivative=derivative, layer_form=form)
    return replace(setup, model=model.attenuating(law) if law else model, scheme=scheme)


WALLS = {"z-": "free", "x+": "rigid"}
SHARED = {
    "rotated": variant((30, 9), "speeds", VISCOUS, "rotated", "split", faces=WALLS),
    "nearly": variant((30, 9), "speeds", VISCOUS, "staggered", "nearly", faces=WALLS),
    "3D": variant((3, 12, 5), "stiffness", VISCOUS, "staggered", "unsplit", SHIFTED, order=4),
}


def resumed_results(comm):
    """What each shared set-up gives when a new solver takes over from a saved state."""
    found = {}
    for name, setup in SHARED.items():
        running = solver(setup, comm=comm)
        running.restore(advanced(setup, 21, comm=comm).state())
        running.advance(29)
        found |= results(name, running)
    return found


def results(name, running):
    return {
        f"{name} traces": running.traces().velocity,
        f"{name} velocity": running.snapshot().values,
        f"{name} stress": running.snapshot("stress").values,
        f"{name} energy": np.array(list(running.energy().regions.values())),
    }


if __name__ == "__main__":
    world = mpi.world()
    everything = resumed_results(world)
    if mpi.rank_of(world) == 0:
        np.savez(sys.argv[1], **everything)
