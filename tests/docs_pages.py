"""The manual's pages, and the commands and code in them."""

import re
import shlex
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
PAGES = {
    str(path.relative_to(ROOT).as_posix()): path.read_text(encoding="utf-8")
    for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))
}
_FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
_FENCE_OR_SPAN = re.compile(rf"{_FENCE.pattern}|`([^`]+)`", _FENCE.flags)
_COMMAND = re.compile(r"(?:\w+=\S+ )?(?:mpmlopt|mpiexec|python3?|pytest|pip|cp|mv|for) ")


class Snippet(NamedTuple):
    """A "python" or "toml" block, a shell "command" with its `shown` output, or an "inline" one."""

    kind: str
    text: str
    shown: tuple[str, ...] = ()

    @property
    def words(self):
        return shlex.split(self.text, comments=True)


def prose(text):
    """A page without its blocks of code."""
    return _FENCE.sub("", text)


def snippets(text):
    """What a page tells its reader to run, in order."""
    for language, block, span in _FENCE_OR_SPAN.findall(text):
        if language in ("python", "toml"):
            yield Snippet(language, block)
        elif _COMMAND.match(span):
            yield Snippet("inline", " ".join(span.split()))
        elif (block := re.sub(r" *\\\n *", " ", block)).startswith("$ "):
            for session in re.split(r"(?m)^\$ ", block)[1:]:
                command, *shown = session.splitlines()
                yield Snippet("command", command, tuple(shown))
        elif language == "sh" or _COMMAND.match(block):
            lines = (line for line in block.splitlines() if line.strip()[:1] not in ("", "#"))
            yield from (Snippet("command", line) for line in lines)
