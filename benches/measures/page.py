"""The time until each view of the web page appears in Chromium, beside the start of a store of 20 triples."""

import json
import os
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from urllib.parse import urlencode

from bench import ENVIRONMENT, ROOT, Bench, Row, run

BENCH = "http://example.org/bench/"
TYPE = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type"
COUNT_BY_CLASS = "SELECT ?class (COUNT(*) AS ?n) { ?s a ?class } GROUP BY ?class ORDER BY DESC(?n)"

# The path of each view, and a text that it shows only once its content has come.
Views = dict[str, tuple[str, str]]


def view(path: str, text: str, **parameters: object) -> tuple[str, str]:
    return f"{path}?{urlencode(parameters)}", text


def measure(bench: Bench) -> Iterator[Row]:
    if not (bench.has("node") and bench.has("chromium")):
        return
    if not (ROOT / "tests/page/node_modules").exists():
        run(["npm", "ci", "--ignore-scripts", "--prefix", ROOT / "tests/page"])
    [(_, least, _)] = timed(bench, bench.store_of(ROOT / "examples/museum.ttl"), {"Start": view("", "Predicates")})
    for where, db, views in (catalog(bench), commits(bench, 1), commits(bench, 100), hub(bench)):
        for name, shown, whole in timed(bench, db, views):
            yield Row(f"{name}, {where}", "ms", shown, "the start of a tiny store", least)
            if whole > shown + 100:
                yield Row("The same with all its parts", "ms", whole)


def timed(bench: Bench, db: Path, views: Views) -> Iterator[tuple[str, float, float]]:
    ENVIRONMENT["TRIPLEDGER"] = os.fspath(bench.tripledger)
    times = run(["node", ROOT / "benches/page.js", db, json.dumps(list(views.values()) * bench.runs)]).numbers()
    for at, name in enumerate(views):
        yield name, median(times[2 * at :: 2 * len(views)]), median(times[2 * at + 1 :: 2 * len(views)])


def catalog(bench: Bench) -> tuple[str, Path, Views]:
    """Its second commit loads a whole graph from another file with one more triple, which makes a new snapshot."""

    def make(db: Path) -> None:
        run([bench.tripledger, "branch", bench.store("catalog"), db])
        graph = run([bench.tripledger, "match", db, "--limit", 1]).output.split()[-2]
        quads = run([bench.tripledger, "match", db, "-g", graph]).output
        longer = bench.fresh("longer.nq")
        longer.write_text(f'{quads}<{BENCH}extra> <{BENCH}field> "one more" {graph} .\n')
        run([bench.tripledger, "load", db, longer])
        longer.unlink()

    db = bench.kept(f"page-{bench.file('catalog').name}", make)

    def first(query: str) -> list[str]:
        return run([bench.tripledger, "query", db, f"{query} LIMIT 1", "--format", "csv"]).output.split()[1].split(",")

    largest = first(COUNT_BY_CLASS)[0]
    [instance] = first(f"SELECT ?s {{ ?s a <{largest}> }}")
    views = {
        "Start": view("", "Predicates"),
        "Search": view("search", "labels that match", q="ta"),
        "Resource with the commit of each value": view("resource", "Properties", iri=instance, blame="true"),
        "Largest class": view("resource", "What links here", iri=largest),
        "Its instances": view("triples", "1–100", predicate=TYPE, object=largest),
        "Query that counts by class": view("query", " rows in ", query=COUNT_BY_CLASS),
        "Query for all triples": view("query", "The first 10,000", query="SELECT * { ?s ?p ?o }"),
        "History": view("history", "#1"),
        "Commit that loads it all": view("commit", "so far", id=1),
        "Commit that loads a graph with one more triple": view("commit", "one more", id=2),
    }
    return "catalog", db, views


def commits(bench: Bench, graphs: int) -> tuple[str, Path, Views]:
    """Every commit adds a subject, and changes the subject `busy`."""
    count = bench.scaled(1_000_000)

    def make(db: Path) -> None:
        run([bench.harness, "past", db, count, graphs])
        run([bench.tripledger, "flush", db])

    busy, old, middle = f"{BENCH}item/busy", f"{BENCH}item/5", count // 2
    views = {
        "Start": view("", f"#{count}"),
        "Resource with the commit of each value": view("resource", "#5", iri=old, blame="true"),
        "Resource that every commit changes": view("resource", f"#{count}", iri=busy, blame="true"),
        "Query": view("query", " in ", query=f"SELECT * {{ <{busy}> ?p ?o }}"),
        "History": view("history", f"#{count}"),
        "History by an author who has no commits": view("history", "Activity", author="nobody"),
        "History from the middle": view("history", f"#{middle}", **{"from": middle}),
        "Commit": view("commit", f"value {middle}", id=middle),
        "Difference of 1,000 commits": view("compare", "so far", to=middle + 1000, **{"from": middle}),
        "Difference of half of all commits": view("compare", "so far", to=count, **{"from": middle}),
        "Start in the middle of the past": view("", "Predicates", at=middle),
        "Resource in the middle of the past": view("resource", f"value {middle}", iri=busy, at=middle),
    }
    where = f"{count:,} commits in {graphs} graph{'s' if graphs > 1 else ''}"
    return where, bench.kept(f"page-{count}-{graphs}", make), views


def hub(bench: Bench) -> tuple[str, Path, Views]:
    count, iri = bench.scaled(1_000_000), f"{BENCH}hub"

    def write(path: Path) -> None:
        with path.open("w") as out:
            for n in range(count):
                out.write(f"<{BENCH}item/{n}> <{BENCH}in> <{iri}> .\n<{iri}> <{BENCH}has> <{BENCH}item/{n}> .\n")

    last = -(-count // 100)
    views = {
        "Resource": view("resource", f"List all {count:,}", iri=iri),
        "Last page of its links": view("triples", f"–{count:,} of", object=iri, page=last),
        "Last page of its values, with commits": view(
            "triples", f"–{count:,} of", subject=iri, page=last, blame="true"
        ),
        "Commit": view("commit", "so far", id=1),
    }
    return f"{count:,} links each way", bench.store_of(bench.kept(f"hub-{count}.nt", write)), views
