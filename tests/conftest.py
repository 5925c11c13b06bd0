import json
import os
from pathlib import Path
from typing import NamedTuple

import pytest

from mpmlopt.cli.main import main


def pytest_configure():
    # The workers already fill the cores, and idle BLAS threads would spin on them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def cli(capsys):
    """Run the command line in this process."""

    def run(*words):
        status = main([str(word) for word in words])
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def reference_data():
    """The folder of other projects' files, which cannot be shipped."""
    folder = os.environ.get("MPMLOPT_REFERENCE_DATA")
    if not folder:
        pytest.skip("MPMLOPT_REFERENCE_DATA is not set")
    return Path(folder)
