"""A run that keeps its checkpoints and its results in a folder."""

from dataclasses import dataclass
from pathlib import Path

from mpmlopt.forward.mpi import Communicator, rank_of, refusing_together
from mpmlopt.runs.checkpoint import INTERVAL, Checkpoints
from mpmlopt.runs.driver import Run
from mpmlopt.runs.plan import steps_in
from mpmlopt.runs.result import Interrupted, RunResult
from mpmlopt.runs.run_file import RunFile, read_run
from mpmlopt.runs.save import save_result
from mpmlopt.runs.segy import require_segy
from mpmlopt.support.errors import InputError
from mpmlopt.support.files import PathLike, atomic_path


@dataclass(frozen=True)
class SavedRun:
    """A `result` and its `files`. It went on from a checkpoint at `resumed_at` s, if not None."""

    result: RunResult
    files: tuple[Path, ...]
    resumed_at: float | None


def simulate_file(
    run: RunFile | PathLike,
    folder: PathLike,
    *,
    checkpoint_every: float = INTERVAL,
    restart: bool = False,
    threads: int = 1,
    comm: Communicator = None,
) -> SavedRun:
    """Run a run file, and write the results into `folder`.

    A checkpoint is written every `checkpoint_every` seconds of the clock, and at Ctrl-C. The same
    call continues from it, unless told to `restart`. With a communicator, all ranks must call it.
    """
    with refusing_together(comm):
        file = run if isinstance(run, RunFile) else read_run(run)
    running = Run(file.setup, file.plan, threads=threads, comm=comm)
    solver, is_first = running.solver, rank_of(comm) == 0
    with refusing_together(comm):
        if file.outputs.segy:
            require_segy(solver.dt, steps_in(file.plan.duration, solver.dt))
        if is_first:
            require_writable(folder)
    checkpoints = Checkpoints(running, Path(folder, "checkpoint"), checkpoint_every)
    if restart:
        checkpoints.clear()
    resumed_at = solver.time if checkpoints.resume() else None

    def save(result: RunResult) -> tuple[Path, ...]:
        files = []
        with refusing_together(comm):
            if is_first:
                files = save_result(result, folder, outputs=file.outputs, settings=file.settings)
        return tuple(files)

    try:
        result = running.until(file.plan.duration, paused=checkpoints.save_if_due)
    except Interrupted as interruption:
        checkpoints.save()
        save(interruption.result)
        raise
    files = save(result)
    checkpoints.clear()
    return SavedRun(result, files, resumed_at)


def require_writable(folder: PathLike) -> None:
    """Make `folder`, or refuse it, before any long work."""
    if Path(folder).exists() and not Path(folder).is_dir():
        raise InputError(f"{folder} is a file; name a folder for the results")
    probe = Path(folder, ".mpmlopt-probe")
    with atomic_path(probe) as partial:
        partial.touch()
    probe.unlink()
