"""Counts of terms, and what is known about a predicate."""

from dataclasses import dataclass, field
from functools import cached_property

from tripledger import _native
from tripledger._native import IRI


@dataclass(frozen=True)
class Statistics:
    """Exact numbers for a whole state. A term counts once, however many graphs use it."""

    graphs: int
    quads: int
    resources: int
    """The IRIs and blank nodes that are a subject or an object."""
    predicates: int
    literals: int


@dataclass(frozen=True)
class Predicate:
    """A predicate in one state of a store, with its number of quads and what is declared about it."""

    iri: IRI
    quads: int
    inverse: IRI | None
    """A symmetric predicate is its own inverse."""
    transitive: bool
    _view: _native.View = field(repr=False, compare=False)

    @cached_property
    def branch_factors(self) -> tuple[float, float]:
        """The average number of its quads for each subject, and for each object. This reads them all."""
        return self._view.branch_factors(self.iri)
