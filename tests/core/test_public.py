import re
import shlex
from pathlib import Path

import pytest

import mpmlopt
from mpmlopt.cli.main import COMMANDS, build_parser, with_negative_values_attached

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_every_public_name_loads_and_is_documented():
    listed = set(re.findall(r"`(\w+)`", (ROOT / "docs" / "api.md").read_text(encoding="utf-8")))
    assert set(mpmlopt.__all__) <= listed
    assert all(getattr(mpmlopt, name).__doc__ for name in mpmlopt.__all__)


@pytest.mark.parametrize("command", COMMANDS)
def test_each_help_has_an_example(cli, capsys, command):
    with pytest.raises(SystemExit):
        cli(command, "--help")
    assert f"mpmlopt {command}" in capsys.readouterr().out.partition("examples:")[2]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_and_commands_are_valid(page):
    text = page.read_text(encoding="utf-8")
    links = re.findall(r"\]\((?!https?:)([^)#\s]+\.\w+)[^)]*\)", text)
    assert [link for link in links if not (page.parent / link).exists()] == []
    for line in re.findall(r"^(?:\$ )?mpmlopt ([a-z]+ [^|>\n]*)", _code(text), re.MULTILINE):
        words = with_negative_values_attached(shlex.split(line, comments=True))
        assert build_parser(words[0]).parse_args(words).run


def _code(text):
    return "\n".join(text.split("```")[1::2]).replace("\\\n", " ")
