"""Uses the server at a URL through SPARQLWrapper. peers.rs has the store."""

import sys
from typing import Any

from SPARQLWrapper import SPARQLWrapper
from SPARQLWrapper.SPARQLExceptions import QueryBadFormed, Unauthorized

OBJECTS = "SELECT ?o { <s> <p> ?o } ORDER BY ?o"


def client(text: str, result: str = "json", method: str = "GET", body: str = "urlencoded") -> SPARQLWrapper:
    wrapper = SPARQLWrapper(sys.argv[1] + "sparql", returnFormat=result)
    wrapper.setMethod(method)
    wrapper.setRequestMethod(body)
    wrapper.setQuery(text)
    return wrapper


def answer(wrapper: SPARQLWrapper) -> Any:
    return wrapper.queryAndConvert()


def objects(wrapper: SPARQLWrapper) -> list[str]:
    return [row["o"]["value"] for row in answer(wrapper)["results"]["bindings"]]


def failure(wrapper: SPARQLWrapper, kind: type[Exception]) -> str:
    try:
        wrapper.query()
    except kind as error:
        return str(error)
    raise AssertionError(f"no {kind.__name__}")


def main() -> None:
    for method, body in [("GET", "urlencoded"), ("POST", "urlencoded"), ("POST", "postdirectly")]:
        assert objects(client(OBJECTS, "json", method, body)) == ["1", "2"]
    literals = answer(client(OBJECTS, "xml")).getElementsByTagName("literal")
    assert [literal.firstChild.data for literal in literals] == ["1", "2"]
    assert answer(client(OBJECTS, "csv")) == b"o\r\n1\r\n2\r\n"
    assert answer(client(OBJECTS, "tsv")) == b"?o\n1\n2\n"
    assert answer(client("ASK { <s> <p> 2 }"))["boolean"] is True
    for result in ["xml", "json-ld"]:
        assert sorted(int(o) for _, _, o in answer(client("DESCRIBE <s>", result))) == [1, 2]
    assert answer(client("CONSTRUCT WHERE { ?s ?p 1 }", "turtle")).startswith(b"<local:/s> <local:/p> ")
    assert "query:1:" in failure(client("SELECT * { ?s }"), QueryBadFormed)

    for text, body in [("é & +", "urlencoded"), ("ü", "postdirectly")]:
        update = client(f"INSERT DATA {{ <s> <p> '{text}' }}", "json", "POST", body)
        failure(update, Unauthorized)
        update.addCustomHttpHeader("Authorization", "Bearer sesame")
        update.query()
        assert text in objects(client(OBJECTS))
    for name, value, expected in [("at", "1", ["1"]), ("default-graph-uri", "local:/b", ["2"])]:
        narrowed = client(OBJECTS)
        narrowed.addParameter(name, value)
        assert objects(narrowed) == expected


if __name__ == "__main__":
    main()
