"""The options of SPARQL, as the native module takes them."""

from collections.abc import Mapping
from typing import Any, Literal, TypeAlias

from tripledger._terms import GraphLike, TermLike

Entailment: TypeAlias = Literal["rdfs"] | None


def parsing(
    bindings: Mapping[Any, TermLike] | None,
    prefixes: Mapping[str, object] | None,
    base: object,
    graph: GraphLike | None,
) -> dict[str, Any]:
    return {
        "bindings": dict(bindings or {}),
        "prefixes": {alias: str(namespace) for alias, namespace in dict(prefixes or {}).items()},
        "base": None if base is None else str(base),
        "graph": graph,
    }


def running(
    union: bool,
    entailment: Entailment = None,
    timeout: float | None = None,
    memory: int | None = None,
    allow_service: bool = False,
    allow_load: bool = False,
    warns: bool = True,
    skips_unbound: bool = False,
) -> dict[str, Any]:
    return {
        "union": union,
        "entailment": entailment,
        "timeout": timeout,
        "memory": memory,
        "allow_service": allow_service,
        "allow_load": allow_load,
        "warns": warns,
        "skips_unbound": skips_unbound,
    }
