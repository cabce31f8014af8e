"""What stays the same as a store grows. The largest file takes 17 GB."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from bench import Bench, Row, agree, run, run_with_memory
from measures.attach import milliseconds, some_subject
from measures.commits import rate


def measure(bench: Bench) -> Iterator[Row]:
    yield from large_load(bench)
    yield from large_graph(bench)
    count = bench.scaled(10_000_000)
    peaks = run([bench.harness, "churn", bench.fresh("churn"), count]).numbers()
    yield Row(f"Resident in the last tenth of {count:,} commits", "MB", peaks[-1], "the second tenth", peaks[1])


def large_load(bench: Bench) -> Iterator[Row]:
    small, large = bench.scaled(10_000_000), bench.scaled(100_000_000)
    megabytes, lookups = [], {}

    def load(quads: int) -> float:
        file, db = bench.generated(quads, 8), bench.fresh(f"tripledger-{quads}")
        done = run_with_memory([bench.tripledger, "load", db, file])
        agree("the large load", quads, bench.count(db))
        megabytes.append(done.megabytes)
        lookups[str(quads)] = partial(milliseconds, [bench.tripledger, "match", db, "-s", some_subject(bench, db)])
        return quads / done.seconds

    rates = bench.in_turn({str(quads): partial(load, quads) for quads in (small, large)})
    yield Row(f"Load {large:,} quads", "/s", rates[str(large)], f"{small:,}", rates[str(small)], True)
    yield Row("… resident, at most", "MB", max(megabytes))
    times = bench.in_turn(lookups, 7 * bench.runs)
    yield Row(f"Attach {large:,} quads and look up a subject", "ms", times[str(large)], f"{small:,}", times[str(small)])


def large_graph(bench: Bench) -> Iterator[Row]:
    triples = bench.scaled(10_000_000)

    def make(db: Path) -> None:
        run([bench.tripledger, "load", db, bench.generated(triples, 1)])

    db = bench.kept("tripledger-one-graph", make)
    for mode, name, count in (("full", "Durable", bench.scaled(5000)), ("relaxed", "Relaxed", bench.scaled(100_000))):
        rates = bench.in_turn(
            {
                "empty": partial(lambda *how: rate(bench, bench.fresh("commits"), *how), mode, count),
                "large": partial(rate, bench, db, mode, count),
                "flush": partial(lambda mode: run([bench.harness, "during-flush", db, mode]).numbers()[0], mode),
            }
        )
        yield Row(
            f"{name} commits in a graph of {triples:,}", "/s", rates["large"], "an empty one", rates["empty"], True
        )
        yield Row("… during its flush", "/s", rates["flush"], "an empty one", rates["empty"], True)
