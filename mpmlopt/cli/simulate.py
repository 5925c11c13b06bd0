"""`mpmlopt simulate`."""

import argparse
from functools import partial
from pathlib import Path

from mpmlopt.cli import values
from mpmlopt.cli.ranks import add_threads_flag, on_every_rank
from mpmlopt.forward.mpi import Communicator, rank_of, refusing_together
from mpmlopt.reporting import run as reporting
from mpmlopt.reporting.report import json_text, printable
from mpmlopt.runs.checkpoint import INTERVAL
from mpmlopt.runs.folder import simulate_file
from mpmlopt.runs.result import Interrupted, RunResult
from mpmlopt.runs.run_file import read_run
from mpmlopt.runs.verdict import GROWS
from mpmlopt.support.errors import warn

USAGE = ("RUN.toml -o DIR [options]",)
EXAMPLES = (
    "mpmlopt simulate examples/tilted.toml -o tilted",
    "mpiexec -n 4 mpmlopt simulate examples/triclinic.toml -o triclinic",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags."""
    parser.add_argument("run_file", metavar="RUN.toml", help="the run; see docs/simulate.md")
    parser.add_argument(
        "-o", "--output", metavar="DIR", required=True, help="the folder for the results"
    )
    parser.add_argument(
        "--checkpoint-every",
        type=values.time,
        default=INTERVAL,
        metavar="S",
        help="seconds of the clock between checkpoints (default %(default)g)",
    )
    parser.add_argument(
        "--restart", action="store_true", help="begin again, although DIR holds a checkpoint"
    )
    add_threads_flag(parser)
    values.add_json_flag(parser)


def run(args: argparse.Namespace) -> int:
    """Run the file and write the results. The status is 1 if the energy grew."""
    return on_every_rank(partial(_run, args))


def _run(args: argparse.Namespace, comm: Communicator) -> int:
    with refusing_together(comm):
        file = read_run(args.run_file)
    try:
        saved = simulate_file(
            file,
            args.output,
            checkpoint_every=args.checkpoint_every,
            restart=args.restart,
            threads=args.threads,
            comm=comm,
        )
    except Interrupted:
        warn(f"the records so far are in {args.output}; the same command continues the run")
        raise
    result, files = saved.result, list(saved.files)
    with refusing_together(comm):
        if rank_of(comm) == 0:
            files += _draw(result, Path(args.output), file.outputs.animation)
            _warn_of_leftovers(Path(args.output), files)
    if args.json:
        extra = {"files": list(map(str, files)), "resumed_at": saved.resumed_at}
        print(json_text(reporting.run_fields(result) | extra))
    else:
        print(result, end="\n\n")
        if saved.resumed_at is not None:
            print(f"Continued from a checkpoint at {saved.resumed_at:g} s.")
        print(printable(f"In {args.output}: {', '.join(path.name for path in files)}"))
    return int(result.judgement.verdict == GROWS)


def _warn_of_leftovers(folder: Path, files: list[Path]) -> None:
    optional = ("traces.csv", "traces_v?.sgy", "snapshots.png", "animation.gif")
    if old := [path.name for name in optional for path in folder.glob(name) if path not in files]:
        warn(f"{', '.join(old)} in {folder} came from an earlier run; delete them")


def _draw(result: RunResult, folder: Path, animation: bool) -> list[Path]:
    from mpmlopt.plotting.energy import plot_energy
    from mpmlopt.plotting.snapshots import plot_snapshots, save_animation
    from mpmlopt.plotting.style import save_figure

    files = [folder / "energy.png"]
    save_figure(plot_energy(result), files[-1])
    if result.snapshots:
        files.append(folder / "snapshots.png")
        save_figure(plot_snapshots(result), files[-1])
    if result.snapshots and animation:
        files.append(folder / "animation.gif")
        save_animation(result, files[-1])
    return files
