"""From the start of a process to its first answer."""

import json
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from bench import Bench, Command, Row, agree, run, run_with_memory, swi_attach, swipl
from measures.commits import swi_commits


def measure(bench: Bench) -> Iterator[Row]:
    for workload in ("wordnet", "catalog"):
        yield from first_lookup(bench, workload)
    peer = bench.has("swipl")
    yield attach(bench, "Attach `many`", bench.store("many"), bench.swi_store("many") if peer else None)

    count = bench.scaled(200_000)
    ours = bench.kept("tripledger-journal", lambda db: run([bench.harness, "commits", db, "relaxed", 1, count, 5]))
    theirs = bench.kept("swi-journal", lambda db: swi_commits(db, count)) if peer else None
    yield attach(bench, f"Attach with {count * 5:,} unflushed changes", ours, theirs)


def some_subject(bench: Bench, db: Path) -> str:
    return run([bench.tripledger, "match", db, "--limit", 5000]).output.splitlines()[-1].split()[0]


def first_lookup(bench: Bench, workload: str) -> Iterator[Row]:
    subject = some_subject(bench, bench.store(workload))
    commands: dict[str, list[str | Path]] = {"ours": [bench.tripledger, "match", bench.store(workload), "-s", subject]}
    if bench.has("oxigraph"):
        query = f"SELECT * {{ {{ {subject} ?p ?o }} UNION {{ GRAPH ?g {{ {subject} ?p ?o }} }} }}"
        db = bench.oxigraph_store(workload)
        commands["peer"] = ["oxigraph", "query", "-l", db, "--results-format", "tsv", "--query", query]
        agree(workload, run(commands["ours"]).output.count("\n"), run(commands["peer"]).output.count("\n") - 1)
    times = bench.in_turn({name: partial(milliseconds, it) for name, it in commands.items()}, 7 * bench.runs)
    memory = {name: run_with_memory(command).megabytes for name, command in commands.items()}
    yield Row(f"Attach `{workload}` and look up a subject", "ms", times["ours"], "Oxigraph", times.get("peer"))
    yield Row("… resident", "MB", memory["ours"], "Oxigraph", memory.get("peer"))


def milliseconds(command: Command) -> float:
    return run(command).seconds * 1000


def attach(bench: Bench, name: str, ours: Path, theirs: Path | None) -> Row:
    quads = json.loads(run([bench.tripledger, "info", ours, "--json"]).output)["quads"]

    def counted(command: Command) -> float:
        done = run(command)
        agree(name, quads, int(done.output))
        return done.seconds

    contestants = {"ours": lambda: counted([bench.tripledger, "match", ours, "--count"])}
    if theirs:
        goals = (swi_attach(theirs), "rdf_statistics(triples(N))", "print(N)")
        contestants["peer"] = lambda: counted(swipl(*goals))
    seconds = bench.in_turn(contestants)
    return Row(name, "s", seconds["ours"], "SWI-Prolog", seconds.get("peer"))
