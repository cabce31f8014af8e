"""SPARQL engines as running processes: tripledger, Oxigraph and Virtuoso on loopback, and Fluree in a child."""

import csv
import gc
import http.client
import io
import multiprocessing
import os
import re
import socket
import subprocess
import sys
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, Self
from urllib.parse import urlencode

import fluree_peer
from answers import Answer, builds_triples
from bench import ENVIRONMENT, Bench, Command, run

# Virtuoso has no default graph, so its triples go into this one.
GRAPH = "urn:data"


class QueryFailed(Exception):
    """The engine refused a query, or did not answer in time."""


class Endpoint(ABC):
    """It runs for as long as a `with` block does."""

    @abstractmethod
    def start(self) -> None: ...

    @abstractmethod
    def stop(self) -> None: ...

    @abstractmethod
    def send(self, query: str, timeout: float) -> tuple[float, Callable[[], Answer]]: ...

    def ask(self, query: str, timeout: float) -> tuple[float, Callable[[], Answer]]:
        """Gives the seconds, and a function that reads the answer."""
        try:
            return self.send(query, timeout)
        except (OSError, EOFError, http.client.HTTPException) as error:
            # It might go on with the query, and so slow down whatever is timed next.
            self.stop()
            self.start()
            raise QueryFailed(f"{type(error).__name__} {error}") from error

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()


def unused_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


class Server(Endpoint):
    """`command` is given an address to listen on, and prints `banner` once it does."""

    def __init__(
        self,
        command: Callable[[str], Command],
        banner: str,
        log: Path,
        path: str = "/sparql",
        form: Mapping[str, str] | None = None,
        pragma: str = "",
    ) -> None:
        self.command, self.banner, self.log, self.path = command, banner, log, path
        self.form, self.pragma = form or {}, pragma

    def start(self) -> None:
        self.address = f"127.0.0.1:{unused_port()}"
        words = [str(word) for word in self.command(self.address)]
        with self.log.open("w") as log:
            self.process = subprocess.Popen(words, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=ENVIRONMENT)
        for _ in range(6000):
            if self.banner in self.log.read_text(errors="replace"):
                return
            if self.process.poll() is not None:
                break
            time.sleep(0.02)
        self.stop()
        sys.exit(f"{' '.join(words)} did not start:\n{self.log.read_text(errors='replace')[-2000:]}")

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()

    def send(self, query: str, timeout: float) -> tuple[float, Callable[[], Answer]]:
        is_graph, form = builds_triples(query), urlencode({**self.form, "query": self.pragma + query})
        accepted = "application/n-triples" if is_graph else "text/csv"
        headers = {"Accept": accepted, "Content-Type": "application/x-www-form-urlencoded"}
        connection, chunks = http.client.HTTPConnection(self.address, timeout=timeout), []
        try:
            connection.connect()
            start = time.perf_counter()
            connection.request("POST", self.path, form.encode(), headers)
            response = connection.getresponse()
            while chunk := response.read(1 << 20):
                chunks.append(chunk)
                if time.perf_counter() - start > timeout:
                    raise TimeoutError("timed out")
            seconds = time.perf_counter() - start
        finally:
            connection.close()
        text = b"".join(chunks).decode(errors="replace")
        if response.status != 200:
            raise QueryFailed(f"status {response.status}: {text[:200]!r}")
        if is_graph:
            return seconds, lambda: Answer(len(set(re.findall(r"(?m)^[<_].*", text))))
        return seconds, lambda: Answer.of_rows(query, csv.reader(io.StringIO(text, newline="")))


def tripledger(bench: Bench, db: Path, cores: list[int] | None = None) -> Server:
    pinned = ["taskset", "--cpu-list", ",".join(map(str, cores))] if cores else []
    command: Command = [*pinned, bench.tripledger, "serve", db, "--memory", 4096, "--timeout", 3600]
    log = bench.work / f"{db.name}-{len(cores or [])}.log"
    return Server(lambda address: [*command, "--bind", address], "listening on", log)


def oxigraph(bench: Bench, file: Path) -> Endpoint | None:
    if not bench.has("oxigraph"):
        return None
    union = [] if file.suffix == ".nt" else ["--union-default-graph"]
    command: Command = ["oxigraph", "serve-read-only", "--location", bench.oxigraph_store_of(file), *union]
    return Server(lambda address: [*command, "--bind", address], "Listening for", bench.work / "oxigraph.log", "/query")


class Virtuoso(Server):
    def __init__(self, db: Path, readable: Path) -> None:
        self.db, self.readable = db, readable
        # The pragma has DESCRIBE give a subject's own triples, as in the other engines.
        form, pragma = {"default-graph-uri": GRAPH}, 'define sql:describe-mode "SPO"\n'
        super().__init__(self.configure, "Server online", db / "output.log", form=form, pragma=pragma)

    def configure(self, address: str) -> Command:
        self.sql_address, settings = f"127.0.0.1:{unused_port()}", self.db / "benchmark.ini"
        sections: dict[str, dict[str, object]] = {
            "Database": {
                "DatabaseFile": self.db / "virtuoso.db",
                "TransactionFile": self.db / "virtuoso.trx",
                "ErrorLogFile": self.db / "virtuoso.log",
                "LockFile": self.db / "virtuoso.lck",
                "xa_persistent_file": self.db / "virtuoso.pxa",
                "TempStorage": "TempDatabase",
            },
            "TempDatabase": {"DatabaseFile": self.db / "temp.db", "TransactionFile": self.db / "temp.trx"},
            "Parameters": {
                "ServerPort": self.sql_address,
                "DisableUnixSocket": 1,
                "DirsAllowed": self.readable,
                "CaseMode": 2,
                # Nothing runs in the background, all data fits in the buffers, and a query has every core.
                "CheckpointInterval": 0,
                "SchedulerInterval": 0,
                "NumberOfBuffers": 340_000,
                "MaxDirtyBuffers": 250_000,
                "MaxQueryMem": "4G",
                "MaxMemPoolSize": 200_000_000,
                "TransactionAfterImageLimit": 2_000_000_000,
                "ThreadsPerQuery": os.cpu_count(),
                "AsyncQueueMaxThreads": 10,
            },
            "HTTPServer": {"ServerPort": address, "ServerThreads": 4, "HTTPProxyEnabled": 0, "Charset": "UTF-8"},
            "SPARQL": {"ResultSetMaxRows": 100_000_000},
        }
        with settings.open("w") as out:
            for name, values in sections.items():
                out.writelines([f"[{name}]\n", *(f"{key} = {value}\n" for key, value in values.items())])
        # The last server was killed, and left its lock behind.
        (self.db / "virtuoso.lck").unlink(missing_ok=True)
        return ["virtuoso-t", "+foreground", "+configfile", settings]


def virtuoso(bench: Bench, file: Path) -> Endpoint | None:
    def load(db: Path) -> None:
        triples = bench.triples_of(file).resolve()
        literal = str(triples).replace("\\", "\\\\").replace("'", "''")
        db.mkdir()
        with Virtuoso(db, triples.parent) as server:
            script = f"exec=ld_add('{literal}', '{GRAPH}'); rdf_loader_run(); checkpoint;"
            # Every new database has this name and password.
            run(["isql-vt", server.sql_address, "dba", "dba", script])

    if not bench.has("virtuoso-t"):
        return None
    db = bench.kept(f"virtuoso-{file.name}", load)
    return Virtuoso(db, db)


def fluree_process(db: Path, pipe: Connection) -> None:
    """Answers the queries from the pipe."""
    connection = fluree_peer.library().connect(str(db), indexing=False)
    snapshot = connection.ledger(fluree_peer.LEDGER).snapshot()
    # Python's collector and Fluree's own classes for terms would both count against the engine.
    gc.disable()
    pipe.send("ready")
    while True:
        query, is_wanted = pipe.recv()
        start = time.perf_counter()
        try:
            result = snapshot._native.query_sparql(query)
        except Exception as error:
            pipe.send((None, str(error)[:200]))
        else:
            pipe.send((time.perf_counter() - start, fluree_answer(query, result) if is_wanted else None))
            del result


def fluree_answer(query: str, result: Any) -> Answer:
    if not builds_triples(query):
        _, names, rows = result
        return Answer.of_rows(query, [names, *([str(cell[1]) if cell else "" for cell in row] for row in rows)])
    values = [value for node in result[1].get("@graph", []) for key, value in node.items() if key != "@id"]
    return Answer(sum(len(value) if isinstance(value, list) else 1 for value in values))


class Fluree(Endpoint):
    """Its package has no server, so it is timed at its native call, and pays nothing for HTTP or CSV."""

    def __init__(self, db: Path) -> None:
        self.db, self.last = db, ""

    def start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=fluree_process, args=(self.db, theirs), daemon=True)
        self.process.start()
        theirs.close()
        self.pipe.recv()

    def stop(self) -> None:
        self.process.kill()
        self.process.join()

    def send(self, query: str, timeout: float) -> tuple[float, Callable[[], Answer]]:
        # Reading an answer is slow, so a query that is repeated keeps its first one.
        is_new, self.last = query != self.last, ""
        self.pipe.send((query, is_new))
        if not self.pipe.poll(timeout):
            raise TimeoutError("timed out")
        seconds, answer = self.pipe.recv()
        if seconds is None:
            raise QueryFailed(answer)
        if is_new:
            self.answer: Answer = answer
        self.last = query
        return seconds, lambda: self.answer


def fluree(bench: Bench, file: Path) -> Endpoint | None:
    def load(db: Path) -> None:
        fluree_peer.in_new_process("load", db, bench.triples_of(file))

    return Fluree(bench.kept(f"fluree-{file.name}", load)) if fluree_peer.is_installed() else None


PEERS = {"oxigraph": oxigraph, "virtuoso": virtuoso, "fluree": fluree}
