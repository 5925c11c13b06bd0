"""The check of a uniform medium: each pair of faces without end, and then a box with corners."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from mpmlopt.forward.mpi import Communicator
from mpmlopt.forward.setup import ELEMENTS, Scheme, Setup
from mpmlopt.forward.solvers import step_and_slowest_speed
from mpmlopt.layers.layer import Layer
from mpmlopt.media.medium import Medium
from mpmlopt.runs import box
from mpmlopt.runs.check import NOISE, Check, check_setup, run_while_in_doubt, usual_duration
from mpmlopt.runs.driver import Run
from mpmlopt.runs.plan import Plan, steps_in
from mpmlopt.runs.reflection import measure_reflection
from mpmlopt.runs.verdict import DECAYS, GROWS
from mpmlopt.stability.element_waves import element_ratios
from mpmlopt.stability.ratios import ratios as ratios_of
from mpmlopt.support.arrays import real_array
from mpmlopt.support.errors import InputError, require_positive

# By dimension: the cells of the interior and of the layer.
SIZE, CELLS = {2: 60, 3: 16}, {2: 30, 3: 16}
# A box this large is taken to be the user's own grid, and stands alone.
LONG_FACE = 200


def check(
    medium: Medium,
    ratios: Sequence[float] | None = None,
    *,
    layers: Mapping[str, Layer] | None = None,
    size: int | None = None,
    cells: int | None = None,
    spacing: float | None = None,
    frequency: float | None = None,
    scheme: Scheme | None = None,
    dt: float | None = None,
    duration: float | None = None,
    reflection: bool = False,
    threads: int = 1,
    comm: Communicator = None,
) -> Check:
    """Simulate a medium for long, and say whether its energy decays, stalls or grows.

    The layers have `cells` of the usual profile with these `ratios`, or the recommended ones.
    Or give `layers` by axis name, with the `spacing` (m) that they were made for. `size` is the
    interior's side in cells, `frequency` the source's in Hz, and `dt` and `duration` are in s.
    With `reflection`, layers that do not grow are also measured against an enlarged grid.
    """
    if not isinstance(medium, Medium):
        raise InputError("check takes a Medium: make one with Medium.from_gpa or read_medium")
    if layers is not None and (ratios is not None or cells is not None or spacing is None):
        raise InputError("layers fix the ratios and the cells: give them with their spacing alone")
    medium, scheme = medium.with_assumed_density(), scheme or Scheme()
    size = SIZE[medium.ndim] if size is None else size
    spacing, frequency = box.spacing_and_frequency(medium, spacing, frequency, scheme)
    subject = f"{medium.name}: {medium.read_as}" if medium.read_as else medium.name
    if scheme.method == ELEMENTS and reflection:
        raise InputError("the reflection is measured on finite differences; leave it out")
    if scheme.method == ELEMENTS and layers is None and ratios is None:
        ratios = element_ratios(medium, scheme.degree)
    if layers is None:
        given = ratios_of(medium).recommended if ratios is None else ratios
        ratios = tuple(real_array("the ratios", given).ravel().tolist())
        cells = CELLS[medium.ndim] if cells is None else cells
        layers = box.usual_layers(medium, ratios, cells, spacing)
    setup = box.box_setup(
        medium, layers, size=size, spacing=spacing, frequency=frequency, scheme=scheme, dt=dt
    )
    if duration is not None:
        # Refuse it now, not after the faces have run.
        steps_in(require_positive("the duration", duration), step_and_slowest_speed(setup)[0])
    result = _stages(setup, subject, duration, threads, comm)
    result = replace(result, ratios=None if ratios is None else tuple(ratios))
    if not reflection or result.verdict == GROWS:
        return result
    [measured] = measure_reflection(
        medium,
        [layers],
        spacing=spacing,
        frequency=frequency,
        size=size,
        order=scheme.order,
        dt=dt,
        threads=threads,
        comm=comm,
    )
    return replace(result, reflection=measured)


def _stages(
    setup: Setup, subject: str, duration: float | None, threads: int, comm: Communicator
) -> Check:
    """The first stage that grows; or else one that is in doubt; or else the box."""
    done: list[Check] = []
    doubtful: list[Check] = []
    size = setup.grid.shape[0]
    for axis in setup.axes if size < LONG_FACE else "":
        # Close faces show growth soonest, but also growth that needs an echo between them.
        # So a rise counts only if it recurs at the box's own width.
        for gap in sorted({min(box.NARROW_GAP, size), size}):
            faces = box.endless_faces(setup, axis, gap)
            stage = f"endless {axis} faces, {gap} cells apart"
            done.append(_check_faces(faces, subject, stage, duration, threads, comm))
            if not done[-1].rises:
                break
        else:
            doubtful.append(done[-1])
            if done[-1].verdict == GROWS:
                return replace(done[-1], others=tuple(done[:-1]))
    whole = check_setup(setup, duration=duration, subject=subject, threads=threads, comm=comm)
    done.append(replace(whole, stage="box"))
    deciding = doubtful[0] if doubtful and whole.verdict == DECAYS else done[-1]
    return replace(deciding, others=tuple(stage for stage in done if stage is not deciding))


def _check_faces(
    faces: Setup, subject: str, stage: str, duration: float | None, threads: int, comm: Communicator
) -> Check:
    """Waves that run between endless faces never leave, so here only a rise means anything."""
    usual = usual_duration(faces) / 2
    plan = Plan(usual if duration is None else min(duration, 2 * usual), noise=NOISE)
    # Periodic axes cannot be cut among ranks, and these grids are small: every rank runs them.
    run = run_while_in_doubt(
        Run(faces, plan, threads=threads, witnesses=comm),
        lambda judgement: judgement.creeping and duration is None,
    )
    return Check(run, run.judgement, subject, usual, stage)
