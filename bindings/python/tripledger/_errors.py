"""The exceptions and the warning. The native module raises them through `make`."""

import errno
import sys
import warnings
from collections.abc import Sequence
from types import FrameType
from typing import Any


class Error(Exception):
    """The base of all of tripledger's exceptions."""


class InvalidError(Error, ValueError):
    """An argument cannot be used."""


class ParseError(InvalidError):
    """RDF, SPARQL or rules do not follow their syntax. Lines and columns count from 1."""

    line: int = 0
    column: int = 0


class LimitError(InvalidError):
    """The input, or the memory that a query needs, is beyond a limit."""


class NotFoundError(Error, LookupError):
    """There is no such graph, commit or tag, or that part of the history has been pruned."""


class ConflictError(Error):
    """An undo or a merge has met changes that cannot both be kept, and has changed nothing."""

    conflicts: Sequence[str] = ()


class FetchError(Error):
    """A document could not be had from its server."""

    status: int | None = None


class TimedOutError(Error, TimeoutError):
    """A query or an update ran out of the time that it was given."""


class FileError(Error, OSError):
    """The operating system refused a file operation."""

    def __str__(self) -> str:
        return str(self.args[0]) if self.args else ""


class _FileNotFoundError(FileError, FileNotFoundError):
    pass


class _PermissionError(FileError, PermissionError):
    pass


class NotAStoreError(Error):
    """The path holds no store, or one that a later release has written."""


class LockedError(Error):
    """Another writer has the store attached."""

    pid: int | None = None


class DamagedError(Error):
    """A file of the store is not as it was written."""


class ReadOnlyError(Error):
    """The store takes no writes, because it was attached read-only."""


class ClosedError(Error):
    """The store has been closed, or belongs to the process that forked this one."""


class TransactionError(Error):
    """The transaction has ended, or this thread already has one open."""


class WritesStoppedError(Error):
    """A write to the disk has failed, so the store takes no more until it is attached again."""


class OutcomeUnknownError(WritesStoppedError):
    """This commit's own write has failed. The next attach shows whether the commit was made."""


class InternalError(Error):
    """A bug in tripledger has stopped the call. An open transaction is rolled back."""


class TripledgerWarning(UserWarning):
    """A call was valid, but probably did not do all that was meant."""


_BY_ERRNO = {errno.ENOENT: _FileNotFoundError, errno.EACCES: _PermissionError, errno.EPERM: _PermissionError}


def make(name: str, message: str, **fields: Any) -> Error:
    error: Error = _BY_ERRNO.get(fields.get("errno", 0), globals()[name])(message)
    for field, value in fields.items():
        setattr(error, field, value)
    for conflict in fields.get("conflicts", ())[:10]:
        error.args = (f"{error.args[0]}\n{conflict}",)
    return error


def warn(message: str) -> None:
    """Warns about the line that has called this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "tripledger":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, TripledgerWarning, stacklevel=level)


def choice(name: str, value: object, *allowed: object) -> None:
    if value not in allowed:
        raise InvalidError(f"{name} must be one of {', '.join(map(repr, allowed))}, and not {value!r}")
