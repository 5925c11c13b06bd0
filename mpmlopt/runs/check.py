"""A long run that would expose growth, and its verdict."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from mpmlopt.forward.mpi import Communicator
from mpmlopt.forward.setup import Setup
from mpmlopt.forward.solvers import step_and_slowest_speed
from mpmlopt.runs.driver import Run
from mpmlopt.runs.plan import Plan
from mpmlopt.runs.reflection import Reflection
from mpmlopt.runs.result import FINISHED, RunResult
from mpmlopt.runs.verdict import GROWS, Judgement
from mpmlopt.support.arrays import Array
from mpmlopt.support.display import Reported
from mpmlopt.support.errors import InputError

# The share of the source's energy that is put into the layers as noise.
NOISE = 0.01
# By dimension: the least steps, and the least crossings of the grid by the slowest wave.
_STEPS = {2: 20_000, 3: 3_000}
_CROSSINGS = {2: 20, 3: 10}
# Slow waves may lengthen the run by this factor.
_MOST_FOR_SLOW_WAVES = 5


@dataclass(frozen=True, eq=False)
class Check(Reported):
    """A long `run` and the `judgement` of its energy.

    `subject` says what was checked. A check of `usual_duration` (s) is long enough for the
    slowest wave. `run` is the `stage` that decided, and `others` came before it. A check of a
    uniform medium may add its `ratios` and `reflection`.
    """

    run: RunResult
    judgement: Judgement
    subject: str
    usual_duration: float
    stage: str = "whole grid"
    others: tuple["Check", ...] = ()
    ratios: tuple[float, ...] | None = None
    reflection: Reflection | None = None
    reporter: ClassVar[str] = "check"

    @property
    def verdict(self) -> str:
        """One of "decays", "stalls" and "grows"."""
        return self.judgement.verdict

    @property
    def rises(self) -> bool:
        """Whether the energy grows, or creeps up."""
        return self.verdict == GROWS or self.judgement.creeping

    @property
    def time(self) -> Array:
        """The time of each sample, in s."""
        return self.run.energy.time

    @property
    def energy(self) -> Array:
        """Kinetic plus strain energy of the whole grid, in J (J/m in 2D)."""
        return self.run.energy.total

    @property
    def where(self) -> str | None:
        """The layer or corner, such as "x-" or "x- z+", where the run grows, if it does."""
        return self.run.growing_region


def check_setup(
    setup: Setup,
    *,
    duration: float | None = None,
    subject: str | None = None,
    threads: int = 1,
    comm: Communicator = None,
) -> Check:
    """Run any set-up for long, with noise in its layers, and judge the energy.

    Without a `duration` (s) it picks one, and doubles it, twice at most, while the verdict is
    in doubt.
    """
    if not (setup.sources or setup.layers):
        raise InputError("a check needs a source or a layer; add one to the set-up")
    usual = usual_duration(setup, comm=comm)
    plan = Plan(usual if duration is None else duration, noise=NOISE)
    run = Run(setup, plan, threads=threads, comm=comm)
    result = run_while_in_doubt(run, lambda judgement: not (duration or judgement.settled))
    return Check(result, result.judgement, subject or setup.model.name, usual)


def run_while_in_doubt(run: Run, doubtful: Callable[[Judgement], bool]) -> RunResult:
    """Run to the plan's end, and then double the time, twice at most."""
    for factor in (1, 2, 4):
        result = run.until(factor * run.plan.duration, label="checking")
        if result.ending != FINISHED or not doubtful(result.judgement):
            break
    return result


def usual_duration(setup: Setup, *, comm: Communicator = None) -> float:
    """The duration in s of a check of this set-up."""
    dt, slowest = step_and_slowest_speed(setup, comm=comm)
    least = _STEPS[setup.ndim] * dt
    width = max(n * h for n, h in zip(setup.padded_shape, setup.grid.spacing, strict=True))
    crossings = _CROSSINGS[setup.ndim] * width / slowest if slowest else math.inf
    return max(least, min(crossings, _MOST_FOR_SLOW_WAVES * least), 10 * setup.silent_from)
