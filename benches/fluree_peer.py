"""Fluree's Python package, kept on loopback. As a program it does one piece of work, and prints a number.

load DB FILE       the seconds that a bulk load takes
count DB           the triples in the default graph
commits DB COUNT   the commits a second, each of one triple and a message
"""

import functools
import importlib
import importlib.util
import os
import socket
import sys
import time
from pathlib import Path
from types import ModuleType

from bench import agree, run

LEDGER = "data"
BASE = "http://example.org/bench/"


def is_installed() -> bool:
    found = importlib.util.find_spec("fluree") is not None
    if not found:
        print("fluree is not installed, so it is left out", file=sys.stderr)
    return found


def in_new_process(*arguments: str | int | Path) -> float:
    return run([sys.executable, __file__, *arguments]).numbers()[0]


@functools.cache
def nowhere() -> socket.socket:
    return socket.create_server(("127.0.0.1", 0))


def library() -> ModuleType:
    """Fluree has a client for S3, which must neither look for credentials nor leave this machine."""
    os.environ.update(
        AWS_ACCESS_KEY_ID="none",
        AWS_SECRET_ACCESS_KEY="none",
        AWS_EC2_METADATA_DISABLED="true",
        AWS_ENDPOINT_URL=f"http://127.0.0.1:{nowhere().getsockname()[1]}",
        OTEL_SDK_DISABLED="true",
    )
    return importlib.import_module("fluree")


def load(db: str, file: str) -> float:
    fluree, start = library(), time.perf_counter()
    with fluree.connect(db) as connection:
        connection.create(LEDGER, source=file)
    return time.perf_counter() - start


def count(db: str) -> float:
    with library().connect(db, indexing=False) as connection:
        (row,) = connection.ledger(LEDGER).query("SELECT (COUNT(*) AS ?n) { ?s ?p ?o }")
        return int(row[0])


def commits(db: str, how_many: str) -> float:
    with library().connect(db) as connection:
        ledger, start = connection.create(LEDGER), time.perf_counter()
        for number in range(int(how_many)):
            triple = f'<{BASE}item/{number}> <{BASE}field0> "value {number} 0" .'
            ledger.insert(triple, format="turtle", message="bench")
        seconds = time.perf_counter() - start
    agree("Fluree's triples", int(how_many), count(db))
    return int(how_many) / seconds


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["load", db, file]:
            print(load(db, file))
        case ["count", db]:
            print(count(db))
        case ["commits", db, how_many]:
            print(commits(db, how_many))
        case _:
            sys.exit(__doc__)
