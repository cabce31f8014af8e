"""The objects of a subject and a predicate in all graphs, from strings to terms, in a second pass."""

import importlib.util
import random
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from bench import ENVIRONMENT, Bench, Row, agree, prolog_atom, run, swi_attach, swipl

KEYS = 100_000


def measure(bench: Bench) -> Iterator[Row]:
    for workload in ("catalog", "many"):
        yield from lookups(bench, workload)


def quads(bench: Bench, workload: str) -> Iterator[str]:
    with subprocess.Popen([bench.tripledger, "dump", bench.store(workload)], stdout=subprocess.PIPE, text=True) as dump:
        yield from dump.stdout or ()


def write_keys(bench: Bench, workload: str, path: Path) -> None:
    chance, share = random.Random(1), KEYS / bench.count(bench.store(workload))
    picked = [line.split(" ", 2)[:2] for line in quads(bench, workload) if chance.random() < share]
    chance.shuffle(picked)
    path.write_text("".join(f"{s[1:-1]}\t{p[1:-1]}\n" for s, p in picked if s.startswith("<")))


def merge_graphs(bench: Bench, workload: str, db: Path) -> None:
    triples = bench.fresh("merged.nt")
    run([bench.tripledger, "dump", bench.store(workload), "--format", "nt", "--output", triples])
    run([bench.tripledger, "load", db, triples])


def lookups(bench: Bench, workload: str) -> Iterator[Row]:
    keys = bench.kept(f"keys-{workload}", lambda path: write_keys(bench, workload, path))
    answers: list[float] = []

    def checked(lookup: Callable[[], list[float]]) -> Callable[[], float]:
        def microseconds() -> float:
            figure, found = lookup()
            answers.append(found)
            return figure

        return microseconds

    def ours(db: Path) -> Callable[[], float]:
        return checked(lambda: run([bench.harness, "lookup", db, keys]).numbers())

    contestants = {"ours": ours(bench.store(workload))}
    if workload == "many":
        # Its answers are fewer if graphs share a triple.
        merged = bench.kept("tripledger-merged", lambda db: merge_graphs(bench, workload, db))
        contestants["one graph"] = lambda: run([bench.harness, "lookup", merged, keys]).numbers()[0]
    with ExitStack() as peers:
        if bench.has("swipl"):
            contestants["SWI-Prolog"] = checked(peers.enter_context(swi_lookup(bench.swi_store(workload), keys)))
        if importlib.util.find_spec("pyoxigraph") and bench.has("oxigraph"):
            db = bench.oxigraph_store(workload)
            contestants["Oxigraph, from Python"] = checked(lambda: oxigraph_lookup(db, keys))
        figures = bench.in_turn(contestants, bench.runs + 2)
    agree(workload, *answers)
    mine = figures.pop("ours")
    for peer, theirs in figures.items() or [("", None)]:
        yield Row(f"Look up a subject and predicate in `{workload}`", "µs", mine, peer, theirs)


@contextmanager
def swi_lookup(db: Path, keys: Path) -> Iterator[Callable[[], list[float]]]:
    """One process for all turns, since attaching takes minutes. It makes two passes for each line of input."""
    count = "aggregate_all(count, (member(row(A, B), Keys), atom_string(S, A), atom_string(P, B), rdf(S, P, _, _)), {})"
    goals = (
        f"{swi_attach(db)}, read_file_to_string({prolog_atom(keys)}, Text, [])",
        'split_string(Text, "\\n", "", Lines)',
        'findall(row(X, Y), (member(Line, Lines), split_string(Line, "\\t", "", [X, Y])), Keys), length(Keys, Count)',
        "prompt(_, ''), repeat, read_line_to_string(user_input, Input), (Input == end_of_file -> halt ; true)",
        f"{count.format('_')}, get_time(Start), {count.format('Found')}, get_time(End)",
        "Micros is (End - Start) * 1.0e6 / Count, format('~w ~w~n', [Micros, Found]), flush_output, fail",
    )
    pipe = subprocess.PIPE
    with subprocess.Popen(swipl(*goals), stdin=pipe, stdout=pipe, env=ENVIRONMENT, text=True) as process:

        def turn() -> list[float]:
            assert process.stdin and process.stdout
            print(file=process.stdin, flush=True)
            return [float(word) for word in process.stdout.readline().split()]

        yield turn


def oxigraph_lookup(db: Path, keys: Path) -> list[float]:
    oxigraph = importlib.import_module("pyoxigraph")
    store, pairs = oxigraph.Store.read_only(str(db)), [line.split("\t") for line in keys.read_text().splitlines()]
    for _ in range(2):
        start, found = time.perf_counter(), 0
        for subject, predicate in pairs:
            found += len(
                list(store.quads_for_pattern(oxigraph.NamedNode(subject), oxigraph.NamedNode(predicate), None))
            )
    return [(time.perf_counter() - start) * 1e6 / len(pairs), found]
