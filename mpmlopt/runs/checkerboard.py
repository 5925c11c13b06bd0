"""When a run needs the solver's layer filter although its medium is uniform.

The rotated grid carries a checkerboard copy of every wave. For that copy the derivatives along two
axes are exchanged, so a layer stretches the wrong one, and with little cross damping it feeds the
copy, even in an isotropic medium. That is a fault of this grid, not of the layer.
"""

from dataclasses import replace

from mpmlopt.forward.setup import ELEMENTS, ROTATED, Setup
from mpmlopt.media.medium import Medium
from mpmlopt.media.waves import wave_count

# In an isotropic medium the copy grows at a ratio of 0.005, and decays at 0.02.
LEAST_UNFILTERED_RATIO = 0.05


def with_needed_filter(setup: Setup) -> Setup:
    """`setup`, with a `layer_filter` of "auto" turned "on" if a layer needs it.

    One does if it has little cross damping at any depth, or a graded κ.
    """
    weak = any(
        (layer.cross < LEAST_UNFILTERED_RATIO * layer.d / layer.kappa).any()
        or layer.has_graded_kappa
        for layer in setup.layers.values()
    )
    rotated = setup.scheme.method != ELEMENTS and setup.scheme.derivative == ROTATED
    if not (weak and rotated) or setup.scheme.layer_filter != "auto":
        return setup
    # A fluid's steady eddies do not decay, and the filter would slowly feed them.
    if isinstance(setup.model, Medium) and wave_count(setup.model) == 1:
        return setup
    return replace(setup, scheme=replace(setup.scheme, layer_filter="on"))
