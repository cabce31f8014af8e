"""Commits, logs and differences."""

from __future__ import annotations

import io
import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timezone
from functools import cached_property
from typing import NamedTuple, SupportsIndex, TypeAlias, overload

from tripledger import _display, _files, _native
from tripledger._display import Grid, Tabular
from tripledger._results import Columns, rows
from tripledger._terms import DEFAULT_GRAPH, GraphName, Quad, ResourceLike


@dataclass(frozen=True)
class GraphChange:
    """How many triples a graph has gained and lost."""

    graph: GraphName
    added: int
    removed: int


class Change(NamedTuple):
    """A quad that was added, or else removed."""

    added: bool
    quad: Quad


class Diff(Columns, Tabular):
    """The changes between two states. They are worked out when they are first needed."""

    _NAMES = ("added", "subject", "predicate", "object", "graph")

    def __init__(self, changes: _native.Changes, prefixes: Mapping[str, str]) -> None:
        self._changes, self._prefixes = changes, prefixes

    @cached_property
    def graphs(self) -> tuple[GraphChange, ...]:
        """The graphs that differ. This is much cheaper than the changes themselves."""
        return tuple(GraphChange(*parts) for parts in self._changes.graphs())

    @cached_property
    def _table(self) -> _native.Table:
        return self._changes.table(None)

    def __iter__(self) -> Iterator[Change]:
        return _changes(self._table)

    def __len__(self) -> int:
        return len(self._table)

    def to_patch(self) -> str:
        """The changes as RDF Patch, with those to graphs and prefixes. `tripledger apply` reads it."""
        text = io.StringIO()
        self._changes.write_patch(_files.writer(text))
        return text.getvalue()

    def _columns(self) -> tuple[Sequence[str], _native.Table]:
        return self._NAMES, self._table

    def _grid(self) -> Grid:
        first = [("+" if added else "-", *quad) for added, quad in _changes(self._changes.table(_display.ROWS + 1))]
        added, removed = sum(graph.added for graph in self.graphs), sum(graph.removed for graph in self.graphs)
        return Grid(("", *self._NAMES[1:]), first, self._prefixes, f"{added:,} added, {removed:,} removed")


def _changes(table: _native.Table) -> Iterator[Change]:
    for added, subject, predicate, value, graph in rows(table, tuple):
        yield Change(bool(added), Quad(subject, predicate, value, graph or DEFAULT_GRAPH))


@dataclass(frozen=True)
class Commit:
    """One commit. Wherever a state is asked for, it names the one that it left."""

    number: int
    time: datetime
    message: str | None
    author: str | None
    diff: Diff = field(repr=False, compare=False)

    @staticmethod
    def _of(parts: _native._CommitParts, prefixes: Mapping[str, str]) -> Commit:
        number, time, message, author, changes = parts
        return Commit(number, time, message, author, Diff(changes, prefixes))

    def _repr_html_(self) -> str:
        return f"{_grid([self], '').html()}{self.diff._repr_html_()}"


When: TypeAlias = int | str | datetime | Commit


def when_text(when: When) -> str:
    """As the command line writes it. As everywhere in Python, a `datetime` without a zone is local time."""
    if isinstance(when, datetime):
        return when.astimezone(timezone.utc).isoformat()
    if isinstance(when, Commit):
        return str(when.number)
    if not isinstance(when, str | SupportsIndex) or isinstance(when, bool):
        raise TypeError(f"a state is named by a number, a str, a datetime or a Commit, and not by {when!r}")
    return str(when)


class Log(Tabular):
    """Commits, newest first. It reads no further back than it is asked to, and later commits do not change it."""

    def __init__(self, history: _native.History, until: int, subject: ResourceLike | None, prefixes: Mapping[str, str]):
        self._history, self._until, self._subject, self._prefixes = history, until, subject, prefixes

    def __iter__(self) -> Iterator[Commit]:
        log, count = self._history.log(self._until, self._subject), 8
        while batch := log.fetch(count):
            yield from (Commit._of(parts, self._prefixes) for parts in batch)
            count = min(2 * count, 1024)

    def __bool__(self) -> bool:
        return bool(self[:1])

    @overload
    def __getitem__(self, index: int) -> Commit: ...
    @overload
    def __getitem__(self, index: slice) -> list[Commit]: ...
    def __getitem__(self, index: int | slice) -> Commit | list[Commit]:
        ends = (index.start or 0, index.step or 1, index.stop) if isinstance(index, slice) else (index, index + 1)
        counts_from_newest = all(end is not None and end >= 0 for end in ends)
        return list(itertools.islice(self, ends[-1] if counts_from_newest else None))[index]

    def _grid(self) -> Grid:
        return _grid(self[: _display.ROWS + 1], "newest first")


def _grid(commits: Sequence[Commit], note: str) -> Grid:
    def row(commit: Commit) -> tuple[object, ...]:
        graphs = commit.diff.graphs
        changes = f"+{sum(graph.added for graph in graphs):,} -{sum(graph.removed for graph in graphs):,}"
        return commit.number, f"{commit.time:%Y-%m-%d %H:%M:%SZ}", commit.author, commit.message, changes

    return Grid(("commit", "time", "author", "message", "changes"), map(row, commits), {}, note)
