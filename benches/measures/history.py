"""Finding commits in a long journal."""

from collections.abc import Iterator
from statistics import median

from bench import Bench, Row, run


def measure(bench: Bench) -> Iterator[Row]:
    count = bench.scaled(1_000_000)
    db = bench.kept("tripledger-history", lambda db: run([bench.harness, "commits", db, "relaxed", 1, count, 1]))
    rounds = [run([bench.harness, "history", db]).numbers() for _ in range(bench.runs)]
    scan, ten, one = (median(seconds) * 1000 for seconds in zip(*rounds, strict=True))
    yield Row(f"The newest ten of {count:,} commits", "ms", ten, "reading all", scan)
    yield Row(f"One of {count:,} commits by number", "ms", one, "reading all", scan)
