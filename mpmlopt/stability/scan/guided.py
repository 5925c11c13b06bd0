"""The guided-wave threshold of each face, from its chosen lines."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from mpmlopt.media.stack import Stack
from mpmlopt.stability.guided.ratios import GuidedMode, GuidedThreshold, guided_threshold
from mpmlopt.stability.scan.faces import Face
from mpmlopt.stability.scan.lines import Line, chosen_lines
from mpmlopt.stability.scan.pointwise import Pointwise
from mpmlopt.support.errors import InputError, warn
from mpmlopt.support.parallel import map_jobs


@dataclass(frozen=True)
class GuidedLine:
    """The guided waves of the cells from `first` to `last`, which run `along` an axis.

    They were sought up to `max_frequency` (Hz). `mode` sets the `threshold`, and moves most in the
    cell `where`. Waves that need much less than the pointwise threshold are not sought.
    A line that could not be analysed has no threshold, and says why in `problem`.
    """

    along: str
    first: tuple[int, ...]
    last: tuple[int, ...]
    threshold: float | None
    max_frequency: float | None = None
    mode: GuidedMode | None = None
    where: tuple[int, ...] | None = None
    problem: str | None = None


@dataclass(frozen=True)
class Guided:
    """The `lines` of a face that were tried: `approximate`, unless one is the whole face."""

    lines: tuple[GuidedLine, ...]
    left_out: int
    approximate: bool

    @property
    def worst(self) -> GuidedLine:
        """The line of highest threshold."""
        return max(self.lines, key=lambda line: line.threshold or 0.0)

    @property
    def threshold(self) -> float:
        """The highest threshold of the lines that could be analysed."""
        return self.worst.threshold or 0.0

    @property
    def problem(self) -> str | None:
        """Why some line could not be analysed, if any could not."""
        return next((line.problem for line in self.lines if line.problem), None)


class _Job(NamedTuple):
    stack: Stack
    max_frequency: float
    known: float

    @property
    def key(self) -> tuple[object, ...]:
        """Equal for equal jobs, such as the two sides of a flat-layered model."""
        stack = self.stack
        media = tuple((medium.stiffness.tobytes(), medium.density) for medium in stack.media)
        return media, stack.thicknesses[0], stack.top, stack.bottom, self.max_frequency, self.known


def guided_faces(
    faces: Sequence[tuple[Face, Pointwise]],
    spacing: Sequence[float],
    ends: Mapping[str, str],
    *,
    max_frequency: float | None,
    columns: int,
    workers: int | None,
) -> dict[str, Guided]:
    """The guided waves of each face. Without `max_frequency`, each line has its grid's highest."""

    def job(line: Line, known: float) -> _Job | str | None:
        try:
            stack = line.stack(spacing, ends)
        except InputError as error:
            return str(error).replace("layer ", "cell ", 1)
        if stack is None:
            return None
        return _Job(stack, max_frequency or stack.highest_frequency(min(spacing)), known)

    plans = []
    for face, worst in faces:
        lines, left_out = chosen_lines(face, worst.where, columns)
        plans.append(
            (face, left_out, [(line, job(line, worst.ratios.threshold)) for line in lines])
        )
    jobs = {each.key: each for *_, pairs in plans for _, each in pairs if isinstance(each, _Job)}
    # The first job runs alone, so the shortest goes first, and then the longest.
    keys = sorted(jobs, key=lambda key: -len(jobs[key].stack.media))
    keys = keys[-1:] + keys[:-1]
    results = map_jobs(
        _solve, [jobs[key] for key in keys], "guided waves", unit="line", workers=workers
    )
    solved = dict(zip(keys, results, strict=True))
    found = {}
    for face, left_out, pairs in plans:
        tried = tuple(
            _outcome(line, solved[each.key], each.max_frequency)
            if isinstance(each, _Job)
            else _outcome(line, each, None)
            for line, each in pairs
        )
        is_whole = len(tried) == 1 and not left_out
        guides = any(each is not None for _, each in pairs) or left_out > 0
        found[face.name] = guided = Guided(tried, left_out, guides and not is_whole)
        if guided.problem:
            warn(f"guided waves on {face.name} are not covered: {guided.problem}")
    return found


def _solve(job: _Job) -> tuple[GuidedThreshold, float] | str:
    """The threshold, and the thickness of a cell; or why there is none."""
    try:
        found = guided_threshold(job.stack, job.max_frequency, known=job.known)
    except InputError as error:
        return str(error)
    return found, float(job.stack.thicknesses[0])


def _outcome(
    line: Line, solved: tuple[GuidedThreshold, float] | str | None, max_frequency: float | None
) -> GuidedLine:
    extent = line.face.model.axes[line.along], line.cell(0), line.cell(line.length - 1)
    if solved is None:
        return GuidedLine(*extent, 0.0)
    if isinstance(solved, str):
        return GuidedLine(*extent, None, problem=solved)
    found, thickness = solved
    step = min(int(found.mode.depth / thickness), line.length - 1) if found.mode else None
    where = None if step is None else line.cell(step)
    return GuidedLine(*extent, found.threshold, max_frequency, found.mode, where)
