"""Running under `mpiexec`. mpi4py is imported only when several ranks were launched."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn, TypeVar

from mpmlopt.support.errors import InputError, import_extra

# An mpi4py communicator, or None for a single process.
Communicator = Any
T = TypeVar("T")

# MPICH and Intel MPI, Open MPI, MVAPICH. A batch job alone sets none of these.
_SIZE_VARIABLES = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE")


def launched_ranks() -> int:
    """How many ranks `mpiexec` started: 1 without it."""
    sizes = [os.environ.get(name, "") for name in _SIZE_VARIABLES]
    if "PMIX_RANK" in os.environ:
        sizes.append(os.environ.get("SLURM_STEP_NUM_TASKS", ""))
    return next((int(size) for size in sizes if size.isdecimal()), 1)


def world() -> Communicator:
    """The communicator of all ranks, or None unless several were launched."""
    if launched_ranks() == 1:
        return None
    comm = import_extra("mpi4py.MPI", "mpi", "a run under mpiexec").COMM_WORLD
    if comm.size == 1:
        raise InputError(
            "this mpiexec belongs to another MPI library than mpi4py's; "
            "use the mpiexec of the Python environment, or rebuild mpi4py"
        )
    return comm


def rank_of(comm: Communicator) -> int:
    """This process's rank: 0 without MPI."""
    return 0 if comm is None else comm.rank


def size_of(comm: Communicator) -> int:
    """The number of ranks: 1 without MPI."""
    return 1 if comm is None else comm.size


def from_all(comm: Communicator, value: T) -> list[T]:
    """Every rank's `value`, in the order of the ranks. All ranks must call it."""
    return [value] if comm is None else comm.allgather(value)


@contextmanager
def refusing_together(comm: Communicator) -> Iterator[None]:
    """Raise on every rank the first InputError that any rank meets in the block.

    The block itself must not communicate.
    """
    refusal = None
    try:
        yield
    except InputError as error:
        refusal = str(error)
    for message in from_all(comm, refusal):
        if message is not None:
            raise InputError(message)


def abort(comm: Communicator, message: str, status: int = 2) -> NoReturn:
    """Print `message` from this rank, and end every rank with `status`."""
    print(message, file=sys.stderr, flush=True)
    if comm is not None:
        comm.Abort(status)
    raise SystemExit(status)
