"""Paths and file objects, as the native module takes them."""

import codecs
import io
import os
from collections.abc import Callable, Iterable
from typing import IO, Any, TypeAlias

Path: TypeAlias = str | os.PathLike[str]
File: TypeAlias = Path | IO[bytes] | IO[str] | io.IOBase
Input: TypeAlias = str | tuple[str, Callable[[int], bytes]]


def inputs(source: File | Iterable[File]) -> list[Input]:
    if isinstance(source, str):
        return [source]
    if isinstance(source, os.PathLike):
        # An absolute path cannot be taken for a URL.
        return [os.path.abspath(os.fsdecode(source))]
    if hasattr(source, "read"):
        return [(name_of(source) or "the data", _reader(source))]
    if isinstance(source, bytes | bytearray) or not isinstance(source, Iterable):
        raise TypeError(f"cannot load a {type(source).__name__}; give a path, a URL, a file object or data=")
    sources: Iterable[Any] = source
    return [found for each in sources for found in inputs(each)]


def name_of(file: object) -> str | None:
    """The name of a file object, whose extension can tell the format."""
    name = getattr(file, "name", None)
    return os.fsencode(name).decode(errors="replace") if isinstance(name, str | os.PathLike) and name else None


def _reader(file: Any) -> Callable[[int], bytes]:
    is_first = True

    def read(size: int) -> bytes:
        nonlocal is_first
        chunk = file.read(size)
        if isinstance(chunk, str):
            # The mark says that the text is now UTF-8, whatever encoding an XML document declares.
            chunk = ("\ufeff" + chunk.removeprefix("\ufeff") if is_first and chunk else chunk).encode()
        is_first = False
        return bytes(chunk)

    return read


def writer(file: Any) -> Callable[[bytes], object]:
    """A function that writes all of some bytes to a file object, which may be one of text."""
    if not hasattr(file, "write"):
        raise TypeError(f"cannot write to a {type(file).__name__}; give a path or a file object")
    if isinstance(file, io.TextIOBase | codecs.StreamWriter) or getattr(file, "encoding", None):
        decoder = codecs.getincrementaldecoder("utf-8")()
        return lambda chunk: file.write(decoder.decode(chunk))

    def write(chunk: bytes) -> None:
        # A file without a buffer may take only a part.
        while chunk:
            written = file.write(chunk)
            chunk = chunk[written or 0 :] if isinstance(file, io.RawIOBase) else b""

    return write
