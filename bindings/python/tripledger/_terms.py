"""Triples, quads and the default graph, and the types of terms."""

from __future__ import annotations

import enum
from datetime import date, time, timedelta
from decimal import Decimal
from typing import Any, Final, NamedTuple, TypeAlias

from tripledger._native import IRI, BlankNode, Literal


class DefaultGraph(enum.Enum):
    """The type of `DEFAULT_GRAPH`."""

    DEFAULT_GRAPH = "DEFAULT"

    def __repr__(self) -> str:
        return self.name

    def __str__(self) -> str:
        return self.value

    def __reduce_ex__(self, protocol: object) -> Any:
        return self.name


DEFAULT_GRAPH: Final = DefaultGraph.DEFAULT_GRAPH
DEFAULT_GRAPH.__module__ = "tripledger"


class Triple(NamedTuple):
    """A subject, a predicate and an object. As the object of another triple, it is a triple term."""

    subject: IRI | BlankNode
    predicate: IRI
    object: Term


class Quad(NamedTuple):
    """A triple in a graph."""

    subject: IRI | BlankNode
    predicate: IRI
    object: Term
    graph: GraphName = DEFAULT_GRAPH


Term: TypeAlias = IRI | BlankNode | Literal | Triple
GraphName: TypeAlias = IRI | BlankNode | DefaultGraph

# What the methods take. rdflib's nodes are strings, so `str` stands for those too.
TermLike: TypeAlias = Term | str | int | float | Decimal | date | time | timedelta | bytes | tuple[Any, Any, Any]
ResourceLike: TypeAlias = IRI | BlankNode | str
GraphLike: TypeAlias = GraphName | str
QuadLike: TypeAlias = tuple[Any, ...]
