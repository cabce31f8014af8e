"""What happens to open stores when the process forks or exits."""

import atexit
import contextlib
import os
import select
import threading
import weakref
from collections.abc import Callable
from typing import Protocol

# The files of a store that its writer holds a lock on.
LOCKED_FILES = ("lock", "visible")
# How long the parent of a fork waits for the child to let go of them.
PATIENCE_MILLISECONDS = 5000


class Closable(Protocol):
    def close(self) -> None: ...


# Each open store, with the devices and inodes of its locked files.
_stores: weakref.WeakKeyDictionary[Closable, set[tuple[int, int]]] = weakref.WeakKeyDictionary()
_forking = threading.local()
# These run at exit while the stores are still open.
before_exit: list[Callable[[], None]] = []


def register(store: Closable, locked_directory: os.PathLike[str] | None) -> None:
    _stores[store] = set()
    for name in LOCKED_FILES if locked_directory else ():
        with contextlib.suppress(OSError):
            found = os.stat(os.path.join(locked_directory or "", name))
            _stores[store].add((found.st_dev, found.st_ino))


def unregister(store: Closable) -> None:
    _stores.pop(store, None)


def _open_stores() -> list[Closable]:
    # Unlike an iteration, this copy is safe while other threads attach and close.
    return [store for reference in _stores.keyrefs() if (store := reference()) is not None]


@atexit.register
def _close_all() -> None:
    """Python does not promise to drop what is left at exit, and a store is synced when it is closed."""
    with contextlib.ExitStack() as stack:
        for action in [*(store.close for store in _open_stores()), *before_exit]:
            stack.callback(action)


def _before_fork() -> None:
    _forking.files = {file for store in _open_stores() for file in _stores.get(store, ())}
    _forking.pipe = None
    if _forking.files:
        _forking.pipe = os.pipe()


def _in_parent() -> None:
    """Waits for the child, so that the store can be closed and attached again right after the fork."""
    if pipe := _forking.pipe:
        os.close(pipe[1])
        waiting = select.poll()
        waiting.register(pipe[0])
        try:
            waiting.poll(PATIENCE_MILLISECONDS)
        finally:
            os.close(pipe[0])


def _in_child() -> None:
    """A lock lasts while any process has its file open, so a child would keep the store locked after its parent.

    The descriptors are replaced and not closed, since objects of the parent still own their numbers.
    """
    _stores.clear()
    if not (pipe := _forking.pipe):
        return
    try:
        with open(os.devnull) as nothing:
            for descriptor in map(int, os.listdir("/dev/fd")):
                with contextlib.suppress(OSError):
                    found = os.fstat(descriptor)
                    if (found.st_dev, found.st_ino) in _forking.files:
                        os.dup2(nothing.fileno(), descriptor, inheritable=False)
    finally:
        os.write(pipe[1], b".")
        os.close(pipe[0])
        os.close(pipe[1])


os.register_at_fork(before=_before_fork, after_in_parent=_in_parent, after_in_child=_in_child)
