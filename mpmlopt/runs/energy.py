"""The energy of a run against time."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from mpmlopt.forward.output import Energy
from mpmlopt.support.arrays import Array


@dataclass(frozen=True, eq=False)
class EnergyCurve:
    """Kinetic and strain energy of the whole grid in J (J/m in 2D), at each `time` in s.

    `regions` shares the total among "interior", the layers ("x-") and their corners ("x- z+").
    Nothing feeds the field after `quiet_from` (s). `precision` is that of the solver's arithmetic.
    """

    time: Array
    kinetic: Array
    strain: Array
    regions: dict[str, Array] = field(default_factory=dict)
    quiet_from: float = 0.0
    precision: str = "float32"

    @classmethod
    def of(cls, samples: Sequence[Energy], quiet_from: float, precision: str) -> "EnergyCurve":
        """The curve through a solver's samples."""
        names = samples[0].regions if samples else ()
        return cls(
            np.array([sample.time for sample in samples]),
            np.array([sample.kinetic for sample in samples]),
            np.array([sample.strain for sample in samples]),
            {name: np.array([sample.regions[name] for sample in samples]) for name in names},
            quiet_from,
            precision,
        )

    @property
    def total(self) -> Array:
        """Kinetic plus strain energy."""
        return self.kinetic + self.strain

    @property
    def peak(self) -> float:
        """The greatest energy up to the first sample after `quiet_from`: what the sources gave."""
        fed = self.total[: np.searchsorted(self.time, self.quiet_from) + 1]
        return float(fed[np.isfinite(fed)].max(initial=0.0))
