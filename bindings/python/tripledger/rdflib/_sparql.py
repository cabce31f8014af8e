"""Lets tripledger's engine read SPARQL as rdflib does, and gives its answers as rdflib's results."""

import functools
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import rdflib
from rdflib import XSD, Graph, Literal, URIRef, Variable
from rdflib.query import Result, ResultRow

from tripledger import _native, _results

_IRI = r"<[^<>\"{}|^`\\\x00-\x20]*>"
_NAME = r"(?:[^\W\d][\w.-]*)?:(?:(?:[\w.:%-]|\\.)*(?:[\w:%-]|\\.))?"
_STRING = "|".join(
    [*(rf"{q}{q}{q}(?:[^\\]|\\.)*?{q}{q}{q}" for q in "\"'"), *(rf"{q}(?:[^{q}\\]|\\.)*{q}" for q in "\"'")]
)
_TOKEN = re.compile(
    rf"""\#[^\n]*
    | FROM \s+ (?:NAMED \s*)? (?P<graph>{_IRI})
    | AS \s* [?$] (?P<computed>\w+)
    | (?P<iri>{_IRI})
    | {_STRING}
    | (?P<number>[+-]?(?:\d+\.?\d*E[+-]?\d+ | \d*\.\d+(?:E[+-]?\d+)? | \d+))
    | {_NAME} | @[\w-]+ | [?$]?\w+ | [(){{}}]""",
    re.VERBOSE | re.IGNORECASE | re.DOTALL,
)
# rdflib spells the values of these types in its own way, and tells literals apart by their spelling.
_RESPELLED = {XSD.double, XSD.float, XSD.dateTime, XSD.time, XSD.duration, XSD.dayTimeDuration, XSD.yearMonthDuration}
# A longer text is seldom used twice.
_LONGEST_CACHED = 10_000


class Request(NamedTuple):
    text: str
    # The graphs after FROM. rdflib fetches those that the store lacks.
    graphs: tuple[URIRef, ...]
    # Whether it has a relative IRI such as <../a>, which rdflib leaves as it is when there is no base.
    has_paths: bool
    # The variables after AS, unless rdflib has been told to leave literals as they are.
    computed: frozenset[str]


def read(text: str) -> Request:
    return (_cached if len(text) <= _LONGEST_CACHED else _read)(text, rdflib.NORMALIZE_LITERALS)


def _read(text: str, normalizes: bool) -> Request:
    """rdflib rewrites a number such as `1.0e0` both in data and in queries. A pattern must match what it stored."""
    graphs, brackets, computed, has_paths = [], [], set(), False

    def visit(token: re.Match[str]) -> str:
        nonlocal has_paths
        has_paths |= (token["iri"] or token["graph"] or "").startswith(("</", "<."))
        if token["graph"]:
            graphs.append(URIRef(token["graph"][1:-1]))
        elif token[0] in ("(", "{"):
            brackets.append(token[0])
        elif token[0] in (")", "}"):
            del brackets[-1:]
        elif normalizes and token["computed"]:
            computed.add(token["computed"])
        elif normalizes and token["number"]:
            return _normalized(token[0], may_be_operator=brackets[-1:] != ["{"])
        return token[0]

    return Request(_TOKEN.sub(visit, text), tuple(graphs), has_paths, frozenset(computed))


_cached = functools.lru_cache(maxsize=256)(_read)


def _normalized(number: str, may_be_operator: bool) -> str:
    """A number as rdflib would store it. In an expression, its sign may be that of an addition or a subtraction."""
    if may_be_operator and number[0] in "+-":
        return number[0] + _normalized(number[1:], False)
    if "e" in number.lower():
        return f'"{Literal(number, datatype=XSD.double)}"^^<{XSD.double}>'
    return str(Literal(number, datatype=XSD.decimal if "." in number else XSD.integer))


def result(cursor: _native.Cursor, table: _native.Table, request: Request, view: _native.View) -> Result:
    if cursor.form == "rows":
        names = tuple(cursor.variables)
        return _Rows(names, table, view, [at for at, name in enumerate(names) if name in request.computed])
    answer = Result("ASK" if cursor.form == "truth" else "DESCRIBE" if _is_describe(request.text) else "CONSTRUCT")
    if cursor.form == "truth":
        answer.askAnswer = len(table) > 0
    else:
        answer.graph = graph = Graph("Memory")
        triples = _rows(table, tuple, view, [2] if request.computed else [])
        graph.store.addN((s, p, o, graph) for s, p, o in triples)
    return answer


def _rows(table: _native.Table, cls: type[tuple[Any, ...]], view: _native.View, computed: list[int]) -> Iterator[Any]:
    """In the `computed` columns, a literal is spelled as rdflib would, unless it may have come from the store."""

    def respelled(row: tuple[Any, ...]) -> tuple[Any, ...]:
        for column in computed:
            cell = tuple.__getitem__(row, column)
            if isinstance(cell, Literal) and cell.datatype in _RESPELLED and not view.count((None, None, cell, None)):
                cells = list(row)
                cells[column] = Literal(str(cell), datatype=cell.datatype)
                row = tuple.__new__(cls, cells)
        return row

    rows = _results.rows(table, cls, True)
    return map(respelled, rows) if computed else rows


def _is_describe(text: str) -> bool:
    words = (token[0].upper() for token in _TOKEN.finditer(text))
    return next((word for word in words if word in ("CONSTRUCT", "DESCRIBE")), None) == "DESCRIBE"


@functools.lru_cache(maxsize=256)
def _row_class(names: tuple[str, ...]) -> type[ResultRow]:
    """rdflib gives each row a dictionary of its labels, which takes longer than to find the row."""
    return type("ResultRow", (ResultRow,), {"labels": {name: column for column, name in enumerate(names)}})


class _Rows(Result):
    """The answer of `SELECT`. The dictionaries of `bindings` are made only if they are asked for."""

    def __init__(self, names: tuple[str, ...], table: _native.Table, view: _native.View, computed: list[int]) -> None:
        super().__init__("SELECT")
        self._view, self._computed = view, computed
        self.vars = [Variable(name) for name in names]
        self._variables, self._row = tuple(self.vars), _row_class(names)
        self._table: _native.Table | None = table

    @property
    def bindings(self) -> Any:
        if self._table is not None:
            rows = _rows(self._table, tuple, self._view, self._computed)
            pairs = (zip(self._variables, row, strict=True) for row in rows)
            self.bindings = [{name: value for name, value in row if value is not None} for row in pairs]
        return super().bindings

    @bindings.setter
    def bindings(self, bindings: Any) -> None:
        self._table = None
        vars(Result)["bindings"].fset(self, bindings)

    def __len__(self) -> int:
        return len(self.bindings if self._table is None else self._table)

    def __iter__(self) -> Iterator[Any]:
        # rdflib leaves out a row in which nothing is bound.
        if self._table is None or self._table.has_empty_row or tuple(self.vars or ()) != self._variables:
            self.bindings = self.bindings
            return super().__iter__()
        return _rows(self._table, self._row, self._view, self._computed)
