"""Attaching a store, and the calls that need a whole one."""

from __future__ import annotations

import math
import pathlib
import time
import typing
from collections.abc import Iterator
from datetime import timedelta

from tripledger import _errors, _native, _process
from tripledger._files import Path
from tripledger._history import Commit, Diff, Log, When, when_text
from tripledger._terms import GraphLike, Quad, ResourceLike, TermLike
from tripledger._transaction import Transaction, Writer
from tripledger._view import View

AUTO_FLUSH = 32 << 20
# How long `follow` waits before it looks for Ctrl-C, and whether the store is closed.
FOLLOW_SECONDS = 0.1


def attach(
    path: Path,
    *,
    read_only: bool = False,
    author: str | None = None,
    durability: typing.Literal["full", "relaxed"] = "full",
    auto_flush: int | None = AUTO_FLUSH,
) -> Store:
    """Opens the store in a directory. A writer creates it if it is missing, and recovers it from any crash.

    A store has one writer, and any number of `read_only` readers. `author` is that of the commits which name none.
    With relaxed `durability` a commit is not synced, so a power cut may lose the newest. A graph is flushed in the
    background when its journal has grown beyond `auto_flush` bytes.
    """
    _errors.choice("durability", durability, "full", "relaxed")
    store = Store(_native.attach(path, read_only, durability == "relaxed", author, auto_flush))
    _process.register(store, None if read_only else store.path)
    return store


def in_memory() -> Store:
    """Makes an empty store that has no files, no commit numbers and no history."""
    return Store(_native.in_memory())


def check(path: Path) -> list[str]:
    """Reads a whole store with its history, and describes each damaged place. It need not be attachable."""
    return _native.check(path)


class Store(Writer):
    """An open database, from `attach` or `in_memory`. Threads can share it. A `with` block closes it."""

    def __init__(self, store: _native.Store) -> None:
        if not isinstance(store, _native.Store):
            raise TypeError("tripledger.attach(path) opens a store")
        self._store, self._path = store, store.path()

    def _view(self) -> _native.View:
        return self._store.view()

    def _writing(self) -> Transaction:
        return Transaction(self._store)

    def __repr__(self) -> str:
        place = repr(str(self._path)) if self._path else "in memory"
        return f"<tripledger.Store {place}{', closed' if self.closed else ''}>"

    def __enter__(self) -> Store:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def path(self) -> pathlib.Path | None:
        """The store's directory, or `None` if it is in memory."""
        return self._path

    @property
    def closed(self) -> bool:
        return self._store.is_closed()

    def close(self) -> None:
        """Rolls back any open transaction, and syncs and unlocks the store. A second call does nothing."""
        self._store.close()
        _process.unregister(self)

    def transaction(self, *, message: str | None = None, author: str | None = None) -> Transaction:
        """Begins a transaction. They run one at a time, so this waits for one that another thread has open."""
        tx = Transaction(self._store)
        try:
            tx._native.describe(message, author)
        except BaseException:
            tx.rollback()
            raise
        return tx

    def quads(
        self,
        subject: ResourceLike | None = None,
        predicate: ResourceLike | None = None,
        object: TermLike | None = None,
        graph: GraphLike | None = None,
    ) -> Iterator[Quad]:
        return self._store.quads((subject, predicate, object, graph))

    def refresh(self) -> int:
        """Lets a read-only store show the newest commit, and returns its number."""
        return self._store.refresh()

    def at(self, when: When) -> View:
        """A past state. `when` is a commit's number, a tag, `"HEAD~1"`, a `datetime` or a `Commit`."""
        return View(self._store.at(when_text(when)))

    def log(self, *, until: When = "HEAD", subject: ResourceLike | None = None) -> Log:
        """The commits, newest first, or only those that change a triple with this subject."""
        history = self._store.history()
        return Log(history, history.resolve(when_text(until)), subject, self.prefixes())

    def show(self, when: When = "HEAD") -> Commit:
        """One commit."""
        history = self._store.history()
        return Commit._of(history.commit(history.resolve(when_text(when))), self.prefixes())

    def diff(self, start: When, end: When = "HEAD") -> Diff:
        """What turns one state into another. Either may be the earlier one."""
        history = self._store.history()
        return Diff(history.diff(history.resolve(when_text(start)), history.resolve(when_text(end))), self.prefixes())

    def blame(
        self,
        subject: ResourceLike | None = None,
        predicate: ResourceLike | None = None,
        object: TermLike | None = None,
        graph: GraphLike | None = None,
    ) -> dict[Quad, Commit | None]:
        """Each quad that matches, with the last commit that added it, or `None` if that has been pruned."""
        found, prefixes = self._store.blame((subject, predicate, object, graph)), self.prefixes()
        return {quad: parts and Commit._of(parts, prefixes) for quad, parts in found}

    def follow(self, after: When = "HEAD", *, timeout: float | None = None) -> Iterator[Commit]:
        """Each commit after a state, in order, also those that this or another process has yet to make.

        It ends when there has been none for `timeout` seconds. To get every commit, start after 0.
        """
        history = self._store.history()
        return self._follow(history.follow(history.resolve(when_text(after))), math.inf if timeout is None else timeout)

    def _follow(self, follower: _native.Follower, timeout: float) -> Iterator[Commit]:
        deadline = time.monotonic() + timeout
        while True:
            prefixes = self.prefixes()  # This raises an exception once the store is closed.
            if parts := follower.next(timedelta(seconds=max(0, min(FOLLOW_SECONDS, deadline - time.monotonic())))):
                yield Commit._of(parts, prefixes)
                deadline = time.monotonic() + timeout
            elif time.monotonic() >= deadline:
                return

    def undo(self, when: When = "HEAD", *, force: bool = False, message: str | None = None) -> int | None:
        """Makes a commit that reverses one. Unless it is forced, it refuses if those quads have changed since."""
        return self._store.undo(when_text(when), force, message)

    def branch(self, path: Path, when: When | None = None) -> int:
        """Makes a second store with the same history in a new directory, and returns the commit where it forks."""
        return self._store.branch(path, None if when is None else when_text(when))

    def merge(
        self, other: Path | Store, *, prefer: typing.Literal["ours", "theirs"] | None = None, message: str | None = None
    ) -> int | None:
        """Makes one commit from the changes of another branch. `prefer` settles conflicts for one side."""
        _errors.choice("prefer", prefer, None, "ours", "theirs")
        path = other._directory() if isinstance(other, Store) else other
        return self._store.merge(path, None if prefer is None else prefer == "ours", message)

    def prune(self, before: When) -> int:
        """Deletes the commits before this one, up to the oldest tag. Returns the oldest state that is left."""
        return self._store.prune(when_text(before))

    def flush(self) -> None:
        """Merges the journals into the snapshots, which frees memory and makes the next attach faster."""
        self._store.flush()

    def backup(self, path: Path) -> int:
        """Makes a checked copy in a new directory, while writers go on. Returns the copy's last commit."""
        return self._store.backup(path)

    def check(self) -> list[str]:
        """Describes each place where the store's files are damaged. The list is empty if all is well."""
        return check(self._directory())

    def _directory(self) -> pathlib.Path:
        if path := self._store.path():
            return path
        raise _errors.InvalidError("the store is in memory, so it has no files")
