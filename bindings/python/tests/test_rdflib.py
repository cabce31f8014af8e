"""The store for rdflib, mostly beside rdflib's own store in memory."""

import copy
import gc
import pickle
import random
import threading

import pytest
import rdflib
from rdflib import RDF, XSD, BNode, Dataset, Graph, Literal, Namespace, URIRef, Variable
from rdflib.compare import isomorphic
from rdflib.graph import QuotedGraph
from rdflib.plugins.sparql import prepareQuery
from rdflib.plugins.sparql.operators import register_custom_function, unregister_custom_function
from rdflib.store import NO_STORE, VALID_STORE

import tripledger
from tripledger.rdflib import TripledgerStore

E = Namespace("http://example.org/")
DATA = """@prefix : <http://example.org/> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
:a :p 1, 1.0e1, 007, "chat"@fr, "2024-01-01T00:00:00Z"^^xsd:dateTime ; :q [ :p 2 ] . :b :q :a ."""


def opened(path, kind=Dataset, **options):
    graph = kind(store="tripledger", **options)
    assert graph.open(str(path), create=True) == VALID_STORE
    return graph


@pytest.fixture
def dataset(tmp_path):
    dataset = opened(tmp_path / "db")
    yield dataset
    dataset.close()


@pytest.fixture
def own_engine(monkeypatch):
    """Fails a test that falls back to rdflib's engine on this store."""

    def strict(method):
        def call(*arguments, **options):
            try:
                return method(*arguments, **options)
            except NotImplementedError as error:
                pytest.fail(f"rdflib's engine was asked: {error}")

        return call

    for name in ("query", "update"):
        monkeypatch.setattr(TripledgerStore, name, strict(getattr(TripledgerStore, name)))


def test_commit_and_rollback_are_real_and_a_parse_is_one_commit(dataset):
    dataset.parse(data=DATA, format="turtle")
    ledger = dataset.store.ledger
    assert (len(dataset), len(ledger)) == (8, 0)
    assert dataset.store.commit(message="parse", author="jan") == 1
    dataset.remove((None, None, None))
    dataset.update("INSERT DATA { <a:s> <a:p> 1 }")
    assert len(dataset) == 1
    dataset.rollback()
    assert (len(dataset), ledger.count(graph=tripledger.DEFAULT_GRAPH), ledger.show().author) == (8, 8, "jan")
    assert len(Dataset(TripledgerStore(ledger.at(0)))) == 0


@pytest.mark.parametrize("kind", [Dataset, Graph, rdflib.ConjunctiveGraph])
def test_close_loses_nothing_and_the_next_run_finds_it(tmp_path, kind):
    graph = opened(tmp_path, kind)
    graph.bind("mine", E)
    graph.add((E.a, E.p, Literal(1)))
    graph.close()
    with pytest.raises(tripledger.ClosedError):
        len(graph)
    graph = opened(tmp_path, kind)
    assert list(graph.query("SELECT ?o { mine:a mine:p ?o }")) == [(Literal(1),)]
    assert "mine:a" in graph.serialize(format="turtle")
    graph.close()
    with tripledger.attach(tmp_path) as store:
        assert (store.head, store.graphs()) == (1, [tripledger.DEFAULT_GRAPH])
        assert store.prefixes().keys() - tripledger.in_memory().prefixes().keys() == {"mine"}


@pytest.mark.parametrize(("ending", "status", "kept"), [("", 0, 2), ("sys.exit()", 0, 2), ("1 / 0", 1, 1)])
def test_pending_changes_are_committed_at_exit_unless_the_program_has_crashed(python, tmp_path, ending, status, kept):
    program = f"""
        import rdflib
        def main():
            graph = rdflib.Dataset(store="tripledger")
            graph.open("db", create=True)
            graph.add((rdflib.RDF.nil, rdflib.RDF.value, rdflib.Literal(1)))
            graph.commit()
            graph.add((rdflib.RDF.nil, rdflib.RDF.value, rdflib.Literal(2)))
            if os.fork() == 0:
                sys.exit()
            os.wait()
            {ending}
        main()
    """
    assert "tripledger" not in python(program, status).stderr
    with tripledger.attach(tmp_path / "db") as store:
        assert len(store) == kept


def test_a_graph_that_is_dropped_commits(tmp_path):
    opened(tmp_path).add((E.a, E.p, E.b))
    gc.collect()
    with tripledger.attach(tmp_path) as store:
        assert len(store) == 1


def test_graphs_that_open_one_directory_share_its_pending_changes(tmp_path):
    first, second, dataset = opened(tmp_path, Graph), opened(tmp_path, Graph), opened(tmp_path)
    first.add((E.a, E.p, E.b)).add((Literal(1), E.p, E.b))
    second.add((E.c, E.p, E.d))
    assert (len(first), len(second), len(dataset.default_graph), len(dataset.store)) == (2, 1, 2, 3)
    first.close()
    with pytest.raises(tripledger.ClosedError):
        len(first)
    dataset.remove((None, None, None))
    second.rollback()
    assert (dataset.store.ledger.head, len(dataset.store)) == (1, 3)
    with pytest.raises(tripledger.LockedError):
        second.destroy(str(tmp_path))
    dataset.close()
    tripledger.attach(tmp_path).close()


def test_a_graph_that_was_dropped_without_closing_can_be_opened_again(tmp_path):
    for number in range(3):
        assert len(opened(tmp_path, Graph).add((E.a, E.p, Literal(number)))) == number + 1
    gc.collect()


@pytest.mark.parametrize("kind", [Dataset, Graph])
@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda graph: pickle.loads(pickle.dumps(graph))])
def test_a_copy_is_a_graph_of_its_own_in_memory(tmp_path, kind, duplicate):
    graph = opened(tmp_path, kind).add((E.a, E.p, BNode())).add((Literal(1), E.p, E.b))
    graph.bind("mine", E)
    other = duplicate(graph)
    assert (set(other), other.store.namespace("mine")) == (set(graph), URIRef(E))
    other.remove((None, None, None))
    other.close()
    assert len(graph) == 2
    graph.close()


def test_a_stored_literal_keeps_its_spelling_in_a_computed_column(own_engine):
    literal = Literal("1e0", datatype=XSD.double, normalize=False)
    graph = Graph(store="tripledger").add((E.a, E.p, literal))
    assert list(graph.query("SELECT (MAX(?o) AS ?x) { ?s ?p ?o }")) == [(literal,)]


def test_open_and_destroy(tmp_path):
    graph, path = Graph(store="tripledger"), tmp_path / "db"
    assert graph.open(str(path)) == NO_STORE and not path.exists()
    with pytest.raises(tripledger.ClosedError):
        graph.add((E.a, E.p, E.b))
    graph.open(str(path), create=True)
    with pytest.raises(tripledger.LockedError):
        Graph(store="tripledger").destroy(str(path))
    with pytest.raises(tripledger.NotAStoreError):
        graph.destroy(str(tmp_path))
    graph.destroy(str(path))
    assert not path.exists()


def test_what_was_added_before_open_is_kept(tmp_path):
    graph = Graph(store="tripledger").add((E.a, E.p, E.b)).add((Literal(1), E.p, E.b))
    graph.open(str(tmp_path), create=True)
    graph.close()
    graph = opened(tmp_path, Graph)
    assert set(graph) == {(E.a, E.p, E.b), (Literal(1), E.p, E.b)}
    graph.close()


def test_random_changes_give_what_the_store_in_memory_gives(tmp_path):
    chance = random.Random(3)
    resources = [E.a, E.b, URIRef("relative"), URIRef(""), URIRef("#x"), BNode("a b"), BNode("1")]
    values = [Literal(1), Literal("01", datatype=XSD.integer, normalize=False), Literal("x", lang="en-GB")]
    odd = [Literal("\ud800"), Variable("v"), Literal(""), Literal("x", datatype=URIRef("type"))]
    names = [rdflib.graph.DATASET_DEFAULT_GRAPH_ID, E.g, URIRef("bare"), BNode("g")]
    ours, theirs = opened(tmp_path, default_union=True), Dataset(default_union=True)
    committed = set()
    for _ in range(1500):
        nodes = resources + values + odd
        triple = tuple(
            chance.choice(it if chance.random() < 0.9 else nodes) for it in (resources, resources[:3], nodes)
        )
        pattern, name = tuple(it if chance.random() < 0.6 else None for it in triple), chance.choice(names)
        action, everywhere = chance.random(), chance.random() < 0.3
        for dataset in (ours, theirs):
            if action < 0.7:
                dataset.graph(name).add(triple)
            elif action < 0.9:
                (dataset if everywhere else dataset.graph(name)).remove(pattern)
            elif action < 0.91:
                dataset.remove_graph(name)
        if action > 0.98:
            ours.close()
            ours, committed = opened(tmp_path, default_union=True), set(theirs.quads())
        elif action > 0.97:
            ours.rollback()
            theirs = Dataset(default_union=True)
            theirs.addN(committed)
        assert set(ours.quads(pattern)) == set(theirs.quads(pattern))
        assert set(ours.get_context(name).triples(pattern)) == set(theirs.get_context(name).triples(pattern))
        assert (len(ours), len(ours.get_context(name))) == (len(theirs), len(theirs.get_context(name)))
    ours.close()


def test_empty_graphs_are_kept_and_a_bare_name_is_the_same_graph_everywhere(dataset):
    dataset.graph(URIRef("ro"))
    dataset.commit()
    assert {graph.identifier for graph in dataset.graphs()} == {URIRef("ro"), dataset.default_graph.identifier}
    dataset.store.ledger.load(data="<a:s> <a:p> <<( <a:s> <a:p> 1 )>>, 'x'@ar--rtl .", graph="ro")
    for triple in dataset.graph(URIRef("ro")):
        dataset.add(triple)
    dataset.commit()
    assert (len(dataset), len(dataset.store.ledger)) == (2, 4)


def test_formulas_are_kept_and_are_not_asserted(tmp_path):
    graph = opened(tmp_path, Graph).parse(data="{ ?x a <a:C> } => { ?x a <a:D> } . <a:s> a <a:C> .", format="n3")
    graph.close()
    graph = opened(tmp_path, Graph)
    (formula,) = (subject for subject in graph.subjects() if isinstance(subject, QuotedGraph))
    assert list(formula) == [(Variable("x"), RDF.type, URIRef("a:C"))]
    assert len(graph) == len(graph.query("SELECT * { ?s ?p ?o }")) == 2
    graph.store.ledger.undo()
    assert len(graph) == 0
    graph.close()


@pytest.mark.parametrize(
    ("query", "bindings"),
    [
        ("SELECT ?s ?o { ?s e:p ?o }", {}),
        ("SELECT ?s ?o { ?s e:p ?o }", {"s": E.a}),
        ("SELECT * { ?s e:p ?o }", {Variable("o"): Literal(1)}),
        ("SELECT ?s (COUNT(*) AS ?n) { ?s ?p ?o } GROUP BY ?s", {"s": E.a}),
        ("SELECT ?s { ?s e:p 1.0e1, 007, +7, '2024-01-01T00:00:00+00:00'^^xsd:dateTime } # 1e1", {}),
        ("SELECT ?o { ?s e:p ?o FILTER(?o+1 = 8 || ?o -1e0 = 0 || EXISTS { ?s e:p +02 }) }", {}),
        ("SELECT ?s ?z { ?s e:q+ ?o OPTIONAL { ?o e:none ?z } }", {}),
        ("SELECT (?o * 2e0 AS ?x) (xsd:dateTime('2020-01-01T00:00:00Z') AS ?t) { ?s e:p ?o FILTER(?o = 1) }", {}),
        (
            "SELECT ?s (SUM(?n) AS ?t) (MAX(?n) AS ?m) { ?s e:q ?o OPTIONAL { ?o e:p ?n FILTER(?n = 2) } } GROUP BY ?s",
            {},
        ),
        ("CONSTRUCT { ?s e:r ?x } { ?s e:p 2 BIND(xsd:double(2) AS ?x) }", {}),
        ("SELECT ?none { ?s e:q ?o }", {}),
        ("SELECT ?o { <bob> <#knows> ?o }", {}),
        ("ASK { ?s e:p ?o }", {"o": Literal("chat", lang="fr")}),
        ("CONSTRUCT { ?o e:r ?s } WHERE { ?s e:q ?o }", {}),
        ("DESCRIBE e:a", {}),
    ],
)
def test_our_engine_answers_as_rdflib_does(own_engine, query, bindings):
    theirs = Graph().parse(data=DATA, format="turtle").add((URIRef("bob"), URIRef("#knows"), URIRef("eve")))
    ours = Graph(store="tripledger")
    ours += theirs
    Graph(ours.store, E.other).add((E.c, E.p, Literal(1)))
    found, expected = (it.query(query, initNs={"e": E, "xsd": XSD}, initBindings=bindings) for it in (ours, theirs))
    assert (found.type, len(found), bool(found)) == (expected.type, len(expected), bool(expected))
    if found.type == "SELECT":
        assert {frozenset(row.asdict().items()) for row in found} == {
            frozenset(row.asdict().items()) for row in expected
        }
        assert {frozenset(row.items()) for row in found.bindings} == {
            frozenset(row.items()) for row in expected.bindings
        }
        assert len(found.serialize(format="json")) == len(expected.serialize(format="json"))
    elif found.type != "ASK":
        assert isomorphic(found.graph, expected.graph)


def test_queries_and_updates_see_the_graph_that_they_are_asked_of(own_engine, dataset):
    named, node = dataset.graph(E.g), BNode()
    dataset.update("INSERT DATA { e:a e:p 1 }", initNs={"e": E})
    named.update("INSERT { ?s <a:p> 2 } WHERE {}", initBindings={"s": node})
    assert list(named) == [(node, URIRef("a:p"), Literal(2))]

    def values(graph):
        return sorted(row.o.value for row in graph.query("SELECT ?o { ?s ?p ?o }"))

    assert (values(dataset), values(named), values(Dataset(dataset.store, default_union=True))) == ([1], [2], [1, 2])
    assert [row.g for row in dataset.query("SELECT ?g { GRAPH ?g { ?s ?p ?o } }", initBindings={"s": node})] == [E.g]


def test_what_only_rdflib_can_run_falls_back_to_it(dataset):
    dataset.add((E.a, E.p, Literal(2))).add((URIRef("../up"), E.q, Literal(3)))
    register_custom_function(E.twice, lambda number: Literal(2 * number.value))
    try:
        assert list(dataset.query(f"SELECT (<{E.twice}>(?o) AS ?x) {{ ?s <{E.p}> ?o }}")) == [(Literal(4),)]
    finally:
        unregister_custom_function(E.twice)
    assert list(dataset.query(prepareQuery("SELECT ?o { ?s ?p ?o }"), initBindings={"s": E.a})) == [(Literal(2),)]
    assert list(dataset.query("SELECT ?o { <../up> ?p ?o }")) == [(Literal(3),)]
    dataset.update("DROP GRAPH <a:missing>")
    with pytest.raises(Exception, match="Expected"):
        dataset.query("nonsense")


def test_threads_share_the_pending_changes_and_a_loop_may_change_its_graph(dataset):
    def write(start):
        for number in range(start, 400, 4):
            dataset.add((E.a, E.p, Literal(number)))
            if number % 25 == 0:
                dataset.commit()

    threads = [threading.Thread(target=write, args=[start]) for start in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    for subject, predicate, value in dataset.triples((None, None, None)):
        dataset.remove((subject, predicate, value)).add((E.b, predicate, value))
    assert len(dataset) == len(list(dataset.objects(E.b))) == 400
