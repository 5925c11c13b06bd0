"""A published claim, and our measurement of it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar

from mpmlopt.forward.mpi import Communicator
from mpmlopt.support.arrays import Array
from mpmlopt.support.display import Reported

QUICK, USUAL, FULL = SIZES = ("quick", "usual", "full")
SKIPPED = "skipped"


@dataclass(frozen=True)
class Resources:
    """What a case may compute with. `marmousi` is the folder of that model, if there is one."""

    threads: int = 1
    comm: Communicator = None
    marmousi: Path | None = None


@dataclass(frozen=True, eq=False)
class Measurement:
    """What was `measured`, and whether it `agrees` with the paper: None for a skipped case.

    `curves` holds columns of equal length, such as "time" and "energy".
    """

    measured: str
    agrees: bool | None
    detail: str = ""
    curves: dict[str, Array] = field(default_factory=dict)

    def __post_init__(self) -> None:
        # A comparison of NumPy numbers gives a bool that JSON refuses.
        if self.agrees is not None:
            object.__setattr__(self, "agrees", bool(self.agrees))


@dataclass(frozen=True, eq=False, kw_only=True)
class Case:
    """One claim: the paper says `expected`, and we `recorded` a result at this size, if not None.

    Cases of one `figure` are drawn together, each under its `label`. A saved measurement is used
    again only for the same `settings`. Without `measure`, the case is skipped.
    """

    name: str
    label: str
    expected: str
    recorded: str | None = None
    figure: str = ""
    settings: object = None
    measure: Callable[[Resources], Measurement] | None = None


@dataclass(frozen=True)
class Outcome:
    """A case and its measurement, which was `kept` from an earlier call or made now."""

    case: Case
    measurement: Measurement
    kept: bool = False

    @property
    def departs(self) -> bool:
        """Whether the measurement differs from the one that we recorded."""
        ran = self.measurement.agrees is not None
        return ran and self.case.recorded not in (None, self.measurement.measured)


@dataclass(frozen=True)
class Validation(Reported):
    """The `outcomes` of some cases, at a `size` of "quick", "usual" or "full"."""

    outcomes: tuple[Outcome, ...]
    size: str
    reporter: ClassVar[str] = "validation"

    @property
    def departs(self) -> bool:
        """Whether any case departs from the result that we recorded for it."""
        return any(outcome.departs for outcome in self.outcomes)
