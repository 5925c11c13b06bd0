"""Runs the cases of published papers.

A paper is a package here, named after it, with a module `claims` whose `cases(size)` lists them.
"""

import importlib
import json
import zipfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

from mpmlopt.forward.codegen.cache import cache_folder
from mpmlopt.forward.mpi import Communicator, from_all, rank_of, refusing_together
from mpmlopt.runs.fingerprint import fingerprint
from mpmlopt.runs.folder import require_writable
from mpmlopt.runs.save import write_npz
from mpmlopt.support.errors import require_choice
from mpmlopt.support.files import PathLike
from mpmlopt.validation.cases import (
    SIZES,
    SKIPPED,
    USUAL,
    Case,
    Measurement,
    Outcome,
    Resources,
    Validation,
)

FORMAT = 1
_PAPERS = ("gao-huang", "wang-2019", "ping-2014", "ping-2016", "xie-2014")


def select_cases(name: str | None, size: str = USUAL) -> list[Case]:
    """Every case; or those of a paper, or of a figure; or one case."""
    require_choice("size", size, SIZES)
    chosen = (name,) if name in _PAPERS else _PAPERS
    cases = [case for paper in chosen for case in _cases_of(str(paper), size)]
    if name is None or name in chosen:
        return cases
    names = dict.fromkeys(word for case in cases for word in (case.figure, case.name) if word)
    require_choice("paper, figure or case", name, [*_PAPERS, *names])
    return [case for case in cases if name in (case.name, case.figure)]


def validate(
    name: str | None = None,
    *,
    size: str = USUAL,
    folder: PathLike | None = None,
    threads: int = 1,
    comm: Communicator = None,
    finished: Callable[[Outcome], None] | None = None,
    marmousi: PathLike | None = None,
) -> Validation:
    """Measure the claims of a paper, a figure or a case, at size "quick", "usual" or "full".

    Each finished case is saved in `folder`, and is not run again. Without a folder, it is saved
    in the user's cache until the last case is done. `finished` is called with each outcome.
    Cases in the Marmousi model are skipped unless `marmousi` names the folder that holds it.
    """
    cases, is_first = select_cases(name, size), rank_of(comm) == 0
    store = cache_folder() / "validation" if folder is None else Path(folder, "cases")
    with refusing_together(comm):
        if is_first:
            require_writable(store)
    paths = {case: store / f"{case.name}.{size}.npz" for case in cases}
    resources = Resources(threads, comm, None if marmousi is None else Path(marmousi))
    outcomes = []
    for case in cases:
        outcomes.append(_outcome(case, paths[case], resources))
        if finished:
            finished(outcomes[-1])
    for path in paths.values() if folder is None and is_first else ():
        path.unlink(missing_ok=True)
    return Validation(tuple(outcomes), size)


def _cases_of(paper: str, size: str) -> list[Case]:
    module = f"mpmlopt.validation.{paper.replace('-', '_')}.claims"
    return importlib.import_module(module).cases(size)


def _outcome(case: Case, path: Path, resources: Resources) -> Outcome:
    if case.measure is None:
        return Outcome(case, Measurement(SKIPPED, None))
    given = [resources.marmousi] if "marmousi" in case.name else []
    comm, identity = resources.comm, fingerprint(FORMAT, case.expected, case.settings, *given)
    if saved := from_all(comm, _load(path, identity) if rank_of(comm) == 0 else None)[0]:
        return Outcome(case, saved, kept=True)
    found = case.measure(resources)
    with refusing_together(comm):
        if rank_of(comm) == 0 and found.agrees is not None:
            summary = {"measured": found.measured, "agrees": found.agrees, "detail": found.detail}
            header = {"format": FORMAT, "fingerprint": identity, "summary": summary}
            write_npz(path, {"header": json.dumps(header), **found.curves})
    return Outcome(case, found)


def _load(path: Path, identity: str) -> Measurement | None:
    """A saved measurement of the same settings. Any other file is measured again."""
    unusable = suppress(OSError, EOFError, KeyError, TypeError, ValueError, zipfile.BadZipFile)
    with unusable, path.open("rb") as file, np.load(file, allow_pickle=False) as saved:
        header = json.loads(str(saved["header"]))
        if header["fingerprint"] == identity:
            curves = {key: saved[key] for key in saved if key != "header"}
            return Measurement(**header["summary"], curves=curves)
    return None
