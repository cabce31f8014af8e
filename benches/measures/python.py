"""The Python package beside pyoxigraph, and its store for rdflib beside oxrdflib and rdflib's own.

It measures the package that is installed, so run `pip install './bindings/python[pandas,rdflib]'` first.
"""

import gc
import importlib
import importlib.util
import itertools
import random
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from bench import Bench, Row, agree
from contest import mean

MODULES = ("tripledger", "pyoxigraph", "pandas", "pyarrow", "rdflib", "oxrdflib")
KEYS = 20_000
QUADS = 1_000_000
PEER, PEER_IN_MEMORY = "pyoxigraph", "pyoxigraph, in memory"


def measure(bench: Bench) -> Iterator[Row]:
    if missing := [name for name in MODULES if not importlib.util.find_spec(name)]:
        print(f"Python lacks {', '.join(missing)}, so the package is left out", file=sys.stderr)
        return
    tripledger, oxigraph = importlib.import_module("tripledger"), importlib.import_module("pyoxigraph")
    file = bench.triples_of(bench.file("wordnet"))

    def fill(store: Any) -> Any:
        store.bulk_load(path=file)
        store.optimize()
        return store

    on_disk = bench.kept(f"oxigraph-{file.name}", lambda db: fill(oxigraph.Store(db)))
    peers = {PEER: oxigraph.Store.read_only(str(on_disk)), PEER_IN_MEMORY: fill(oxigraph.Store())}
    with tripledger.attach(bench.store_of(file), read_only=True) as store:
        yield from lookups(bench, store, peers)
        yield from scans(bench, store, peers)
        yield from frames(bench, store, peers)
        del peers[PEER_IN_MEMORY]
        yield from through_rdflib(bench, store, peers[PEER], file)


def timed(work: Callable[[], object], answers: list[object]) -> float:
    start = time.perf_counter()
    answers.append(work())
    return time.perf_counter() - start


def race(bench: Bench, what: str, unit: str, scale: float, work: Mapping[str, Callable[[], object]]) -> Iterator[Row]:
    """The work is named `ours` or after a peer, and returns something by which the answers are compared."""
    answers: list[object] = []
    seconds = bench.in_turn({name: partial(timed, each, answers) for name, each in work.items()})
    agree(what, *answers)
    ours = seconds.pop("ours")
    return (Row(what, unit, ours * scale, name, theirs * scale) for name, theirs in seconds.items())


def lookups(bench: Bench, store: Any, peers: Mapping[str, Any]) -> Iterator[Row]:
    """From two strings to a list of the objects."""
    iri, node = importlib.import_module("tripledger").IRI, importlib.import_module("pyoxigraph").NamedNode
    chance, share = random.Random(1), KEYS / len(store)
    picked = (quad for quad in store if chance.random() < share)
    keys = [(quad.subject.value, quad.predicate.value) for quad in picked if isinstance(quad.subject, iri)]
    chance.shuffle(keys)

    def look_up(find: Callable[..., Any], make: Callable[[str], object]) -> int:
        return sum(len([quad.object for quad in find(make(s), make(p), None)]) for s, p in keys)

    work = {name: partial(look_up, peer.quads_for_pattern, node) for name, peer in peers.items()}
    work["ours"] = partial(look_up, store.quads, iri)
    return race(bench, "Look up a subject and predicate from Python", "µs", 1e6 / len(keys), work)


def scans(bench: Bench, store: Any, peers: Mapping[str, Any]) -> Iterator[Row]:
    """Each quad's object is read, since pyoxigraph makes a term only then."""
    count = min(bench.scaled(QUADS), len(store))

    def scan(quads: Any) -> int:
        return sum(1 for quad in itertools.islice(quads, count) if quad.object is not None)

    work = {name: partial(scan, each) for name, each in {"ours": store, **peers}.items()}
    return race(bench, f"Iterate over {count:,} quads", "s", 1, work)


def frames(bench: Bench, store: Any, peers: Mapping[str, Any]) -> Iterator[Row]:
    """From the text of a query to a data frame of strings."""
    pandas, count = importlib.import_module("pandas"), min(bench.scaled(QUADS), len(store))
    text = f"SELECT ?s ?p ?o {{ ?s ?p ?o }} LIMIT {count}"

    def from_rows(peer: Any) -> object:
        rows = [(s.value, p.value, o.value) for s, p, o in peer.query(text)]
        return pandas.DataFrame(rows, columns=["s", "p", "o"]).shape

    work: dict[str, Callable[[], object]] = {name: partial(from_rows, peer) for name, peer in peers.items()}
    work["ours"] = lambda: store.query(text).to_pandas().shape
    return race(bench, f"{count:,} rows as a data frame", "s", 1, work)


def through_rdflib(bench: Bench, store: Any, peer: Any, file: Path) -> Iterator[Row]:
    """From the text of a query to a list of rdflib's rows. rdflib's own store takes minutes, so it runs once."""
    rdflib = importlib.import_module("rdflib")
    ours = rdflib.Dataset(importlib.import_module("tripledger.rdflib").TripledgerStore(store), default_union=True)
    theirs = rdflib.Dataset(importlib.import_module("oxrdflib").OxigraphStore(store=peer))
    # The collector would go through the millions of objects in rdflib's store, in everybody's time.
    gc.disable()
    memory = rdflib.Graph()
    memory += ours.triples((None, None, None))
    gc.freeze()
    gc.enable()
    rows: dict[str, list[Row]] = {"oxrdflib": [], "rdflib, in memory": []}
    for query in bench.queries("wordnet"):
        what, text = f"`{query.stem}` through rdflib", query.read_text()
        answers: list[Any] = []
        work = {name: partial(answer, graph, text) for name, graph in {"ours": ours, "oxrdflib": theirs}.items()}
        seconds = bench.in_turn({name: partial(timed, each, answers) for name, each in work.items()}, bench.runs + 2)
        seconds["rdflib, in memory"] = timed(partial(answer, memory, text), answers)
        # With a limit, engines may choose different rows, and a template's blank nodes differ too.
        is_exact = "LIMIT" not in text.upper() and "CONSTRUCT" not in text.upper()
        agree(what, *(Counter(map(values, found)) if is_exact else len(found) for found in answers))
        for name, beside in rows.items():
            beside.append(Row(what, "ms", seconds["ours"] * 1e3, name, seconds[name] * 1e3))
            yield beside[-1]
    for beside in rows.values():
        yield from mean(f"SPARQL through rdflib on `{file.stem}`", beside)
    gc.unfreeze()


def answer(graph: Any, text: str) -> list[Any]:
    return list(graph.query(text))


def values(row: Any) -> tuple[object, ...]:
    """Engines differ in the places of a quotient, and in the labels of blank nodes."""

    def value(node: Any) -> object:
        if type(node).__name__ == "BNode":
            return "blank"
        found = node.toPython() if node is not None else None
        return f"{found:.9g}" if type(found).__name__ in ("Decimal", "float") else found

    return tuple(map(value, row))
