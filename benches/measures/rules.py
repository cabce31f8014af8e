"""The closure of a hierarchy by a recursive rule, beside SWI-Prolog with tabling."""

from collections.abc import Iterator
from functools import partial

from bench import Bench, Row, agree, prolog_atom, run, swi_attach, swipl


def measure(bench: Bench) -> Iterator[Row]:
    if predicate := bench.hierarchy():
        up = prolog_atom(predicate)
        yield closure(bench, "left", up, f"above(X, Y), rdf(Y, {up}, Z)")
        yield closure(bench, "right", up, f"rdf(X, {up}, Y), above(Y, Z)")


def closure(bench: Bench, side: str, up: str, step: str) -> Row:
    """Ours is a whole process that prints every pair. SWI-Prolog only counts them, once it has attached."""
    program = bench.fresh("closure.pl")
    program.write_text(f":- table above/2.\nabove(X, Y) :- rdf(X, {up}, Y).\nabove(X, Z) :- {step}.\n")
    counts: list[int] = []

    def ours() -> float:
        done = run([bench.tripledger, "rules", bench.store("wordnet"), "above(X, Y)", "--program", program])
        counts.append(done.output.count("\n") - 1)
        return done.seconds

    def theirs(attach: str) -> float:
        timed = "get_time(Start), aggregate_all(count, above(_, _), Count), get_time(End), Seconds is End - Start"
        show = "format('~w ~w', [Count, Seconds])"
        count, seconds = run(swipl(attach, f"consult({prolog_atom(program)})", timed, show)).numbers()
        counts.append(int(count))
        return seconds

    contestants = {"ours": ours}
    if bench.has("swipl"):
        contestants["peer"] = partial(theirs, swi_attach(bench.swi_store("wordnet")))
    times = bench.in_turn(contestants)
    agree("the closure", *counts)
    title = f"Closure by a {side}-recursive rule, {counts[0]:,} pairs"
    return Row(title, "s", times["ours"], "SWI-Prolog, tabled", times.get("peer"))
