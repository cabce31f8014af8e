"""The transaction that holds an rdflib program's changes until it commits them."""

import gc
import os
import re
import sys
import threading
import weakref

import rdflib

import tripledger
from tripledger import _native, _process
from tripledger._files import Path

_connections: "weakref.WeakSet[Connection]" = weakref.WeakSet()
# Those that have attached a directory, by its real path.
_attached: "weakref.WeakValueDictionary[str, Connection]" = weakref.WeakValueDictionary()
_attaching = threading.RLock()
# rdflib binds these by itself, so they are nobody's choice and are not kept.
_USUAL_PREFIXES = {alias: str(namespace) for alias, namespace in rdflib.Graph("Memory").namespaces()}
_GENERATED_ALIAS = re.compile(r"(ns|default|genid|_)\d*")


class Connection:
    """Threads share it, and so do rdflib's stores on one directory. They hold `lock` while they use the transaction."""

    def __init__(self, source: tripledger.View, is_owner: bool) -> None:
        self.source, self._is_owner = source, is_owner
        self.lock = threading.RLock()
        self.pending: _native.Transaction | None = None
        self.is_closed = False
        self.users = 1
        # Whether a graph without an identifier stands for the default graph.
        self.has_adopter = False
        # It grows whenever the pending statements that are not RDF change, so that each user can tell.
        self.extras_version = 0
        self._prefixes: dict[str, str] = {}
        self._process = os.getpid()
        _connections.add(self)

    def view(self) -> _native.View:
        with self.lock:
            if self.pending:
                return self.pending.view()
            self._check_open()
            return self.source._view()

    def writer(self) -> _native.Transaction:
        if not self.pending:
            self._check_open()
            if not isinstance(self.source, tripledger.Store):
                raise tripledger.ReadOnlyError("a view of a store takes no writes")
            self.pending = self.source._store.begin()
        return self.pending

    def _check_open(self) -> None:
        if self.is_closed:
            raise tripledger.ClosedError("the store is not open")

    def bind(self, alias: str, namespace: str) -> None:
        """The prefix is stored with the next commit."""
        if _USUAL_PREFIXES.get(alias) != namespace and not _GENERATED_ALIAS.fullmatch(alias):
            self._prefixes[alias] = namespace

    def commit(self, message: str | None = None, author: str | None = None) -> int | None:
        with self.lock:
            self._write_prefixes()
            pending, self.pending = self.pending, None
            if pending is None:
                return None
            try:
                pending.describe(message, author)
            except (TypeError, ValueError):
                self.pending = pending
                raise
            return pending.commit()

    def _write_prefixes(self) -> None:
        prefixes, self._prefixes = self._prefixes, {}
        stored = self.view().prefixes() if prefixes else {}
        for alias, namespace in prefixes.items() - stored.items():
            try:
                self.writer().set_prefix(alias, namespace)
            except (tripledger.InvalidError, tripledger.ReadOnlyError):
                # rdflib takes aliases that Turtle does not. They stay bound for as long as the program runs.
                continue

    def rollback(self) -> None:
        with self.lock:
            pending, self.pending = self.pending, None
            self.extras_version += 1
            if pending:
                pending.rollback()

    def release(self, commits: bool, is_adopter: bool) -> None:
        """Ends one use. The last one closes it, and the others leave the pending changes as they are."""
        if self._process != os.getpid():
            return
        with self.lock:
            self.users -= 1
            self.has_adopter &= not is_adopter
            if self.users == 0:
                self.close(commits)

    def close(self, commits: bool = True) -> None:
        if self.is_closed or self._process != os.getpid():
            return
        try:
            if not commits:
                # This takes no lock, which a thread that Python's exit has stopped could hold for ever.
                pending, self.pending = self.pending, None
                if pending:
                    pending.rollback()
            elif self.pending or not getattr(self.source, "closed", False):
                self.commit()
        finally:
            self.is_closed = True
            if self._is_owner and isinstance(self.source, tripledger.Store):
                self.source.close()


def attach(path: Path) -> Connection:
    """A directory has one writer, so all of rdflib's stores in a process that open it share a connection."""
    key = os.path.realpath(path)
    if (found := _attached.get(key)) and not found.is_closed:
        # Graphs refer to each other in cycles, so one that the program has dropped may still count as a user.
        gc.collect()
    with _attaching:
        if connection := _attached.get(key):
            with connection.lock:
                if not connection.is_closed and not getattr(connection.source, "closed", False):
                    connection.users += 1
                    return connection
        connection = _attached[key] = Connection(tripledger.attach(path), is_owner=True)
        return connection


def _in_child() -> None:
    global _attaching
    _attaching = threading.RLock()
    _attached.clear()


def _close_all() -> None:
    """A program that dies of an exception may be in the middle of a change, which must not be committed."""
    is_interactive = hasattr(sys, "ps1")
    has_crashed = getattr(sys, "last_value", None) is not None and not is_interactive
    failures = []
    for connection in list(_connections):
        try:
            connection.close(commits=not has_crashed)
        except tripledger.Error as error:
            failures.append(error)
    if failures:
        raise failures[0]


_process.before_exit.append(_close_all)
os.register_at_fork(after_in_child=_in_child)
