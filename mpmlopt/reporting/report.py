"""The one layout of a result: a heading, a table and notes. Users' text stays text in each form."""

import csv
import html
import io
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

JSON_FORMAT = 1
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True)
class Report:
    """Lines above a table of formatted cells, and lines below it."""

    heading: Sequence[str]
    columns: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    notes: Sequence[str] = ()

    def text(self) -> str:
        """Aligned columns for a terminal. A short row's last cell runs on, and sets no width."""
        rows = [[printable(cell) for cell in row] for row in (self.columns, *self.rows) if row]
        widths = [
            max((len(row[column]) for row in rows if column < len(row) - 1), default=0)
            for column in range(len(self.columns))
        ]
        table = ["   ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        blocks = (list(map(printable, self.heading)), table, list(map(printable, self.notes)))
        return "\n\n".join("\n".join(block) for block in blocks if block)

    def html(self) -> str:
        """A table for Jupyter."""

        def paragraph(lines: Sequence[str]) -> str:
            return f"<p>{'<br>'.join(map(html.escape, lines))}</p>" if lines else ""

        def table_row(tag: str, cells: Sequence[str]) -> str:
            spans = [1] * (len(cells) - 1) + [len(self.columns) - len(cells) + 1]
            inner = (
                f'<{tag} colspan="{span}" style="text-align:left">{html.escape(cell)}</{tag}>'
                for cell, span in zip(cells, spans, strict=True)
            )
            return f"<tr>{''.join(inner)}</tr>"

        table = ""
        if self.columns:
            body = "".join(table_row("td", row) for row in self.rows)
            head = table_row("th", self.columns)
            table = f"<table><thead>{head}</thead><tbody>{body}</tbody></table>"
        # The classes stop MathJax from reading dollar signs in a name as mathematics.
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"{paragraph(self.heading)}{table}{paragraph(self.notes)}</div>"
        )


def printable(text: str) -> str:
    """Replace control characters, which could drive a terminal or break a line, by spaces."""
    return "".join(character if character.isprintable() else " " for character in text)


def csv_text(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """CSV in which no text can run as a spreadsheet formula. None is an empty cell."""

    def inert(cell: object) -> object:
        is_formula = isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS)
        return f"'{cell}" if is_formula else cell

    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    writer.writerows([inert(cell) for cell in row] for row in (columns, *rows))
    return output.getvalue()


def json_text(fields: Mapping[str, Any]) -> str:
    """One strict JSON object, with its format version. NumPy values become plain ones."""
    return json.dumps(
        {"format": JSON_FORMAT, **fields}, allow_nan=False, default=lambda value: value.tolist()
    )
