"""Everything that reads."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from tripledger import _files, _native, _requests, _results
from tripledger._files import File, Path
from tripledger._history import Diff
from tripledger._requests import Entailment
from tripledger._results import Result, Row
from tripledger._statistics import Predicate, Statistics
from tripledger._terms import GraphLike, GraphName, Quad, QuadLike, ResourceLike, Term, TermLike


class View:
    """One state of a store, from `Store.view` or `Store.at`. It never changes, and it outlives its store.

    A `Store` and a `Transaction` are views too, which show their latest state at each call.
    """

    def __init__(self, view: _native.View) -> None:
        self._frozen = view

    def _view(self) -> _native.View:
        return self._frozen

    def __repr__(self) -> str:
        return f"<tripledger.View after commit {self.head}>"

    def __reduce__(self) -> Any:
        raise TypeError(f"cannot pickle a {type(self).__name__}; pass the store's path, and attach it there")

    @property
    def head(self) -> int:
        """The number of the last commit. It is 0 for a new store, and for one in memory."""
        return self._view().commit()

    def view(self) -> View:
        """The state as it is now, frozen. This copies nothing."""
        return View(self._view())

    def quads(
        self,
        subject: ResourceLike | None = None,
        predicate: ResourceLike | None = None,
        object: TermLike | None = None,
        graph: GraphLike | None = None,
    ) -> Iterator[Quad]:
        """The quads that match, where `None` matches anything. Later writes do not change the iteration."""
        return self._view().quads((subject, predicate, object, graph))

    def count(
        self,
        subject: ResourceLike | None = None,
        predicate: ResourceLike | None = None,
        object: TermLike | None = None,
        graph: GraphLike | None = None,
    ) -> int:
        """The number of quads that match. It comes from the indexes, so the quads are not visited."""
        return self._view().count((subject, predicate, object, graph))

    def __iter__(self) -> Iterator[Quad]:
        return self.quads()

    def __len__(self) -> int:
        return self.count()

    def __contains__(self, quad: QuadLike) -> bool:
        """Whether a quad is there. A triple may be in any graph."""
        if not isinstance(quad, tuple | list) or len(quad) not in (3, 4):
            raise TypeError(f"{quad!r} is no quad; give a tuple of three terms, and perhaps a graph")
        return self.count(*quad) > 0

    def graphs(self) -> list[GraphName]:
        """The names of all graphs, also of empty ones. `DEFAULT_GRAPH` is among them once it has been used."""
        return self._view().graphs()

    def prefixes(self) -> dict[str, str]:
        """Each alias with its namespace. Queries can use them without declaring them."""
        return self._view().prefixes()

    def tags(self) -> dict[str, int]:
        """Each tag with the number of the commit that it names."""
        return self._view().tags()

    def parse_term(self, text: str) -> Term:
        """Reads a term as the command line does, such as `rdfs:label`, `"text"@en` or the bare name `ro`."""
        return self._view().parse_term(text)

    def search(
        self,
        words: str,
        *,
        subject: ResourceLike | None = None,
        predicate: ResourceLike | None = None,
        graph: GraphLike | None = None,
    ) -> Iterator[Quad]:
        """The quads whose object has all these words, or meets a spec such as `and(night, prefix(wat))`."""
        return self._view().search(words, (subject, predicate, None, graph))

    def reachable(
        self,
        subject: ResourceLike | None = None,
        predicate: ResourceLike | None = None,
        object: TermLike | None = None,
        graph: GraphLike | None = None,
        *,
        max_distance: int | None = None,
    ) -> dict[Term, int]:
        """Each term that the predicate leads to from the subject, nearest first, with the fewest steps to it.

        Given only an object, it goes backwards from there. Given both, it finds just the object, if a path leads to
        it. A step can also take a subproperty, or the inverse that `set_inverse` has declared.
        """
        return dict(self._view().reachable((subject, predicate, object, graph), max_distance))

    def statistics(self) -> Statistics:
        """Counts the distinct terms. This reads all of them."""
        return Statistics(*self._view().statistics())

    def predicate(self, iri: ResourceLike) -> Predicate:
        """What is known about a predicate, even if no quad has it."""
        view = self._view()
        return Predicate(*view.predicate(iri), view)

    def predicates(self) -> list[Predicate]:
        """Every predicate that is used or declared, the commonest first."""
        view = self._view()
        return sorted((Predicate(*parts, view) for parts in view.predicates()), key=lambda it: -it.quads)

    def query(
        self,
        text: str,
        bindings: Mapping[str, TermLike] | None = None,
        *,
        graph: GraphLike | None = None,
        prefixes: Mapping[str, object] | None = None,
        base: str | None = None,
        entailment: Entailment = None,
        timeout: float | None = None,
        memory: int | None = None,
        allow_service: bool = False,
    ) -> Result:
        """Answers a SPARQL query in full.

        `bindings` gives values to variables, and they need no escaping. Patterns outside `GRAPH` see the union of
        all graphs, or else `graph`. With `entailment`, they also match what follows from the schema. `timeout` is in
        seconds. `memory` is in bytes, and does not count the result.
        """
        view, running = self._view(), _requests.running(True, entailment, timeout, memory, allow_service)
        answer = view.query(text, _requests.parsing(bindings, prefixes, base, graph), running, False)
        return Result(*answer, view.prefixes())

    def stream(
        self,
        text: str,
        bindings: Mapping[str, TermLike] | None = None,
        *,
        graph: GraphLike | None = None,
        prefixes: Mapping[str, object] | None = None,
        base: str | None = None,
        entailment: Entailment = None,
        timeout: float | None = None,
        memory: int | None = None,
        allow_service: bool = False,
    ) -> Iterator[Row]:
        """As `query`, but finds the rows while they are read, and keeps none. Dropping the iterator stops it."""
        parsing = _requests.parsing(bindings, prefixes, base, graph)
        running = _requests.running(True, entailment, timeout, memory, allow_service)
        return _results.stream(*self._view().query(text, parsing, running, True))

    def explain(
        self,
        text: str,
        bindings: Mapping[str, TermLike] | None = None,
        *,
        graph: GraphLike | None = None,
        prefixes: Mapping[str, object] | None = None,
        base: str | None = None,
        entailment: Entailment = None,
    ) -> str:
        """The plan by which `query` would answer, as lines for people to read."""
        running = _requests.running(True, entailment, allow_service=True)
        return self._view().explain(text, _requests.parsing(bindings, prefixes, base, graph), running)

    def rules(
        self,
        goal: str,
        program: Path | Iterable[Path] = (),
        *,
        text: str | None = None,
        libraries: str | Iterable[str] = (),
        search_path: Path | Iterable[Path] = (),
        expand: bool = False,
        select: str | None = None,
        construct: str | None = None,
        distinct: bool = False,
        order_by: str | Iterable[str] = (),
        limit: int | None = None,
        offset: int = 0,
        entailment: Entailment = None,
        timeout: float | None = None,
        memory: int | None = None,
        allow_service: bool = False,
    ) -> Result:
        """Answers a goal of sparqlprog, with the rules in the files of `program` and those in `text`.

        `libraries` names those to use, such as `sparqlprog/ontologies/uniprot`. They and all imports of `library(…)`
        are sought in `search_path`, and then where the command seeks them. With `expand`, SWI-Prolog runs the
        `term_expansion` of the rules, so you must trust them. `select` is a term whose variables are the columns.
        """
        question = {
            "goal": goal,
            "files": _listed(program),
            "libraries": _listed(libraries),
            "search_path": _listed(search_path),
            "text": text,
            "expand": expand,
            "select": select,
            "construct": construct,
            "distinct": distinct,
            "order_by": _listed(order_by),
            "limit": limit,
            "offset": offset,
        }
        view, running = self._view(), _requests.running(True, entailment, timeout, memory, allow_service)
        return Result(*view.rules(question, running), view.prefixes())

    def dump(
        self,
        target: File,
        *,
        format: str | None = None,
        graph: GraphLike | None = None,
        base: str | None = None,
        canonical: bool = False,
    ) -> int:
        """Writes all graphs or one to a path or a file object, and returns the number of triples.

        A path is replaced whole or not at all. Unless `format` is given, the file's extension tells it, and
        otherwise it is N-Quads. `canonical` gives the same bytes for data that differs only in blank nodes' labels.
        """
        saving = {"graph": graph, "format": format, "base": base, "canonical": canonical, "name": None}
        if isinstance(target, str | os.PathLike):
            return self._view().dump(os.fspath(target), saving)
        return self._view().dump(_files.writer(target), {**saving, "name": _files.name_of(target)})

    def diff_to(self, other: View) -> Diff:
        """What turns this state into the other, which may be one of another store."""
        if not isinstance(other, View):
            raise TypeError(f"cannot make a diff to a {type(other).__name__}; give a View, such as store.at(when)")
        view = self._view()
        return Diff(view.diff(other._view()), view.prefixes())


def _listed(one_or_more: Path | Iterable[Path]) -> list[Path]:
    return [one_or_more] if isinstance(one_or_more, str | os.PathLike) else list(one_or_more)
