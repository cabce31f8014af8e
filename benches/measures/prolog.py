"""The pack for SWI-Prolog beside semweb, both called from the same Prolog program."""

import re
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from pathlib import Path

from bench import ENVIRONMENT, ROOT, Bench, Row, agree, prolog_atom, run
from measures.lookup import write_keys

PEER = "semweb"


class Prolog:
    """A process that runs `prolog.pl` on one of the stores."""

    def __init__(self, packs: Path, store: str) -> None:
        goal = f"attach_packs({prolog_atom(packs)}), serve({store})"
        command = ["swipl", "-q", "-f", "none", "--no-packs", "-g", goal, "-t", "halt", str(ROOT / "benches/prolog.pl")]
        pipe = subprocess.PIPE
        self.process = subprocess.Popen(command, stdin=pipe, stdout=pipe, env=ENVIRONMENT, text=True)

    def ask(self, goal: str) -> tuple[float, int]:
        """The seconds that the goal takes, and its count."""
        assert self.process.stdin and self.process.stdout
        print(f"{goal}.", file=self.process.stdin, flush=True)
        if not (words := self.process.stdout.readline().split()):
            sys.exit(f"{goal} failed")
        return float(words[0]), int(words[1])

    def peak_megabytes(self) -> float:
        return int(re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{self.process.pid}/status").read_text())[0]) / 1024

    def close(self) -> None:
        self.process.communicate()


def measure(bench: Bench) -> Iterator[Row]:
    if not bench.has("swipl"):
        return
    packs = bench.work / "packs"
    run([ROOT / "bindings/prolog/install", "--into", packs])
    yield from reads(bench, packs)
    yield from writes(bench, packs)


def reads(bench: Bench, packs: Path) -> Iterator[Row]:
    keys = bench.kept("keys-catalog", lambda path: write_keys(bench, "catalog", path))
    subject = keys.read_text().split("\t", 1)[0]
    directories = {"tripledger": bench.store("catalog"), PEER: bench.swi_store("catalog")}
    counts: list[int] = []

    def start(store: str) -> tuple[Prolog, list[float]]:
        began, prolog = time.perf_counter(), Prolog(packs, store)
        seconds, count = prolog.ask(f"first_goal({prolog_atom(directories[store])}, {prolog_atom(subject)})")
        counts.append(count)
        return prolog, [seconds * 1000, (time.perf_counter() - began) * 1000, prolog.peak_megabytes()]

    def start_and_end() -> list[float]:
        prolog, figures = start("tripledger")
        prolog.close()
        return figures

    ours = [statistics.median(column) for column in zip(*(start_and_end() for _ in range(7 * bench.runs)), strict=True)]
    # semweb attaches only once, since that takes about a minute.
    peer, theirs = start(PEER)
    agree("the first goal", *counts)
    names = [
        ("Attach `catalog` and answer one goal", "ms"),
        ("… from the start of `swipl`", "ms"),
        ("… resident", "MB"),
    ]
    for (name, unit), mine, other in zip(names, ours, theirs, strict=True):
        yield Row(name, unit, mine, PEER, other)

    with closing(peer), closing(start("tripledger")[0]) as pack:
        key_count = [prolog.ask(f"read_keys({prolog_atom(keys)})")[1] for prolog in (pack, peer)][0]
        for goal, name, unit, factor in [
            ("lookups", "Look up a subject and predicate with `rdf/3`", "µs", 1e6 / key_count),
            ("triples", "Enumerate `catalog` with `rdf/3`", "s", 1),
        ]:
            first = {"ours": pack.ask(goal), PEER: peer.ask(goal)}
            agree(goal, *(count for _, count in first.values()))
            warm = bench.in_turn({"ours": partial(seconds_of, pack, goal), PEER: partial(seconds_of, peer, goal)})
            yield Row(f"{name}, warm", unit, warm["ours"] * factor, PEER, warm[PEER] * factor)
            yield Row("… the first time", unit, first["ours"][0] * factor, PEER, first[PEER][0] * factor)
        yield Row("Resident after all that", "MB", pack.peak_megabytes(), PEER, peer.peak_megabytes())


def seconds_of(prolog: Prolog, goal: str) -> float:
    return prolog.ask(goal)[0]


def writes(bench: Bench, packs: Path) -> Iterator[Row]:
    def rate(store: str, options: str, goal: str, total: int) -> float:
        with closing(Prolog(packs, store)) as prolog:
            prolog.ask(f"attach({prolog_atom(bench.fresh('prolog-writes'))}, [{options}])")
            seconds, count = prolog.ask(goal.format(total))
        agree(goal, total, count)
        return total / seconds

    for name, options, goal, total in [
        ("`rdf_assert/4`, each a durable commit", "", "asserts({})", 5_000),
        ("… with `durability(relaxed)`", "durability(relaxed)", "asserts({})", 50_000),
        ("… in one durable transaction", "", "in_transaction(asserts({}))", 100_000),
    ]:
        stores = {store: partial(rate, store, options, goal, bench.scaled(total)) for store in ("tripledger", PEER)}
        rates = bench.in_turn(stores)
        yield Row(name, "/s", rates["tripledger"], PEER, rates[PEER], more_is_better=True)
