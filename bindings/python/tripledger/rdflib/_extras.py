"""The statements that rdflib allows and RDF does not.

These have a literal as their subject, a variable or a formula as a term, or stand in a formula of N3. Reasoners make
them too. Each is stored as one literal of JSON in a graph of its own, so that the other graphs stay valid RDF. They
are searched in one of rdflib's stores in memory.
"""

import json
from typing import Any

from rdflib import BNode, Graph, Literal, URIRef, Variable
from rdflib.graph import QuotedGraph
from rdflib.plugins.stores.memory import Memory
from rdflib.store import Store

import tripledger
from tripledger import _native

# The name of that graph, and the subject and predicate of its triples.
NAME = "urn:tripledger:rdflib"
GRAPH = tripledger.IRI(NAME)
NODE = URIRef(NAME)

_SIMPLE: dict[str, Any] = {"iri": URIRef, "blank": BNode, "variable": Variable}


class Extras:
    def __init__(self, store: Store, view: _native.View) -> None:
        self._store = store
        self.memory = Memory()
        # Each triple with its graphs, and the stored text for each of those.
        self.records: dict[Any, dict[Graph, str]] = {}
        for quad in view.quads((None, None, None, GRAPH)):
            *triple, graph = (self._decode(node) for node in json.loads(quad.object.text))
            self._remember(tuple(triple), graph, quad.object.text)

    def add(self, tx: _native.Transaction, triple: Any, graph: Graph) -> None:
        text = json.dumps([_encode(node) for node in (*triple, graph)])
        tx.add((GRAPH, GRAPH, text, GRAPH))
        self._remember(tuple(triple), graph, text)

    def _remember(self, triple: Any, graph: Graph, text: str) -> None:
        self.memory.add(triple, graph, quoted=isinstance(graph, QuotedGraph))
        self.records.setdefault(triple, {})[graph] = text

    def remove(self, tx: _native.Transaction, pattern: Any, context: Graph | None) -> None:
        for triple, _ in list(self.memory.triples(pattern, context)):
            graphs = self.records[triple]
            for graph in [it for it in graphs if (it == context if context is not None else not _is_formula(it))]:
                tx.remove((GRAPH, GRAPH, graphs.pop(graph), GRAPH))
                self.memory.remove(triple, graph)
            if not graphs:
                del self.records[triple]
        if not self.records:
            tx.drop_graph(GRAPH)

    def formulas(self) -> list[Graph]:
        return [graph for graph in self.memory.contexts() if _is_formula(graph) and self.memory.__len__(graph)]

    def _decode(self, parts: list[Any]) -> Any:
        kind, value, *rest = parts
        if kind == "literal":
            language, datatype = rest
            return Literal(value, language, datatype, normalize=False)
        if kind == "formula":
            return QuotedGraph(self._store, self._decode(value))
        if kind == "graph":
            return Graph(self._store, self._decode(value), bind_namespaces="none")
        return _SIMPLE[kind](value)


def _is_formula(graph: Graph) -> bool:
    return isinstance(graph, QuotedGraph)


def _encode(node: object) -> list[Any]:
    if isinstance(node, Literal):
        return ["literal", str(node), node.language and node.language.lower(), node.datatype]
    if isinstance(node, Graph):
        return ["formula" if _is_formula(node) else "graph", _encode(node.identifier)]
    for kind, cls in _SIMPLE.items():
        if isinstance(node, cls):
            return [kind, str(node)]
    raise TypeError(f"cannot store {node!r}, which is none of rdflib's kinds of node")
