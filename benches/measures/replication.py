"""How far a replica lags, what it costs the writer, and how many requests go to S3. All is on loopback."""

import re
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO

from bench import Bench, Command, Row, agree, run
from processes import moto

RATE = 1000


def measure(bench: Bench) -> Iterator[Row]:
    ways = ["HTTP"]
    if "s3" not in bench.features:
        print("--features lacks s3, so S3 is left out", file=sys.stderr)
    elif bench.has("moto_server"):
        ways.append("S3")

    count = bench.scaled(20 * RATE)
    for graphs in (1, 1000):
        for way in ways:
            rate, median, high, most, *requests = trial(bench, way, count, RATE, graphs)
            what = f"{RATE:,} commits a second in {graphs:,} graph{'s' * (graphs > 1)}, replica through {way}"
            yield Row(f"{what}: commits made", "/s", rate, "those asked for", RATE, True)
            yield Row(f"{what}: median lag", "ms", median)
            yield Row(f"{what}: 99th percentile of lag", "ms", high)
            yield Row(f"{what}: longest lag", "ms", most)
            for side, number in zip(("publisher", "replica"), requests, strict=False):
                yield Row(f"{what}: requests of the {side}", "/s", number)

    def at_full_speed(way: str) -> float:
        return trial(bench, way, count, float("inf"), 1, is_watched=False)[0]

    contestants = {way: lambda way=way: at_full_speed(way) for way in ["none", *ways]}
    rates = bench.in_turn(contestants, 3 * bench.runs)
    for way in ways:
        yield Row(
            f"Durable commits at full speed, replica through {way}", "/s", rates[way], "no replica", rates["none"], True
        )


def trial(bench: Bench, way: str, count: int, rate: float, graphs: int, is_watched: bool = True) -> list[float]:
    """The harness's figures, and for S3 the requests in a second of the publisher and of the replica."""
    db, replica, log = bench.fresh("primary"), bench.fresh("replica"), bench.fresh("moto.log")
    harness: Command = [bench.harness, "replicated", db, replica if is_watched else "-", count, str(rate), graphs]
    with ExitStack() as stack:
        writer = stack.enter_context(started(harness, {}))
        assert writer.stdin and writer.stdout
        server = f"http://{writer.stdout.readline().strip()}"
        environment = stack.enter_context(moto(log)) if way == "S3" else {}
        steps: dict[str, list[Command]] = {
            "none": [],
            "HTTP": [[server, replica]],
            "S3": [[db, "s3://bench/db"], ["s3://bench/db", replica]],
        }
        followers = []
        for ends in steps[way]:
            followers.append(stack.enter_context(started([bench.tripledger, "replicate", *ends], environment)))
            wait_for(followers[-1].stdout, 0)
        skipped, start = len(log.read_text()) if way == "S3" else 0, time.perf_counter()
        print(file=writer.stdin, flush=True)
        figures = [float(word) for word in writer.stdout.readline().split()]
        if way == "S3":
            methods = re.findall(r"([A-Z]+) /bench", log.read_text()[skipped:])
            seconds, reads = time.perf_counter() - start, methods.count("GET")
            figures += [(len(methods) - reads) / seconds, reads / seconds]
        if is_watched:
            agree("the replica's quads", count, bench.count(replica))
    if is_watched:
        run([bench.tripledger, "check", replica])
    return figures


def wait_for(output: IO[str] | None, commit: int) -> None:
    agree("the replica's first line", f"replicated up to commit {commit}\n", output and output.readline())


@contextmanager
def started(command: Command, environment: dict[str, str]) -> Iterator["subprocess.Popen[str]"]:
    words, pipe = [str(word) for word in command], subprocess.PIPE
    with subprocess.Popen(words, stdin=pipe, stdout=pipe, env=environment, text=True) as process:
        try:
            yield process
        finally:
            process.kill()
