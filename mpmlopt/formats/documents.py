"""JSON, YAML and TOML as plain lists, dictionaries and scalars. Nothing in them is evaluated."""

import json
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from mpmlopt.formats.keys import kind_of, parse_key
from mpmlopt.formats.source import MEGABYTE, require_size
from mpmlopt.support.errors import InputError

DEPTH_LIMIT = 40
MARKUP_LIMIT = 2 * MEGABYTE
_MOST_PARTS = 300_000
_STRING = r'"(?:[^"\\\n]|\\.)*+"'


class NotThisFormatError(InputError):
    """The text does not parse. Another reader may still understand it."""


def too_deep() -> InputError:
    """The refusal of deep nesting."""
    return InputError(f"it nests more than {DEPTH_LIMIT} levels deep, the limit; flatten it")


def require_shallow(text: str) -> None:
    """Refuse deeply nested brackets before a recursive parser meets them."""
    codes = np.frombuffer(text.encode("ascii", "ignore"), np.uint8) | 32
    brackets = codes[(codes == ord("{")) | (codes == ord("}"))]
    # The margin is for unmatched brackets within strings. The walk holds the exact limit.
    if np.cumsum(ord("|") - brackets.astype(np.int32)).max(initial=0) > 5 * DEPTH_LIMIT:
        raise too_deep()


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        for key, value in pairs:
            if mapping[key] != value and (kind_of(parse_key(key)[0]) or isinstance(value, dict)):
                raise InputError(f"the key {key!r} is given twice; keep one of them")
    return mapping


def parse_json(text: str) -> Any:
    """JSON, also with comments or trailing commas, or with one document on each line."""
    require_shallow(text)
    decoder = json.JSONDecoder(object_pairs_hook=_unique, parse_int=float, strict=False)
    try:
        return decoder.decode(text)
    except (ValueError, RecursionError):
        pass
    for noise in (r"//.*|#.*|/\*(?s:.*?)(?:\*/|\Z)", r",(?=\s*+[\]}])"):
        text = re.sub(f"({_STRING})|{noise}", lambda m: m[1] or "\n" * m[0].count("\n"), text)
    documents, position = [], 0
    content = re.compile(r"\S")
    try:
        while start := content.search(text, position):
            document, position = decoder.raw_decode(text, start.start())
            documents.append(document)
    except json.JSONDecodeError as error:
        problem = f"line {error.lineno}: not valid JSON ({error.msg}); correct it"
        raise NotThisFormatError(problem) from None
    except RecursionError:
        raise too_deep() from None
    if len(documents) > 1 and not all(isinstance(document, dict) for document in documents):
        raise NotThisFormatError("there is text after the JSON document; remove it")
    return documents[0] if len(documents) == 1 else documents


def _mapping(items: list[Any]) -> dict[str, Any]:
    pairs = [
        (k if isinstance(k, str) else "?", v) for k, v in zip(items[::2], items[1::2], strict=True)
    ]
    merged = [
        base
        for key, value in pairs
        if key == "<<"
        for base in (value if isinstance(value, list) else [value])
    ]
    inherited = {
        k: v for base in reversed(merged) if isinstance(base, dict) for k, v in base.items()
    }
    return inherited | _unique([pair for pair in pairs if pair[0] != "<<"])


def _composed(events: Iterable[Any]) -> list[Any]:
    """The documents of a stream of YAML events. Depth and aliases are bounded as they arrive."""
    import yaml

    anchors: dict[str | None, tuple[Any, int]] = {}
    stack: list[tuple[str | None, list[Any], int]] = [(None, [], 0)]
    parts = 0
    node: Any
    for event in events:
        if isinstance(event, yaml.CollectionStartEvent):
            stack.append((event.anchor, [], parts))
            if len(stack) > DEPTH_LIMIT:
                raise too_deep()
            continue
        if isinstance(event, yaml.CollectionEndEvent):
            anchor, items, before = stack.pop()
            node = _mapping(items) if isinstance(event, yaml.MappingEndEvent) else items
            anchors[anchor], size = (node, parts - before + 1), 1
        elif isinstance(event, yaml.ScalarEvent):
            node, size = anchors[event.anchor] = event.value, 1
        elif isinstance(event, yaml.AliasEvent):
            node, size = anchors.get(event.anchor, (None, 1))
        else:
            continue
        stack[-1][1].append(node)
        parts += size
        if parts > _MOST_PARTS:
            raise InputError(
                f"with its aliases it has more than {_MOST_PARTS:,} parts, the limit; use CSV"
            )
    return stack[0][1]


def parse_yaml(text: str) -> Any:
    """YAML with every scalar left as text, and tags ignored."""
    import yaml

    require_size(len(text), MARKUP_LIMIT, "YAML")
    require_shallow(text)
    text = re.sub(r"(?m)^[ \t]+", lambda indent: indent[0].expandtabs(), text)
    try:
        documents = _composed(yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader)))
    except (yaml.YAMLError, UnicodeError) as error:
        mark = getattr(error, "problem_mark", None)
        place = f"line {mark.line + 1}: " if mark else ""
        problem = getattr(error, "problem", None) or "a control character"
        raise NotThisFormatError(f"{place}not valid YAML ({problem}); correct it") from None
    return documents[0] if len(documents) == 1 else documents


def parse_toml(text: str) -> Any:
    """TOML."""
    import tomllib

    require_size(len(text), MARKUP_LIMIT, "TOML")
    require_shallow(text)
    if re.search(rf"(?m)^[ \[]*+(?:[\w-]++\.){{{DEPTH_LIMIT}}}", text):
        raise too_deep()
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise NotThisFormatError(f"not valid TOML ({error}); correct it") from None
