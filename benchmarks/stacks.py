"""The guided-wave analysis on the two sides of Marmousi-II, beside a full eigensolver.

Run: python benchmarks/stacks.py FOLDER    (it holds marmousi_II_marine.vp, .vs and .rho)
"""

import argparse
import time
from pathlib import Path

import numpy as np

from mpmlopt.media.constructors import from_speeds
from mpmlopt.media.stack import Stack
from mpmlopt.reporting.stack import describe_guided
from mpmlopt.stability.guided.ratios import stack_ratios
from mpmlopt.stability.guided.search import sector_roots
from mpmlopt.stability.guided.survey import waveguide_of

SHAPE, SPACING = (500, 174), 20.0


def timed(function, *arguments):
    start = time.process_time()
    return function(*arguments), time.process_time() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    fields = np.array(
        [np.fromfile(folder / f"marmousi_II_marine.{name}", "<f4") for name in ("vp", "vs", "rho")]
    ).reshape(3, *SHAPE)
    for side, column in (("x-", 0), ("x+", -1)):
        media = [from_speeds(*cell) for cell in fields[:, column].T]
        stack = Stack(media, [SPACING] * SHAPE[1], "free", "open")
        frequency = stack.highest_frequency(SPACING)
        result, seconds = timed(stack_ratios, stack, frequency)
        print(
            f"{side}: up to {frequency:.1f} Hz, threshold {result.axes['x'].threshold:.4f} "
            f"({describe_guided(result.guided.mode)} at {result.guided.mode.depth:.0f} m), "
            f"{seconds:.1f} s",
            flush=True,
        )
    guide = waveguide_of(stack, frequency)
    sample = guide, guide.window.highest, 0.1, 0.0, 1.4
    sector_roots(*sample)
    _, ours = timed(sector_roots, *sample)
    # Half the size of the companion matrix, so this flatters the full solver.
    _, full = timed(np.linalg.eigvals, guide.pencil().dense(0.5 + 0.1j)[0])
    print(
        f"one frequency, {guide.size} unknowns: {full / ours:.0f} times as fast as LAPACK's zgeev"
    )


if __name__ == "__main__":
    main()
