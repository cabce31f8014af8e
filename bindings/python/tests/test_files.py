import gzip
import io
import itertools
import sys

import pytest

import tripledger
from tripledger import DEFAULT_GRAPH, IRI, GraphChange, _display

TURTLE = '@prefix e: <http://example.org/> . e:a e:p "café" , 2 .'


def test_a_file_that_is_loaded_again_commits_only_its_changes(store, tmp_path):
    path, graph = tmp_path / "data.ttl", IRI("local:/g")
    path.write_text(TURTLE, encoding="utf-8")
    report = store.load(path, graph="g", message="first", author="jan", register_prefixes=True)
    assert (report.commit, report.graphs, report.sources) == (1, (GraphChange(graph, 2, 0),), (str(path),))
    assert (store.show().message, store.show().author, store.prefixes()["e"]) == ("first", "jan", "http://example.org/")
    assert store.load(str(path), graph="g").commit is None
    path.write_text(TURTLE.replace("2", "33"), encoding="utf-8")
    assert store.load([path], graph="g").graphs == (GraphChange(graph, 1, 1),)


@pytest.mark.parametrize(
    "source",
    [
        lambda: io.StringIO(TURTLE),
        lambda: io.BytesIO(TURTLE.encode()),
        lambda: io.BytesIO(gzip.compress(TURTLE.encode())),
        lambda: io.StringIO(
            '<?xml version="1.0" encoding="ISO-8859-1"?><r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
            '<r:Description r:about="a:a"><r:value>café</r:value></r:Description></r:RDF>'
        ),
    ],
)
def test_file_objects_of_text_and_of_bytes_are_loaded(store, source):
    store.load(source())
    assert store.count(object="café", graph=DEFAULT_GRAPH) == 1


@pytest.mark.parametrize("name", ["out.nq", "out.trig", "out.jsonld", "out.nq.gz", "out.parquet"])
def test_what_is_saved_loads_again(store, tmp_path, name):
    store.load(data=TURTLE, graph="g")
    assert store.dump(tmp_path / name) == 2
    copy = tripledger.in_memory()
    copy.load(tmp_path / name)
    assert set(copy) == set(store)


def test_file_objects_get_all_of_a_large_save(store, tmp_path):
    store.add_all((IRI("a:s"), IRI("a:p"), f"{number} " + "é€" * 100) for number in range(2000))
    text, data = io.StringIO(), io.BytesIO()
    assert store.dump(text) == store.dump(data) == 2000
    assert text.getvalue().encode() == data.getvalue()
    copy = tripledger.in_memory()
    copy.load(data=text.getvalue())
    assert set(copy) == set(store)
    with open(tmp_path / "out.rdf", "w", encoding="utf-8") as file:
        store.dump(file)
    assert (tmp_path / "out.rdf").read_text(encoding="utf-8").startswith("<?xml")


def test_a_save_that_loses_the_names_of_graphs_warns(store):
    store.load(data=TURTLE, graph="g")
    with pytest.warns(tripledger.TripledgerWarning) as warnings:
        store.dump(io.StringIO(), format="ttl")
    assert warnings[0].filename == __file__


def test_bad_statements_are_refused_with_their_place_or_skipped(store):
    text = "<a:s> <a:p> <a:o> .\n<a:s> <a:p> .\n"
    with pytest.raises(tripledger.ParseError, match="on_error='skip'") as error:
        store.load(data=text, format="nt")
    assert (error.value.line, len(store)) == (2, 0)
    report = store.load(data=text, format="nt", on_error="skip")
    assert (report.skipped, len(report.problems), len(store)) == (1, 1, 1)


def test_the_exception_of_a_file_object_or_a_callback_comes_through(store):
    class Broken(io.BytesIO):
        def read(self, size=-1):
            return super().read(size) or 1 / 0

        def write(self, data):
            raise KeyError("full")

    with pytest.raises(ZeroDivisionError):
        store.load(Broken(TURTLE.encode()))
    with pytest.raises(ZeroDivisionError):
        store.load(data=TURTLE, progress=lambda done, total: 1 / 0)
    assert store.load(data=TURTLE).commit == 1
    with pytest.raises(KeyError):
        store.dump(Broken())


def test_a_callback_that_uses_its_own_transaction_or_closes_the_store_does_not_hang(store):
    with store.transaction() as tx, pytest.raises(tripledger.TransactionError, match="callback"):
        tx.load(data=TURTLE, progress=lambda done, total: len(tx))
    with pytest.raises(tripledger.ClosedError):
        store.load(data=TURTLE, progress=lambda done, total: store.close())


def test_progress_goes_to_a_callback_or_to_a_terminal(store, tmp_path, monkeypatch):
    path, seen, terminal = tmp_path / "data.ttl", [], io.StringIO()
    size = path.write_bytes(TURTLE.encode())
    store.load(path, progress=lambda done, total: seen.append((done, total)))
    assert seen[-1] == (size, size)
    monkeypatch.setattr(_display, "QUIET_SECONDS", 0)
    monkeypatch.setattr(sys, "stderr", terminal)
    for is_terminal, graph in zip((False, True), itertools.count(), strict=False):
        terminal.isatty = lambda answer=is_terminal: answer
        store.load(path, graph=f"g{graph}")
        assert ("Loading" in terminal.getvalue()) == is_terminal
    assert terminal.getvalue().endswith(" \r")
