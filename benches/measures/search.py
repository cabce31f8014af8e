"""The word index and paths on `wordnet`, beside SWI-Prolog's `rdf_litindex` and `rdf_reachable`."""

import random
import re
import shutil
import statistics
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass

from bench import Bench, Row, prolog_atom, run, swipl

QUESTIONS = 500

# Prints the microseconds a question in the fastest of three warm passes, and the number of answers.
PROGRAM = """
:- use_module(library(semweb/rdf_db)).
:- use_module(library(semweb/rdf_litindex)).
answer(words, Spec, Answers) :- ( rdf_find_literals(Spec, Answers) -> true ; Answers = [] ).
answer(up(P), Node, Answers) :- findall(X, rdf_reachable(Node, P, X), Answers).
answer(down(P), Node, Answers) :- findall(X, rdf_reachable(X, P, Node), Answers).
seconds(Goal, Seconds) :- get_time(Start), call(Goal), get_time(End), Seconds is End - Start.
warm(Kind, File) :-
    read_file_to_terms(File, Questions, []),
    aggregate_all(sum(N), (member(Q, Questions), answer(Kind, Q, A), length(A, N)), Answers),
    Pass = forall(member(Q, Questions), answer(Kind, Q, _)),
    aggregate_all(min(S), (between(1, 3, _), seconds(Pass, S)), Best),
    length(Questions, Count),
    format("~f ~d~n", [Best * 1e6 / Count, Answers]).
"""


@dataclass(frozen=True)
class Warm:
    """Questions of one kind, with the arguments that put them to each side."""

    title: str
    questions: list[str]
    ours: list[str]
    theirs: str


def warm_measures(bench: Bench) -> list[Warm]:
    db, dice = bench.store("wordnet"), random.Random(1)
    literals = run([bench.tripledger, "match", db, "--substring", " "]).output
    texts = [re.findall(r"\b[a-z]{5,}\b", text) for text in re.findall(r'"(.*)"', literals)]
    # Words are drawn as often as they occur, so the common ones, with long answers, are among them.
    pairs = [dice.sample(words, 2) for words in dice.choices([it for it in texts if len(it) > 1], k=QUESTIONS)]
    forms = {
        "one word": "'{0}'",
        "two words in any case": "and(case('{0}'), case('{1}'))",
        "prefix": "prefix('{0:.4}')",
        "stem": "stem('{0}')",
        "sounds and a word": "and(sounds('{0}'), '{1}')",
    }
    measures = [
        Warm(f"Warm search, {title}", [form.format(*pair) for pair in pairs], ["words"], "words")
        for title, form in forms.items()
    ]
    if not (up := bench.hierarchy()):
        return measures
    edges = [line.split() for line in run([bench.tripledger, "match", db, "-p", up]).output.splitlines()]
    for way, column in [("up", 0), ("down", 2)] if edges else []:
        nodes = [prolog_atom(edge[column].strip("<>")) for edge in dice.choices(edges, k=QUESTIONS)]
        title = f"`reachable`, {way} a hierarchy"
        measures.append(Warm(title, nodes, [way, up], f"{way}({prolog_atom(up)})"))
    return measures


def measure(bench: Bench) -> Iterator[Row]:
    db, measures = bench.store("wordnet"), warm_measures(bench)
    files = [bench.work / f"questions-{number}.pl" for number in range(len(measures))]
    for file, warm in zip(files, measures, strict=True):
        file.write_text("".join(f"{question}.\n" for question in warm.questions))
    first = measures[1].questions[0]

    def ours() -> list[float]:
        shutil.rmtree(db / "cache", ignore_errors=True)
        figures = [run([bench.tripledger, "search", db, first]).seconds for _ in range(2)]
        for file, warm in zip(files, measures, strict=True):
            figures += run([bench.harness, warm.ours[0], db, file, *warm.ours[1:]]).numbers()
        return figures

    def theirs() -> list[float]:
        program = bench.work / "search.pl"
        program.write_text(PROGRAM)
        store = bench.swi_store("wordnet")
        goals = [
            f"consult({prolog_atom(program)})",
            f"rdf_attach_db({prolog_atom(store)}, [access(read_only), silent(true)])",
            f"seconds(answer(words, {first}, _), Build), get_time(Now)",
            f"format('~f ~f~n', [Build, Now - {time.time()}])",
        ]
        goals += [f"warm({warm.theirs}, {prolog_atom(file)})" for file, warm in zip(files, measures, strict=True)]
        return run(swipl(*goals)).numbers()

    sides = [ours, theirs] if bench.has("swipl") else [ours]
    rounds = [[side() for side in sides] for _ in range(bench.runs)]
    medians = [[statistics.median(column) for column in zip(*side, strict=True)] for side in zip(*rounds, strict=True)]

    def row(title: str, unit: str, at: int, factor: float = 1) -> Row:
        peer = medians[1][at] * factor if len(medians) > 1 else None
        return Row(title, unit, medians[0][at] * factor, "SWI-Prolog", peer)

    yield row("Build the word index", "s", 0)
    yield row("First search of a new process", "ms", 1, 1000)
    for number, warm in enumerate(measures):
        answers = [side[3 + 2 * number] for side in medians]
        # Releases of the stemmer and of the sound code differ on a few words.
        if max(answers) > min(answers) * (1.02 if warm.theirs == "words" else 1):
            sys.exit(f"the answers differ for {warm.title}: {answers}")
        yield row(f"{warm.title} ({answers[0] / QUESTIONS:,.0f} answers)", "µs", 2 + 2 * number)
