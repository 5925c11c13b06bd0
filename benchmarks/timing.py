"""Timing by turns, so that a busy machine slows every job alike."""

import time

import numpy as np


def seconds(job):
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def medians(*jobs, repeats=7):
    """The median seconds of each job."""
    return np.median([[seconds(job) for job in jobs] for _ in range(repeats)], axis=0)
