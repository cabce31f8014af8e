"""Everything that writes."""

from __future__ import annotations

import io
import typing
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from types import TracebackType

from tripledger import _errors, _files, _native, _requests
from tripledger._display import ProgressLine
from tripledger._files import File
from tripledger._history import GraphChange, When, when_text
from tripledger._requests import Entailment
from tripledger._terms import GraphLike, QuadLike, ResourceLike, TermLike
from tripledger._view import View


@dataclass(frozen=True)
class LoadReport:
    """What a load did."""

    commit: int | None
    """The commit. There is none if nothing changed, and none yet inside a transaction."""
    graphs: tuple[GraphChange, ...]
    sources: tuple[str, ...]
    """Those that were read. A file that has not changed since its last load is not."""
    skipped: int
    """How many bad statements were dropped."""
    problems: tuple[str, ...]
    """The first few faults of each source, with their places."""


class Writer(View):
    """The methods that write. On a `Store`, each call is one commit."""

    _store: _native.Store

    def _writing(self) -> AbstractContextManager[Transaction]:
        raise NotImplementedError

    def add(self, quad: QuadLike) -> bool:
        """Adds a quad, or a triple to the default graph. Returns whether it is new."""
        with self._writing() as tx:
            return tx._native.add(quad)

    def remove(self, quad: QuadLike) -> bool:
        """Removes a quad, or a triple from the default graph. Returns whether it was there."""
        with self._writing() as tx:
            return tx._native.remove(quad)

    def add_all(self, quads: Iterable[QuadLike], *, graph: GraphLike | None = None) -> int:
        """Adds all or none, and returns how many are new. Triples go to `graph`, or to the default graph."""
        with self._writing() as tx:
            return tx._native.change_all(quads, graph, True)

    def remove_all(self, quads: Iterable[QuadLike], *, graph: GraphLike | None = None) -> int:
        """Removes all or none, as in `remove_all(store.quads(subject))`. Returns how many were there."""
        with self._writing() as tx:
            return tx._native.change_all(quads, graph, False)

    def update(
        self,
        text: str,
        bindings: Mapping[str, TermLike] | None = None,
        *,
        graph: GraphLike | None = None,
        prefixes: Mapping[str, object] | None = None,
        base: str | None = None,
        union: bool = False,
        entailment: Entailment = None,
        timeout: float | None = None,
        memory: int | None = None,
        allow_service: bool = False,
        allow_load: bool = False,
        message: str | None = None,
        author: str | None = None,
    ) -> int | None:
        """Runs a SPARQL update, which changes nothing if any part fails. Returns its commit, if it made one.

        Outside `GRAPH`, it reads and changes the default graph, or else `graph`. With `union`, `WHERE` sees all
        graphs. `allow_load` lets `LOAD` read files and URLs. The other options are those of `query`.
        """
        parsing = _requests.parsing(bindings, prefixes, base, graph)
        running = _requests.running(union, entailment, timeout, memory, allow_service, allow_load)
        with self._writing() as tx:
            summary = tx._native.update(text, parsing, running)
            tx._native.describe(summary if message is None and tx is not self else message, author)
        return tx.number

    def load(
        self,
        source: File | Iterable[File] | None = None,
        *,
        data: str | bytes | None = None,
        graph: GraphLike | None = None,
        format: str | None = None,
        base: str | None = None,
        encoding: str | None = None,
        mode: typing.Literal["refresh", "replace", "append"] = "refresh",
        on_error: typing.Literal["abort", "skip", "keep"] = "abort",
        register_prefixes: bool = False,
        progress: bool | Callable[[int, int | None], object] | None = None,
        message: str | None = None,
        author: str | None = None,
    ) -> LoadReport:
        """Loads all or none of some files, directories, URLs and file objects, or else the RDF in `data`.

        Triples go to `graph`. Without it, those of a path or a URL go to the graph that its URL names, and others
        to the default graph. A file that is loaded again takes the place of its earlier version, unless `mode`
        says to replace the whole graph or only to add.

        `progress` is called with the bytes that have been read, and their total if that is known. By default a
        long load shows them in a terminal or a notebook.
        """
        _errors.choice("mode", mode, "refresh", "replace", "append")
        if (source is None) == (data is None):
            raise TypeError("give either a source or data=")
        if source is None:
            source = io.StringIO(data) if isinstance(data, str) else io.BytesIO(data or b"")
        loading = {
            "graph": graph,
            "format": format,
            "base": base,
            "encoding": encoding,
            "on_error": on_error,
            "mode": mode,
            "register_prefixes": register_prefixes,
        }
        line = ProgressLine()
        if not callable(progress):
            progress = line if progress or (progress is None and line.is_watched()) else None
        try:
            with self._writing() as tx:
                graphs, sources, skipped, problems = tx._native.load(_files.inputs(source), loading, progress)
                tx._native.describe(message, author)
        finally:
            line.clear()
        changes = tuple(GraphChange(*parts) for parts in graphs)
        return LoadReport(tx.number, changes, tuple(sources), skipped, tuple(problems))

    def create_graph(self, graph: GraphLike) -> bool:
        """Makes an empty graph, and returns whether it is new. Adding a quad makes its graph too."""
        with self._writing() as tx:
            return tx._native.create_graph(graph)

    def drop_graph(self, graph: GraphLike) -> bool:
        """Removes a graph with its triples, and returns whether it was there."""
        with self._writing() as tx:
            return tx._native.drop_graph(graph)

    def set_prefix(self, alias: str, namespace: ResourceLike | None) -> None:
        """Lets an alias stand for a namespace. `None` removes it, or gives a built-in one its usual meaning."""
        with self._writing() as tx:
            tx._native.set_prefix(alias, None if namespace is None else str(namespace))

    def set_inverse(self, predicate: ResourceLike, inverse: ResourceLike | None) -> None:
        """Declares two predicates each other's only inverse, which `reachable` follows. `None` takes that back."""
        with self._writing() as tx:
            tx._native.set_inverse(predicate, inverse)

    def set_transitive(self, predicate: ResourceLike, transitive: bool = True) -> None:
        """Records whether a predicate is transitive. This is for your own use, and no query depends on it."""
        with self._writing() as tx:
            tx._native.set_transitive(predicate, transitive)

    def tag(self, name: str, when: When = "HEAD") -> None:
        """Gives a name to a committed state, which `prune` then keeps. To move a tag, remove it first."""
        with self._writing() as tx:
            tx._native.tag(name, self._store.history().resolve(when_text(when)))

    def remove_tag(self, name: str) -> bool:
        """Removes a tag, and returns whether it was there."""
        with self._writing() as tx:
            return tx._native.remove_tag(name)

    def restore(
        self, when: When, *, graph: GraphLike | None = None, message: str | None = None, author: str | None = None
    ) -> int | None:
        """Makes all graphs, or one, as they were in a past state. The history keeps the commits in between."""
        with self._writing() as tx:
            past = self._store.at(when_text(when))
            tx._native.restore(past, graph)
            tx._native.describe(f"restore({past.commit()})" if message is None and tx is not self else message, author)
        return tx.number


class Transaction(Writer):
    """Changes that are committed together or not at all, from `Store.transaction`. Its reads see its own writes.

    A `with` block commits it, or rolls it back if an exception leaves the block. A method that raises an exception
    has changed nothing, so the transaction can go on. A method's `message` and `author` become the transaction's.
    """

    def __init__(self, store: _native.Store) -> None:
        self._store, self._native = store, store.begin()
        self._number: int | None = None
        self._has_ended = False

    def _view(self) -> _native.View:
        return self._native.view()

    def _writing(self) -> AbstractContextManager[Transaction]:
        return nullcontext(self)

    def __repr__(self) -> str:
        return f"<tripledger.Transaction, {'open' if self._native.is_open() else 'ended'}>"

    @property
    def number(self) -> int | None:
        """The number of its commit. There is none until it is committed, or if it changed nothing on disk."""
        return self._number

    def commit(self) -> int | None:
        """Ends the transaction, and returns its `number` once its changes are durable and visible."""
        try:
            self._number = self._native.commit()
        finally:
            self._has_ended = not self._native.is_open()
        return self._number

    def rollback(self) -> None:
        """Ends the transaction without its changes. This does nothing if it has ended."""
        self._has_ended = True
        self._native.rollback()

    def __enter__(self) -> Transaction:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        try:
            if kind is None and not self._has_ended:
                self.commit()
        finally:
            self.rollback()
