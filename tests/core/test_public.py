import re
from pathlib import Path

import mpmlopt

ROOT = Path(__file__).parents[2]


def test_every_public_name_loads_and_is_documented():
    listed = set(re.findall(r"`(\w+)`", (ROOT / "docs" / "api.md").read_text(encoding="utf-8")))
    assert set(mpmlopt.__all__) <= listed
    assert all(getattr(mpmlopt, name).__doc__ for name in mpmlopt.__all__)
