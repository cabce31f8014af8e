"""rdflib's interface of a store."""

from __future__ import annotations

import os
import re
import shutil
import sys
import weakref
from collections.abc import Generator, Iterable, Iterator, Mapping
from typing import Any

import rdflib.store
from rdflib import BNode, ConjunctiveGraph, Dataset, Graph, URIRef
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID, QuotedGraph
from rdflib.plugins.stores.memory import Memory
from rdflib.query import Result
from rdflib.term import Identifier

import tripledger
from tripledger import DEFAULT_GRAPH, GraphName, _native, _requests
from tripledger._files import Path
from tripledger.rdflib import _connection, _extras, _sparql
from tripledger.rdflib._connection import Connection
from tripledger.rdflib._extras import Extras

_ANY = (None, None, None)
_BUILT_IN_PREFIXES = tripledger.in_memory().prefixes()
# The label that rdflib makes up for a graph that was given no identifier.
_MADE_UP_LABEL = re.compile(r"N[0-9a-f]{32}")
# After these, nothing has changed, and rdflib's own engine may still be able to run the request. `SERVICE` and
# `LOAD` are among the refusals, since programs confine what rdflib may reach with Python's audit hooks and URL openers.
_REFUSALS = (tripledger.InvalidError, tripledger.NotFoundError, TypeError, UnicodeError)


class TripledgerStore(rdflib.store.Store):
    """Keeps rdflib's graphs in a tripledger store, or in memory until `open` is called.

    Changes are seen at once through this object, and become one durable commit at `commit` or `close`. `configuration`
    is a path, an open `tripledger.Store`, or a `tripledger.View` such as a past state.
    """

    context_aware = True
    formula_aware = True
    graph_aware = True
    transaction_aware = True

    def __init__(self, configuration: Path | tripledger.View | None = None, identifier: Identifier | None = None):
        super().__init__()
        self.identifier = identifier
        # rdflib's own store keeps the prefixes, so that they behave exactly as programs know them.
        self._prefixes = Memory()
        self._is_scratch = True
        self._connect(Connection(tripledger.in_memory(), is_owner=True))
        if configuration is not None:
            self.open(configuration, create=True)

    def __reduce__(self) -> Any:
        """A pickle or a deep copy has the graphs as they are now, in a store in memory."""
        view = self._view()
        graphs = {name: [quad[:3] for quad in view.quads((*_ANY, name))] for name in view.graphs()}
        return TripledgerStore, (None, self.identifier), (graphs, list(self.namespaces()), self._default)

    def __setstate__(self, state: Any) -> None:
        graphs, prefixes, self._default = state
        with self.ledger.transaction() as tx:
            for name, triples in graphs.items():
                tx.create_graph(name)
                tx.add_all(triples, graph=name)
        self._read_extras(self._connection.view())
        for alias, namespace in prefixes:
            self.bind(alias, namespace)

    @property
    def ledger(self) -> Any:
        """The `tripledger.Store` or `View` below, for history and data frames. It shows only what is committed."""
        return self._connection.source

    def open(self, configuration: Any, create: bool = False) -> int:
        """Attaches a directory. If there is no store and `create` is false, it returns `NO_STORE` and stays closed."""
        if isinstance(configuration, tripledger.Transaction):
            raise TypeError("give the Store; rdflib's commit() and rollback() need a transaction of their own")
        # What was added before the first `open` is kept. Otherwise a failure must not leave it writing to memory.
        is_kept = self._is_scratch and not self._connection.is_closed and self._graph_names()
        scratch = (self._view(), self._extras) if is_kept else None
        if scratch is None:
            self._disconnect(commits=not self._is_scratch)
        is_path = not isinstance(configuration, tripledger.View)
        if is_path and not create and not (os.path.exists(configuration) and os.listdir(configuration)):
            return rdflib.store.NO_STORE
        connection = _connection.attach(configuration) if is_path else Connection(configuration, is_owner=False)
        self._disconnect(commits=False)
        self._is_scratch = False
        self._connect(connection, opener=sys._getframe(1).f_locals.get("self"))
        if scratch:
            self._take_over(*scratch)
        return rdflib.store.VALID_STORE

    def _connect(self, connection: Connection, opener: object = None) -> None:
        self._connection = connection
        with connection.lock:
            self._default = self._default_name(opener)
            is_adopter = self._default != DATASET_DEFAULT_GRAPH_ID
            connection.has_adopter |= is_adopter
        self._finalizer = weakref.finalize(self, connection.release, True, is_adopter)
        self._finalizer.atexit = False
        self._names: dict[Identifier, GraphName] = {}
        self._graphs: dict[GraphName, Graph] = {}
        self._read_extras(self._connection.view())
        for alias, namespace in self._prefixes.namespaces():
            self._connection.bind(alias, str(namespace))
        for alias, stored in connection.source.prefixes().items() - _BUILT_IN_PREFIXES.items():
            if self._prefixes.namespace(alias) is None:
                self._prefixes.bind(alias, URIRef(stored))

    def _disconnect(self, commits: bool) -> None:
        if self._finalizer.detach():
            connection = self._connection
            self._connection = Connection(connection.source, is_owner=False)
            self._connection.is_closed = True
            connection.release(commits, is_adopter=self._default != DATASET_DEFAULT_GRAPH_ID)

    def _default_name(self, opener: object) -> Identifier:
        """Lets a graph that was given no identifier be the default graph, so that the next run finds its triples.

        rdflib names such a graph with a new blank node in each run. It does not tell a store which graph opens it, so
        that is taken from the calling frame. Two such graphs that are open together must stay apart.
        """
        if isinstance(opener, Graph) and opener.store is self and not isinstance(opener, Dataset):
            name = (opener.default_context if isinstance(opener, ConjunctiveGraph) else opener).identifier
            is_made_up = isinstance(name, BNode) and _MADE_UP_LABEL.fullmatch(name)
            if is_made_up and not self._connection.has_adopter and not self._connection.view().has_graph(name):
                return name
        return DATASET_DEFAULT_GRAPH_ID

    def _take_over(self, scratch: _native.View, extras: Extras) -> None:
        with self._connection.lock:
            for graph in set(scratch.graphs()) - {_extras.GRAPH}:
                target = graph if graph is DEFAULT_GRAPH else self._name(graph.to_rdflib())
                self._writer().create_graph(target)
                self._writer().change_all((quad[:3] for quad in scratch.quads((*_ANY, graph))), target, True)
            for triple, contexts in extras.records.items():
                for context in contexts:
                    self.add(triple, context)

    def close(self, commit_pending_transaction: bool = False) -> None:
        """Commits what is pending, whatever the argument says, since rdflib's default would lose it."""
        try:
            if self._connection.users > 1:
                self._connection.commit()
        finally:
            self._disconnect(commits=True)

    def destroy(self, configuration: Any) -> None:
        """Deletes the store in a directory. It refuses one that another writer has, or that holds something else."""
        if configuration is None or not os.path.exists(configuration):
            return
        own = getattr(self.ledger, "path", None)
        if own and own.exists() and own.samefile(configuration):
            self._disconnect(commits=False)
        tripledger.attach(configuration).close()
        shutil.rmtree(os.path.realpath(configuration))

    def commit(self, message: str | None = None, author: str | None = None) -> int | None:  # type: ignore[override]
        """Makes all changes since the last commit durable. Returns the commit's number, if there is one."""
        return self._connection.commit(message, author)

    def rollback(self) -> None:
        """Takes back all changes since the last commit."""
        self._connection.rollback()

    def _has_listeners(self) -> bool:
        return self.dispatcher.get_map() is not None  # type: ignore[no-untyped-call]

    def _view(self) -> _native.View:
        with self._connection.lock:
            view = self._connection.view()
            # An undo or a refresh of the ledger can change the extras behind this object's back, as can another user.
            if self._extras_at != (view.commit(), self._connection.extras_version):
                self._read_extras(view)
            return view

    def _writer(self) -> _native.Transaction:
        self._view()
        return self._connection.writer()

    def _read_extras(self, view: _native.View) -> None:
        self._extras = Extras(self, view)
        self._extras_at = (view.commit(), self._connection.extras_version)

    def _changing_extras(self) -> Extras:
        """The extras, which all other users of the connection will then read again. The caller holds the lock."""
        commit = self._view().commit()
        self._connection.extras_version += 1
        self._extras_at = (commit, self._connection.extras_version)
        return self._extras

    def _name(self, identifier: Identifier) -> GraphName:
        if (name := self._names.get(identifier)) is None:
            is_default = identifier in (self._default, DATASET_DEFAULT_GRAPH_ID)
            found: Any = DEFAULT_GRAPH if is_default else tripledger.to_term(identifier)
            name = self._names[identifier] = found
        return name

    def _name_of(self, context: Any) -> GraphName | None:
        return None if context is None else self._name(getattr(context, "identifier", context))

    def _graph(self, name: GraphName) -> Graph:
        if (graph := self._graphs.get(name)) is None:
            identifier: Any = self._default if name is DEFAULT_GRAPH else name.to_rdflib()
            graph = self._graphs[name] = Graph(self, identifier, bind_namespaces="none")
        return graph

    def _extras_graph(self, context: Any) -> Any:
        """The extras know the default graph by one name in all runs."""
        if self._name_of(context) is DEFAULT_GRAPH:
            return Graph(self, DATASET_DEFAULT_GRAPH_ID, bind_namespaces="none")
        return context

    def add(self, triple: Any, context: Any, quoted: bool = False) -> None:
        subject, predicate, value = triple
        name = self._name_of(context) or DEFAULT_GRAPH
        if self._has_listeners():
            super().add(triple, context, quoted)
        if type(context) is Graph:
            self._graphs.setdefault(name, context)
        elif isinstance(context, QuotedGraph):
            quoted = True
        with self._connection.lock:
            tx = self._connection.pending or self._writer()
            if quoted:
                self._changing_extras().add(tx, triple, QuotedGraph(self, context.identifier))
            elif not tx.rdflib_add((subject, predicate, value, name)):
                self._changing_extras().add(tx, triple, self._extras_graph(self._graph(name)))
                tx.create_graph(name)

    def addN(self, quads: Iterable[Any]) -> None:
        for *triple, context in quads:
            self.add(tuple(triple), context)

    def remove(self, triple: Any, context: Any = None) -> None:
        subject, predicate, value = triple
        if self._has_listeners():
            super().remove(triple, context)
        with self._connection.lock:
            tx = self._writer()
            if not self._extras.records:
                tx.rdflib_remove((subject, predicate, value, self._name_of(context)))
                return
            for graph in [self._name_of(context)] if context is not None else self._graph_names():
                tx.rdflib_remove((subject, predicate, value, graph))
            self._changing_extras().remove(tx, (subject, predicate, value), self._extras_graph(context))

    def triples(self, triple_pattern: Any, context: Any = None) -> Iterator[tuple[Any, Iterator[Graph]]]:
        subject, predicate, value = triple_pattern
        view, name = self._view(), self._name_of(context)
        extras, has_extras = self._extras, bool(self._extras.records)
        for triple in view.rdflib_triples((subject, predicate, value, name)):
            if not (has_extras and triple[1] == _extras.NODE):
                yield triple, self._contexts(view, triple) if name is None else iter((self._graph(name),))
        if has_extras:
            found = extras.memory.triples((subject, predicate, value), self._extras_graph(context))
            for triple, graphs in [(triple, list(graphs)) for triple, graphs in found]:
                names = [self._name_of(graph) for graph in graphs] if name is None else [name]
                yield triple, (self._graph(it) for it in names if it is not None)

    def _contexts(self, view: _native.View, triple: Any) -> Iterator[Graph]:
        subject, predicate, value = triple
        yield from map(self._graph, view.rdflib_graphs((subject, predicate, value, None)))

    def __len__(self, context: Any = None) -> int:
        view, name = self._view(), self._name_of(context)
        extras = self._extras.memory.__len__(self._extras_graph(context)) if self._extras.records else 0
        if name is None:
            return view.count_triples() - view.count((*_ANY, _extras.GRAPH)) + extras
        return view.count((*_ANY, name)) + extras

    def _graph_names(self) -> list[GraphName]:
        return [name for name in self._view().graphs() if name != _extras.GRAPH]

    def contexts(self, triple: Any = None) -> Generator[Graph, None, None]:
        if triple is None or tuple(triple) == _ANY:
            yield from [*map(self._graph, self._graph_names()), *self._extras.formulas()]
        else:
            yield from dict.fromkeys(graph for _, graphs in self.triples(triple) for graph in graphs)

    def add_graph(self, graph: Graph) -> None:
        name = self._name(graph.identifier)
        if type(graph) is Graph:
            self._graphs[name] = graph
        with self._connection.lock:
            # A dataset adds its default graph when it is merely read.
            if name is not DEFAULT_GRAPH and not self._view().has_graph(name):
                self._writer().create_graph(name)

    def remove_graph(self, graph: Graph) -> None:
        with self._connection.lock:
            tx = self._writer()
            tx.drop_graph(self._name(graph.identifier))
            self._changing_extras().remove(tx, _ANY, self._extras_graph(graph))

    def bind(self, prefix: str, namespace: URIRef, override: bool = True) -> None:
        self._prefixes.bind(prefix, namespace, override)
        if (bound := self._prefixes.namespace(prefix)) is not None:
            self._connection.bind(prefix, str(bound))

    def prefix(self, namespace: URIRef) -> str | None:
        return self._prefixes.prefix(namespace)

    def namespace(self, prefix: str) -> URIRef | None:
        return self._prefixes.namespace(prefix)

    def namespaces(self) -> Iterator[tuple[str, URIRef]]:
        return self._prefixes.namespaces()

    def query(
        self, query: Any, initNs: Mapping[str, Any], initBindings: Mapping[str, Any], queryGraph: Any, **kwargs: Any
    ) -> Result:
        """Raises `NotImplementedError` for what only rdflib's engine can answer, which rdflib then uses."""
        view = self._view()
        request, parsing = self._request(view, query, initNs, initBindings, queryGraph, kwargs)
        try:
            cursor, table = view.query(request.text, parsing, _requests.running(True, skips_unbound=True), False)
        except _REFUSALS as error:
            raise NotImplementedError(str(error)) from error
        return _sparql.result(cursor, table, request, view)

    def update(
        self, update: Any, initNs: Mapping[str, Any], initBindings: Mapping[str, Any], queryGraph: Any, **kwargs: Any
    ) -> None:
        """As `query`. The changes are pending, like all others."""
        if queryGraph == "__UNION__":
            raise NotImplementedError("rdflib does not say which graph an update of the union inserts into")
        running = _requests.running(False, warns=False, skips_unbound=True)
        with self._connection.lock:
            request, parsing = self._request(self._view(), update, initNs, initBindings, queryGraph, kwargs)
            if self._has_listeners():
                raise NotImplementedError("a listener must be told of each triple")
            try:
                self._writer().update(request.text, parsing, running)
            except _REFUSALS as error:
                raise NotImplementedError(str(error)) from error

    def _request(
        self,
        view: _native.View,
        text: object,
        namespaces: Mapping[str, Any],
        bindings: Mapping[str, Any],
        graph: Any,
        options: Mapping[str, Any],
    ) -> tuple[_sparql.Request, dict[str, Any]]:
        plugin = sys.modules.get("rdflib.plugins.sparql")
        if not isinstance(text, str) or options.keys() - {"base"}:
            raise NotImplementedError("the request is prepared for rdflib's engine, or has options for it")
        if plugin and (plugin.CUSTOM_EVALS or (graph == "__UNION__" and not plugin.SPARQL_DEFAULT_GRAPH_UNION)):
            raise NotImplementedError("the program has changed how rdflib evaluates")
        if self._extras.records:
            raise NotImplementedError("the store holds statements that are not RDF")
        bound = {name: value for name, value in bindings.items() if value is not None}
        name = None if graph is None or graph == "__UNION__" else self._name(graph)
        parsing = _requests.parsing(bound, namespaces, options.get("base"), name)
        request = _sparql.read(text)
        if request.has_paths or not all(map(view.has_graph, request.graphs)):
            raise NotImplementedError("rdflib reads an IRI of the request in its own way")
        return request, parsing
