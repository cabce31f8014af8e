"""Importing a store of SWI-Prolog's, beside the time that SWI-Prolog takes to attach it."""

from collections.abc import Iterator
from pathlib import Path

from bench import Bench, Row, agree, run, swi_attach, swipl


def measure(bench: Bench) -> Iterator[Row]:
    if not bench.has("swipl"):
        return

    def make(db: Path) -> None:
        """SWI-Prolog saves it again, since it attaches its own snapshots faster than ours."""
        run([bench.tripledger, "export-swi", bench.store("wordnet"), db])
        save = "forall(rdf_graph(G), (rdf_persistency(G, false), rdf_persistency(G, true)))"
        run(swipl(swi_attach(db), save))

    source, quads = bench.kept("swi-saved-wordnet", make), bench.count(bench.store("wordnet"))

    def ours() -> float:
        db = bench.fresh("imported")
        seconds = run([bench.tripledger, "import-swi", db, source]).seconds
        agree("the import", quads, bench.count(db))
        return seconds

    def peer() -> float:
        done = run(swipl(swi_attach(source), "rdf_statistics(triples(N))", "print(N)"))
        agree("SWI-Prolog's triples", quads, int(done.output))
        return done.seconds

    seconds = bench.in_turn({"ours": ours, "peer": peer})
    yield Row("Import SWI-Prolog's `wordnet`", "s", seconds["ours"], "its attach", seconds["peer"])
