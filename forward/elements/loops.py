"""The Numba loops around the element kernels.

This file is imported from a copy in the cache folder, once serial and once threaded. Kernels are
called by address, so these loops compile once for every mesh, degree and dimension.
"""

from typing import Any

import numpy as np
from numba import njit, prange

from mpmlopt.forward.codegen.calls import call

THREADED = False
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "cache": True}


@njit(**_OPTIONS, parallel=THREADED)
def sweep(jobs: Any, phase: int, stage: int) -> None:
    """Run `jobs[phase, thread]`: rows of a kernel, its table, start, stop and scratch space.

    The first and the last row flush denormal numbers, and undo that.
    """
    for thread in prange(jobs.shape[1]):
        for n in range(jobs.shape[2]):
            job = jobs[phase, thread, n]
            if job[0]:
                call(job[0], (job[1], job[2], job[3], job[4], stage))


@njit(**_OPTIONS)
def spread(target: Any, taps: Any, values: Any) -> None:
    """Add a sparse matrix times `values` to `target`."""
    rows, columns, weights = taps
    for n in range(len(weights)):
        target[rows[n]] += weights[n] * values[columns[n]]


@njit(**_OPTIONS)
def run(state: Any, jobs: Any, stages: Any, taps: Any, amounts: Any, records: Any) -> None:
    """Take a step for each row of `records`. `amounts[step, stage]` scales the loads."""
    loads, sensors, dashpots, receivers = taps
    drag = np.zeros(len(dashpots[0]))
    for step in range(len(records)):
        for stage in range(len(stages)):
            for phase in range(len(jobs) - 1):
                sweep(jobs, phase, stages[stage])
            spread(state, loads, amounts[step, stage])
            for n in range(len(drag)):
                drag[n] = 0.0
            spread(drag, sensors, state)
            spread(state, dashpots, drag)
            sweep(jobs, len(jobs) - 1, stages[stage])
        spread(records[step], receivers, state)
