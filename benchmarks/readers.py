"""The readers' memory on a long log, and how soon they refuse what is past a limit.

    python benchmarks/readers.py [--megabytes 200]

Each case is a whole process, `mpmlopt media --cij FILE`, beside the same process on a 3x3 matrix.
Peak memory comes from wait4, so this needs Linux or macOS.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from itertools import chain, repeat
from pathlib import Path

CHATTER = b" DAV:  12  -0.10829E+02  0.1234E-04  0.1 0.2 0.3 0.4 0.5 0.6  charge density mixed\n"
BLOCK = b""" TOTAL ELASTIC MODULI (kBar)
 Direction XX YY ZZ XY YZ ZX
 XX 1656 639 639 0 0 0
 YY 639 1656 639 0 0 0
 ZZ 639 639 1656 0 0 0
 XY 0 0 0 795 0 0
 YZ 0 0 0 0 795 0
 ZX 0 0 0 0 0 795
"""


def filler(line: bytes, megabytes: int) -> Iterable[bytes]:
    """`line` over and over, a megabyte at a time."""
    return repeat(line * (1_000_000 // len(line)), megabytes)


def cases(megabytes: int) -> dict[str, tuple[str, Iterable[bytes]]]:
    """Each case's file name and content."""
    return {
        "3x3 matrix": ("zinc.txt", [b"165 50 0\n50 62 0\n0 0 39.6\n"]),
        f"{megabytes // 10} MB log": ("OUTCAR", chain(filler(CHATTER, megabytes // 10), [BLOCK])),
        f"{megabytes} MB log": ("OUTCAR", chain(filler(CHATTER, megabytes), [BLOCK])),
        f"{megabytes} MB log, no stiffness": ("OUTCAR", filler(CHATTER, megabytes)),
        f"{megabytes} MB on one line": ("line.txt", filler(b"1.5 ", megabytes)),
        f"{megabytes} MB binary file": ("model.bin", filler(bytes(range(256)), megabytes)),
        f"{megabytes} MB table": ("log.csv", chain([b"vp,vs\n"], filler(b"3,1\n", megabytes))),
        "100,001 rows": ("log.csv", [b"vp,vs\n" + b"3000,1500\n" * 100_001]),
        "0.4 MB of bare numbers": ("grid.txt", [b"1.5, 2.5, 3.5, 4.5\n" * 21_000]),
        "JSON 1,000,000 deep": ("deep.json", filler(b"[", 1)),
        "YAML 500,000 deep": ("deep.yaml", filler(b"- ", 1)),
    }


def measure(path: Path) -> tuple[int, float, float]:
    """The exit status, seconds and peak megabytes of one process."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "mpmlopt", "media", "--cij", str(path)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    per_megabyte = 1e6 if sys.platform == "darwin" else 1e3
    return process.returncode, time.perf_counter() - start, usage.ru_maxrss / per_megabyte


def main() -> None:
    """Print a row for each case."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, default=200)
    print(f"{'case':28}{'outcome':9}{'seconds':>8}{'x 3x3':>7}{'peak MB':>9}{'x 3x3':>7}")
    base = None
    with tempfile.TemporaryDirectory() as folder:
        for case, (name, content) in cases(parser.parse_args().megabytes).items():
            path = Path(folder, name)
            with path.open("wb") as file:
                file.writelines(content)
            status, seconds, peak = min(measure(path) for _ in range(2))
            path.unlink()
            base = base or (seconds, peak)
            outcome = {0: "read", 2: "refused"}.get(status, "CRASHED")
            print(
                f"{case:28}{outcome:9}{seconds:8.2f}{seconds / base[0]:7.1f}"
                f"{peak:9.0f}{peak / base[1]:7.1f}"
            )


if __name__ == "__main__":
    main()
