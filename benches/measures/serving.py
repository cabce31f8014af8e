"""What stays the same while a server answers a million requests about a store of constant size.

It reads `/proc`, so it needs Linux. `--scale` sets the number of requests.
"""

import http.client
import os
import shutil
import signal
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from bench import Bench, Row, agree
from processes import descriptors, resident_megabytes

CLIENTS = 4
SENSORS = 200


@dataclass(frozen=True)
class Server:
    pid: int
    port: int


@dataclass(frozen=True)
class Tenth:
    megabytes: float
    descriptors: int
    restart: float
    rate: float


@contextmanager
def serve(bench: Bench, db: Path) -> Iterator[Server]:
    command = [str(bench.tripledger), "serve", str(db), "--writable", "--bind", "127.0.0.1:0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        try:
            assert process.stdout is not None
            yield Server(process.pid, int(process.stdout.readline().strip("/\n").rsplit(":", 1)[1]))
        finally:
            process.terminate()


def request(number: int) -> tuple[str, str, str, str, int]:
    """The method, path, type and body of a request, and the status that it must get.

    Of a hundred, one replaces a graph, twenty change a triple, and the rest read.
    """
    kind, sensor = number % 100, number // 7 % SENSORS
    if kind == 0:
        readings = (f'<a:s{n}> <a:p> "reading {number} of sensor {n} {"x" * 60}" .\n' for n in range(SENSORS))
        return "PUT", "/store?graph=whole", "application/n-triples", "".join(readings), 204
    if kind % 5 == 1:
        old, new = f"<a:s{sensor}> <a:p> ?old", f"<a:s{sensor}> <a:p> {number}"
        update = f"WITH <single> DELETE {{ {old} }} INSERT {{ {new} }} WHERE {{ OPTIONAL {{ {old} }} }}"
        return "POST", "/sparql", "application/sparql-update", update, 204
    query = "/sparql?query=" + quote(f"SELECT ?o {{ <a:s{sensor}> <a:p> ?o }}")
    others = {2: "/store?graph=whole", 3: "/metrics", 4: "/health", 5: query + "&at=HEAD~1"}
    if kind == 7:
        return "GET", "/sparql?query=SELECT", "", "", 400
    return "GET", others.get(kind, query), "", "", 200


def ask(server: Server, numbers: range) -> None:
    """Each connection carries a hundred requests."""
    for start in range(0, len(numbers), 100):
        with closing(http.client.HTTPConnection("127.0.0.1", server.port)) as connection:
            for number in numbers[start : start + 100]:
                method, path, media_type, body, status = request(number)
                connection.request(method, path, body.encode() or None, {"Content-Type": media_type})
                response = connection.getresponse()
                text = response.read()
                if response.status != status and (method, response.status) != ("PUT", 201):
                    sys.exit(f"{method} {path} got {response.status}: {text!r}")


def restart(bench: Bench, server: Server, db: Path) -> float:
    """Starts a server on what a kill would leave now. The first one goes on, and keeps its memory."""
    copy = bench.fresh("serving-copy")
    os.kill(server.pid, signal.SIGSTOP)
    try:
        os.waitpid(server.pid, os.WUNTRACED)
        shutil.copytree(db, copy)
    finally:
        os.kill(server.pid, signal.SIGCONT)
    os.sync()
    start = time.perf_counter()
    with serve(bench, copy):
        return (time.perf_counter() - start) * 1000


def tenth(bench: Bench, server: Server, db: Path, numbers: range) -> Tenth:
    start, samples = time.perf_counter(), [resident_megabytes(server.pid)]
    with ThreadPoolExecutor(CLIENTS) as pool:
        clients = [pool.submit(ask, server, numbers[client::CLIENTS]) for client in range(CLIENTS)]
        while wait(clients, timeout=0.05).not_done:
            samples.append(resident_megabytes(server.pid))
        for client in clients:
            client.result()
    rate = len(numbers) / (time.perf_counter() - start)
    time.sleep(0.5)
    found = Tenth(max(samples), descriptors(server.pid), restart(bench, server, db), rate)
    print(f"after {numbers.stop:,} requests: {found}", file=sys.stderr)
    return found


def measure(bench: Bench) -> Iterator[Row]:
    size, db = bench.scaled(1_000_000) // 10, bench.fresh("serving")
    with serve(bench, db) as server:
        ask(server, range(2))
        tenths = [tenth(bench, server, db, range(size * n, size * (n + 1))) for n in range(10)]
    agree("the size of the served store", True, SENSORS < bench.count(db) <= 2 * SENSORS)
    first, last, early = tenths[1], tenths[-1], "the second tenth"
    yield Row(f"Resident in the last tenth of {10 * size:,} requests", "MB", last.megabytes, early, first.megabytes)
    yield Row("… open descriptors", "", last.descriptors, early, first.descriptors)
    yield Row("… requests", "/s", last.rate, early, first.rate, True)
    # One restart says little, because it depends on how long ago the last flush was.
    before, after = (statistics.median(it.restart for it in half) for half in (tenths[:5], tenths[5:]))
    yield Row("… restart after a kill, in the second half", "ms", after, "the first half", before)
