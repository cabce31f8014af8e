"""Commits a second."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import fluree_peer
from bench import Bench, Row, agree, run, swi_attach, swipl

BASE = "http://example.org/bench/"


def measure(bench: Bench) -> Iterator[Row]:
    count = bench.scaled(5000)
    rates = bench.in_turn(
        {
            "one": lambda: rate(bench, bench.fresh("commits"), "full", count),
            "bare": lambda: run([bench.harness, "bare", bench.fresh("bare"), count]).numbers()[0],
            "sqlite": lambda: sqlite_commits(bench.fresh("sqlite"), count),
            "many": lambda: rate(bench, bench.fresh("commits"), "full", count * 5, threads=16),
        },
        3 * bench.runs,
    )
    yield Row("Durable commits, one thread", "/s", rates["one"], "the bare disk", rates["bare"], True)
    yield Row("Durable commits, one thread", "/s", rates["one"], "SQLite", rates["sqlite"], True)
    yield Row("Durable commits, 16 threads", "/s", rates["many"], "one thread", rates["one"], True)
    if fluree_peer.is_installed():
        yield beside_fluree(bench)

    many = bench.scaled(30_000)
    contestants = {"ours": lambda: rate(bench, bench.fresh("commits"), "relaxed", many, triples=5)}
    if bench.has("swipl"):
        contestants["peer"] = lambda: swi_commits(bench.fresh("swi-commits"), many)
    rates = bench.in_turn(contestants)
    yield Row("Relaxed commits of five triples", "/s", rates["ours"], "SWI-Prolog", rates.get("peer"), True)


def beside_fluree(bench: Bench) -> Row:
    count = bench.scaled(1000)
    rates = bench.in_turn(
        {
            "ours": lambda: rate(bench, bench.fresh("commits"), "full", count),
            "peer": lambda: fluree_peer.in_new_process("commits", bench.fresh("fluree-commits"), count),
        }
    )
    return Row("Durable commits, one thread", "/s", rates["ours"], "Fluree", rates["peer"], True)


def rate(bench: Bench, db: Path, mode: str, count: int, threads: int = 1, triples: int = 1) -> float:
    return run([bench.harness, "commits", db, mode, threads, count, triples]).numbers()[0]


def sqlite_commits(directory: Path, count: int) -> float:
    directory.mkdir()
    with closing(sqlite3.connect(directory / "quads.db", isolation_level=None)) as db:
        db.executescript("""
            PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;
            CREATE TABLE quads (s, p, o, g, PRIMARY KEY (s, p, o, g)) WITHOUT ROWID;
            CREATE INDEX pos ON quads (p, o, s); CREATE INDEX osp ON quads (o, s, p);""")
        start = time.perf_counter()
        for number in range(count):
            row = (f"{BASE}item/{number}", f"{BASE}field0", f"value {number} 0", f"{BASE}g0")
            db.execute("INSERT INTO quads VALUES (?, ?, ?, ?)", row)
        seconds = time.perf_counter() - start
        agree("SQLite's rows", count, db.execute("SELECT count(*) FROM quads").fetchone()[0])
    return count / seconds


def swi_commits(db: Path, count: int) -> float:
    """Logged transactions of five triples, which SWI-Prolog never syncs."""
    triple = (
        f"atom_concat('{BASE}field', T, P), atomic_list_concat([value, N, T], ' ', O), "
        f"rdf_assert(S, P, literal(O), '{BASE}g0')"
    )
    commit = f"atom_concat('{BASE}item/', N, S), rdf_transaction(forall(between(0, 4, T), ({triple})), log(bench))"
    goals = (
        f"{swi_attach(db)}, get_time(Start)",
        f"forall(between(1, {count}, N), ({commit})), get_time(End), Seconds is End - Start",
        "rdf_statistics(triples(Triples)), format('~w ~w', [Seconds, Triples])",
    )
    seconds, triples = run(swipl(*goals)).numbers()
    agree("SWI-Prolog's triples", count * 5, triples)
    return count / seconds
