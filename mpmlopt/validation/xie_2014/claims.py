"""What Xie et al. (2014) claim of the unsplit frequency-shifted PML."""

from pathlib import Path

from mpmlopt.validation.cases import Case
from mpmlopt.validation.paper import Paper
from mpmlopt.validation.xie_2014 import examples, stability


def cases(size: str) -> list[Case]:
    """Long-time stability, the canyon, the kernels and the 3D model."""
    paper = Paper(Path(__file__).parent, size)
    return [*stability.cases(paper), *examples.cases(paper)]
