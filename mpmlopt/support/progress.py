"""Progress of long work, shown only on a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_QUIET_SECONDS = 1.0


@contextmanager
def progress(total: int, label: str, unit: str = "step") -> Iterator[Callable[[int], object]]:
    """Yield a function that advances a bar on standard error by a number of units."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield lambda count: None
        return
    from tqdm import tqdm

    with tqdm(total=total, desc=label, unit=unit, leave=False, delay=_QUIET_SECONDS) as bar:
        yield bar.update
