"""Every public method, with arguments that make no sense."""

import inspect
import io
import itertools
import math
import random
import warnings
from datetime import datetime

import pytest

import tripledger
from tripledger import DEFAULT_GRAPH, IRI, BlankNode, Literal

A = IRI("local:/a")
# No text here is a URL, or a path outside the current folder.
TEXTS = ["", "x", "\0", "\ud800", "é" * 300, "HEAD~99", "-1", "9" * 30, "_:", "<", "?", "ttl", "rdfs", "rdf(S, P, O)"]
REQUESTS = ["SELECT * { ?x ?x ?x }", "ASK { GRAPH ?x {} }", "INSERT DATA { ?x <p> ?x }", "<a> <p> 1 ."]
NUMBERS = [0, 1, -1, True, 2**32, 2**63 - 1, 2**64 - 1, 10**30, 0.5, 1e300, math.inf, math.nan]
TERMS = [A, BlankNode("b"), Literal("x", language="en"), DEFAULT_GRAPH, datetime.min, datetime.max, b"\xff"]
OTHERS = [None, object(), (), (A, A, A), (A, A, (A, A, 1)), (1, 2, 3, 4), [(A, A, A)], [None], {"": ""}, {1: 2}]
VALUES = [*TEXTS, *REQUESTS, *NUMBERS, *TERMS, *OTHERS, *({"x": term} for term in TERMS)]
METHODS = [name for name, _ in inspect.getmembers(tripledger.Store, inspect.isfunction) if name[0] != "_"]


@pytest.mark.parametrize("name", [name for name in METHODS if name != "close"])
def test_any_arguments_give_a_result_or_an_ordinary_exception(store, tmp_path, monkeypatch, name):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    store.update("INSERT DATA { <a> <a> <a>, 'x' }")
    chance, method = random.Random(name), getattr(store, name)
    parameters = inspect.signature(method).parameters.values()
    for _ in range(150 if parameters else 1):
        values = [*VALUES, io.BytesIO(), store.view()]
        chosen = [it for it in parameters if it.default is it.empty or chance.random() < 1.5 / len(parameters)]
        arguments = {it.name: chance.choice(values) for it in chosen}
        if "text" in arguments and chance.random() < 0.7:
            arguments["text"] = chance.choice(REQUESTS)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", tripledger.TripledgerWarning)
                result = method(**arguments)
            repr(result)
            if isinstance(result, tripledger.Transaction):
                result.rollback()
            elif name in ("quads", "search", "stream", "log"):
                list(itertools.islice(result, 10))
        except (tripledger.Error, TypeError, ValueError, OverflowError) as error:
            assert not isinstance(error, tripledger.InternalError), arguments
    assert store.check() == []
