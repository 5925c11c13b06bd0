"""Media anywhere in nested lists and dictionaries, as JSON, YAML, TOML and .npz give them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from mpmlopt.formats import layout, ways
from mpmlopt.formats.documents import DEPTH_LIMIT, too_deep
from mpmlopt.formats.keys import is_entry, kind_of, parse_key
from mpmlopt.formats.matrices import Rank, rank_of
from mpmlopt.formats.numbers import decimal_mark, is_number, split_unit
from mpmlopt.formats.record import ROW_LIMIT, Record, Value, require_row_limit
from mpmlopt.media.units import stiffness_units_in
from mpmlopt.support.errors import InputError

# Where a value sits when its key holds a dictionary. Materials Project prefers IEEE's axes.
_WRAPPED = ("ieee_format", "value", "values", "data", "matrix", "voigt", "raw", "input_array")
_SHORT_NAMES = {"c": "stiffness", "d": "stiffness", "s": "compliance"}
_DERIVED = re.compile(r"(?i)voigt|reuss|hill|vrh|averag|derived|fitting")
_ABOUT = re.compile(r"(?i)err|std|uncert|deriv|units?$|structure|lattice|cell")
_VISIT_LIMIT = 10 * ROW_LIMIT


def _is_cell(node: Any) -> bool:
    return not isinstance(node, list | dict)


def _is_matrix(node: Any) -> bool:
    """Whether `node` has the shape of a 6x6 or 3x3, of one triangle, or of C_ijkl."""
    if not isinstance(node, list) or not all(isinstance(row, list) for row in node[:7]):
        return False
    cells = layout.leaves(node) if len(node) in (2, 3, 6) else []
    sizes = {2: (16,), 3: (6, 9, 81), 6: (21, 36)}.get(len(node), ())
    words = sum(isinstance(cell, dict | str) and not is_number(str(cell)[:50]) for cell in cells)
    return len(cells) in sizes and words < 2


def _entries(node: Mapping[str, Any], renames: Mapping[str, str]) -> Iterator[tuple[str, Value]]:
    """The keys of a dictionary that hold a value, and not further media."""
    for label, raw in node.items():
        key, unit = parse_key(renames.get(label, label))
        if isinstance(raw, dict) and (kind_of(key) or key in _SHORT_NAMES) and key != "units":
            inner = {name.lower(): value for name, value in raw.items()}
            name = next((name for name in _WRAPPED if name in inner), None)
            if name is not None:
                raw, unit = inner[name], str(inner.get("unit") or inner.get("units") or unit)
                for other in ("order", "voigt_order", "notation"):
                    if other in inner:
                        yield parse_key(other)[0], Value(inner[other], "", other)
        if isinstance(raw, str) and kind_of(_SHORT_NAMES.get(key, key)) and "\n" in raw.strip():
            raw = [re.split(r"[\s,]+", line.strip()) for line in raw.strip().split("\n")]
        if key in _SHORT_NAMES and (
            _is_matrix(raw) or (isinstance(raw, list) and len(raw) in (21, 36))
        ):
            key = _SHORT_NAMES[key]
        if key in ways.MATRICES:
            if isinstance(raw, list) and not any(isinstance(item, dict) for item in raw[:1]):
                yield key, Value(raw, unit, label)
        elif _is_cell(raw) or key == "units":
            yield key, Value(raw, unit, label)
        elif kind_of(key) and isinstance(raw, list) and all(map(_is_cell, raw)):
            yield key, Value(raw[0] if len(raw) == 1 else raw, unit, label)
        elif key in ("rotation", "orientation") and not (
            isinstance(raw, dict) and any(kind_of(parse_key(k)[0]) for k in raw)
        ):
            yield key, Value(None, "", label)


def _as_rows(node: Mapping[str, Any]) -> list[tuple[str, dict[str, Any]]] | None:
    """The rows of a table that is stored by columns, or as headings and a list of rows."""
    for heads, body in (("columns", "data"), ("parameters", "nodes")):
        labels, rows = node.get(heads), node.get(body)
        if isinstance(labels, list) and isinstance(rows, list | dict):
            named = rows.items() if isinstance(rows, dict) else (("", row) for row in rows)
            return [(name, _zipped(labels, row)) for name, row in named]
    columns = {
        label: column if isinstance(column, dict) else dict(enumerate(column))
        for label, column in node.items()
        if isinstance(column, list | dict) and column and not _is_matrix(column)
        if not (isinstance(column, dict) and {name.lower() for name in column} & set(_WRAPPED))
    }
    keys = {}
    for label, column in columns.items():
        key = parse_key(label)[0]
        key = _SHORT_NAMES.get(key, key) if any(map(_is_matrix, column.values())) else key
        if key not in ways.MATRICES or any(map(_is_matrix, column.values())):
            keys[key] = label
    way = ways.way_of(keys)
    if way is None:
        return None
    index = columns[keys[next(key for key in way.required + way.optional if key in keys)]]
    require_row_limit(len(index))
    shared = {label: value for label, value in node.items() if _is_cell(value)}
    return [
        (
            name if isinstance(name, str) and not name.isdigit() else "",
            shared | {label: column.get(name) for label, column in columns.items()},
        )
        for name in index
    ]


def _zipped(labels: Sequence[Any], row: Any) -> dict[str, Any]:
    fits = isinstance(row, list) and len(row) == len(labels)
    return dict(zip(map(str, labels), row if fits else [None] * len(labels), strict=True))


@dataclass
class _Walk:
    renames: Mapping[str, str]
    visits: int = 0

    def media(self, node: Any, path: tuple[str, ...], above: Record) -> list[Record]:
        """The media at or below `node`. They inherit the values `above`."""
        if len(path) > DEPTH_LIMIT:
            raise too_deep()
        self.visits += 1
        if self.visits > _VISIT_LIMIT:
            raise InputError(f"it has more than {_VISIT_LIMIT:,} parts, the limit; split it")
        if isinstance(node, dict):
            return self._in_mapping(node, path, above)
        if not isinstance(node, list):
            return []
        if _is_matrix(node) or (not path and node and all(map(_is_cell, node))):
            return self._bare_matrix(node, path, above)
        if (
            node
            and isinstance(node[0], list)
            and ways.way_of([parse_key(str(h)[:50])[0] for h in node[0][:99] if isinstance(h, str)])
        ):
            node = [_zipped(node[0], row) for row in node[1:]]
        items = [(str(number), item) for number, item in enumerate(node, 1) if not _is_cell(item)]
        return self._in_items(items, path, above)

    def _in_items(
        self, items: Sequence[tuple[str, Any]], path: tuple[str, ...], above: Record
    ) -> list[Record]:
        require_row_limit(len(items))
        found = [self.media(item, (*path, name), above) for name, item in items]
        if any(found):
            # A sibling with half a medium is a bad row, not something to pass over.
            for index, (name, item) in enumerate(items):
                own = self._values(item, Record()) if isinstance(item, dict) else Record()
                is_part = ways.lacking(own.values) or any(map(is_entry, own.values))
                if not found[index] and is_part and name.isdigit():
                    found[index] = [self._placed(self._values(item, above), (*path, name))]
        return [record for records in found for record in records]

    def _bare_matrix(self, node: list[Any], path: tuple[str, ...], above: Record) -> list[Record]:
        title = " ".join(path[-2:])
        rank = rank_of(title, len(node))
        is_small = len(layout.leaves(node)) < 10
        if rank == Rank.OTHER or (is_small and len(path) > 1 and rank == Rank.UNNAMED):
            return []
        key = "compliance" if rank == Rank.COMPLIANCE else "stiffness"
        values = {k: v for k, v in above.values.items() if k != "name"} | {key: Value(node)}
        record = replace(above, values=values, stated=stiffness_units_in(title.replace("_", " ")))
        return [self._placed(record, path)]

    def _values(self, node: Mapping[str, Any], above: Record) -> Record:
        own = Record()
        for key, value in _entries(node, self.renames):
            own.add(key, value)
        return Record(values=above.values | own.values, clashes=above.clashes | own.clashes)

    def _placed(self, record: Record, path: tuple[str, ...]) -> Record:
        label = record.values.get("name", Value(None)).raw
        label = f"{label:g}" if isinstance(label, float) else label
        record.place = "/".join(path)
        record.name = label.strip() if isinstance(label, str) else ""
        cells = [
            cell
            for v in record.values.values()
            if v.raw is not None and not isinstance(v.raw, dict)
            for cell in layout.leaves(v.raw)
        ]
        record.decimal = decimal_mark(split_unit(c)[0] for c in cells if isinstance(c, str))
        return record

    def _in_mapping(
        self, node: dict[str, Any], path: tuple[str, ...], above: Record
    ) -> list[Record]:
        if (rows := _as_rows(node)) is not None:
            shared = self._values(
                {k: v for k, v in node.items() if _is_cell(v) or k == "units"}, above
            )
            return self._table(rows, path, shared)
        for listed in (node.get("returns"), node.get("parameters")):
            if isinstance(listed, list) and ways.way_of(
                [parse_key(str(k)[:50])[0] for k in listed if _is_cell(k)]
            ):
                problem = "this part computes its values, or loads them; list them as constants"
                return [Record(place="/".join(path), error=problem)]
        record = self._values(node, above)
        taken = {value.label for value in self._values(node, Record()).values.values()}
        children = {k: v for k, v in node.items() if not _is_cell(v) and k not in taken}
        # Groups such as "thomsen" or "orientation" belong to the medium around them.
        for label, child in list(children.items()):
            if _ABOUT.search(label) and not isinstance(child, list):
                del children[label]
            elif (
                (isinstance(child, dict)
                and all(map(_is_cell, child.values())))
                or (parse_key(label)[0] in ("orientation", "rotation")
                and isinstance(child, dict))
            ):
                group = self._values(child, Record())
                if not ways.way_of(group.values) and not (
                    ways.lacking(group.values) and self._has_whole_sibling(children, group)
                ):
                    for key, value in group.values.items():
                        if key != "name" and (kind_of(key) or key in ("rotation", "orientation")):
                            record.add(key, value)
                    del children[label]
        way = ways.way_of(record.values)
        if way is None or way.build is not None:
            named = [(label, child) for label, child in children.items()]
            below = self._in_items(named, path, record)
            kept = [one for one in below if not _is_derived(one)] or ([] if way else below)
            if kept:
                return _best(kept)
        is_own = ways.way_of(above.values) is None or record.values != above.values
        is_part = not path and (ways.lacking(record.values) or any(map(is_entry, record.values)))
        changed = [
            k
            for k, v in record.values.items()
            if kind_of(k) not in (None, "text") and above.values.get(k) is not v
        ]
        is_half = ways.lacking(changed) and "vp" in changed and bool(path)
        return (
            [self._placed(record, path)]
            if (way and is_own and changed) or is_part or is_half
            else []
        )

    def _has_whole_sibling(self, children: Mapping[str, Any], group: Record) -> bool:
        """Whether `group` is a broken medium among whole ones, which share its keys."""
        others = (
            self._values(c, Record()).values
            for c in list(children.values())[:50]
            if isinstance(c, dict)
        )
        return any(
            ways.way_of(other)
            and any(
                kind_of(k) not in (None, "text", "density")
                for k in other.keys() & group.values.keys()
            )
            for other in others
        )

    def _table(
        self, rows: Sequence[tuple[str, dict[str, Any]]], path: tuple[str, ...], above: Record
    ) -> list[Record]:
        records = []
        for number, (name, row) in enumerate(rows, 1):
            record = self._placed(self._values(row, above), (*path, name or str(number)))
            record.name = " ".join(filter(None, (name, record.name)))
            record.is_row = True
            records.append(record)
        return records if any(ways.way_of(record.values) for record in records) else []


def _is_derived(record: Record) -> bool:
    way = ways.way_of(record.values)
    return bool(way and way.isotropic and _DERIVED.search(record.place))


def _best(records: list[Record]) -> list[Record]:
    """Without compliances and unrelaxed matrices, where the stiffness itself stands beside them."""

    def is_lesser(record: Record) -> bool:
        return rank_of(record.place.replace("/", " "), 6) in (Rank.COMPLIANCE, Rank.UNRELAXED)

    return [record for record in records if not is_lesser(record)] or records


def read_tree(tree: Any, renames: Mapping[str, str] | None = None) -> list[Record]:
    """Every medium in `tree`. Among several, one without a name takes that of its place."""
    records = _Walk(renames or {}).media(tree, (), Record())
    require_row_limit(len(records))
    if len(records) > 1:
        names = [record.name for record in records]
        paths = [record.place.split("/") for record in records]
        shared = set(paths[0]).intersection(*paths)
        for record, path in zip(records, paths, strict=True):
            if not record.name or len(set(names[:50])) == 1:
                own = "/".join(part for part in path if part not in shared or part.isdigit())
                record.name = f"row {own}" if own.isdigit() else own or record.place
            record.is_row = record.is_row or path[-1].isdigit()
    return records
