"""Tables for terminals and notebooks, and the progress of a load."""

import html
import sys
import time
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from tripledger._native import IRI, BlankNode, Literal
from tripledger._terms import Triple
from tripledger._values import XSD

# How many rows a table shows, and how many characters of a cell.
ROWS = 25
TEXT_WIDTH = 60
HTML_WIDTH = 500
# A load shows its progress once it has taken this many seconds.
QUIET_SECONDS = 1.0


class Grid:
    """The first rows of something. Give it one more than `ROWS` if there are more."""

    def __init__(self, head: Sequence[str], rows: Iterable[Sequence[object]], prefixes: Mapping[str, str], note: str):
        self._head, self._note = head, note
        self._rows = [[_cell(value, prefixes) for value in row] for row in rows]
        if len(self._rows) > ROWS:
            self._rows[ROWS:] = [["…"] * len(head)]

    def text(self) -> str:
        rows = [[_shortened(cell, TEXT_WIDTH) for cell in row] for row in [self._head, *self._rows]]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        return "\n".join([*lines, f"({self._note})"])

    def html(self) -> str:
        def row(tag: str, cells: Sequence[str]) -> str:
            texts = (html.escape(_shortened(cell, HTML_WIDTH)) for cell in cells)
            return "<tr>" + "".join(f'<{tag} style="text-align: left">{text}</{tag}>' for text in texts) + "</tr>"

        body = "".join(row("td", cells) for cells in self._rows)
        # These classes keep a notebook from setting the text between two dollar signs as a formula.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><table><thead>{row("th", self._head)}</thead>'
            f"<tbody>{body}</tbody></table><p>{html.escape(self._note)}</p></div>"
        )


class Tabular:
    """Something that shows as a table."""

    def _grid(self) -> Grid:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._grid().text()

    def _repr_html_(self) -> str | None:
        return self._grid().html()


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _cell(value: object, prefixes: Mapping[str, str]) -> str:
    if isinstance(value, IRI):
        fitting = [(len(space), alias) for alias, space in prefixes.items() if value.value.startswith(space)]
        length, alias = max(fitting, default=(0, None))
        return value.to_ntriples() if alias is None else f"{alias}:{value.value[length:]}"
    if isinstance(value, Literal):
        if value.language or value.datatype.value == XSD + "string":
            return value.to_ntriples()
        if value.datatype.value in (XSD + "integer", XSD + "decimal", XSD + "boolean") and value.value != value.text:
            return value.text
        return f"{Literal(value.text).to_ntriples()}^^{_cell(value.datatype, prefixes)}"
    if isinstance(value, Triple):
        return f"<<( {' '.join(_cell(part, prefixes) for part in value)} )>>"
    return value.to_ntriples() if isinstance(value, BlankNode) else "" if value is None else str(value)


def _shortened(text: str, width: int) -> str:
    """Also escapes what could steer a terminal, break the line or reorder it."""
    text = text if len(text) <= width else text[: width - 1] + "…"
    return "".join(ascii(it)[1:-1] if unicodedata.category(it) in ("Cc", "Cf", "Zl", "Zp") else it for it in text)


class ProgressLine:
    """Shows how far a load has come, on one line of standard error."""

    def __init__(self) -> None:
        self._start, self._width = time.monotonic(), 0

    @staticmethod
    def is_watched() -> bool:
        """Whether this is a terminal or a notebook."""
        ipython: Any = sys.modules.get("IPython")
        is_notebook = hasattr(ipython and ipython.get_ipython(), "kernel")
        return is_notebook or (sys.stderr is not None and sys.stderr.isatty())

    def __call__(self, done: int, total: int | None) -> None:
        if time.monotonic() - self._start < QUIET_SECONDS:
            return
        if total and done >= total:
            self._show("Loading: sorting and writing")
        else:
            self._show(f"Loading: {done / 2**20:,.0f} MB" + (f" ({done / total:.0%})" if total else ""))

    def clear(self) -> None:
        if self._width:
            self._show("", end="\r")

    def _show(self, text: str, end: str = "") -> None:
        print("\r" + text.ljust(self._width), end=end, file=sys.stderr, flush=True)
        self._width = len(text)
