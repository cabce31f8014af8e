"""Loading a file into a new store, durable and fully indexed, and the size of the result."""

from collections.abc import Iterator

import fluree_peer
from bench import SHAPES, Bench, Row, agree, run, size_on_disk

COUNT = "SELECT (COUNT(*) AS ?n) { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }"


def measure(bench: Bench) -> Iterator[Row]:
    for workload in SHAPES:
        yield from load(bench, workload)
    if fluree_peer.is_installed():
        yield from beside_fluree(bench, "wordnet")
        yield from beside_fluree(bench, "catalog")


def load(bench: Bench, workload: str) -> Iterator[Row]:
    file = bench.file(workload)
    ours, theirs = f"tripledger-{file.name}", f"oxigraph-{file.name}"
    contestants = {"ours": lambda: run([bench.tripledger, "load", bench.fresh(ours), file]).seconds}
    if bench.has("oxigraph"):
        contestants["peer"] = lambda: run(["oxigraph", "load", "-l", bench.fresh(theirs), "-f", file]).seconds
    seconds = bench.in_turn(contestants)
    quads, their_size = bench.count(bench.work / ours), None
    if "peer" in seconds:
        db = bench.work / theirs
        run(["oxigraph", "optimize", "-l", db])
        counted = run(["oxigraph", "query", "-l", db, "--results-format", "tsv", "--query", COUNT])
        agree(workload, quads, int(counted.output.split()[1]))
        their_size = size_on_disk(db) / quads
    yield Row(f"Load `{workload}`", "s", seconds["ours"], "Oxigraph", seconds.get("peer"))
    yield Row(f"`{workload}` on disk, a quad", "B", size_on_disk(bench.work / ours) / quads, "Oxigraph", their_size)


def beside_fluree(bench: Bench, workload: str) -> Iterator[Row]:
    """Both get the triples in one graph. Starting Python is not counted against Fluree."""
    file = bench.triples_of(bench.file(workload))
    seconds = bench.in_turn(
        {
            "ours": lambda: run([bench.tripledger, "load", bench.fresh("load-ours"), file]).seconds,
            "peer": lambda: fluree_peer.in_new_process("load", bench.fresh("load-fluree"), file),
        }
    )
    ours, theirs = bench.work / "load-ours", bench.work / "load-fluree"
    triples = bench.count(ours)
    agree(workload, triples, fluree_peer.in_new_process("count", theirs))
    yield Row(f"Load `{workload}` as one graph", "s", seconds["ours"], "Fluree", seconds["peer"])
    yield Row("… on disk, a triple", "B", size_on_disk(ours) / triples, "Fluree", size_on_disk(theirs) / triples)
