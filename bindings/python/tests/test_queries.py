import itertools
import pickle

import pytest

import tripledger
from tripledger import IRI, BlankNode, Literal

A, P = IRI("local:/a"), IRI("local:/p")
DIGITS = " ".join(f"VALUES ?{name} {{ 0 1 2 3 4 5 6 7 8 9 }}" for name in "abcdefghijkl")


@pytest.fixture
def museum():
    store = tripledger.in_memory()
    store.update("INSERT DATA { <a> <p> <b> . GRAPH <g> { <b> <p> <c> ; rdfs:label 'The Night Watch'@en } }")
    return store


def test_a_row_is_a_tuple_with_names(museum):
    result = museum.query("SELECT ?s (1 AS ?count) ?none { ?s <p> ?o } ORDER BY ?s")
    assert (result.variables, len(result), list(result)) == (("s", "count", "none"), 2, result[:])
    row = result[-2]
    assert row == (A, Literal(1), None) == (row.s, row.count, row["none"])
    assert pickle.loads(pickle.dumps(row))._asdict() == {"s": A, "count": Literal(1), "none": None}
    for wrong, error in [
        (lambda: row.other, AttributeError),
        (lambda: row["x"], KeyError),
        (lambda: result[2], IndexError),
    ]:
        with pytest.raises(error):
            wrong()


def test_ask_is_a_truth_and_construct_gives_triples(museum):
    yes, no = museum.query("ASK { ?s ?p ?o }"), museum.query("ASK { ?s <none> ?o }")
    assert [bool(yes), bool(no)] == [yes, no] == [True, False]
    assert (repr(yes), repr(no)) == ("True", "False")
    assert museum.add_all(museum.query("CONSTRUCT { ?o <q> ?s } WHERE { ?s <p> ?o }"), graph="inverse") == 2


def test_bound_values_are_terms_and_never_sparql(store):
    text, node = '" } ; DROP ALL ; #', BlankNode()
    assert store.update("INSERT DATA { ?s <p> ?text, ?n }", {"s": node, "?text": text, "n": 5}) == 1
    assert store.show().message == "INSERT DATA { ?s <p> ?text, ?n }"
    assert list(store.query("SELECT ?s { ?s <p> ?text }", {"text": text})) == [(node,)]
    assert store.query("ASK { ?s <p> ?o FILTER(?o > ?least) }", {"s": node, "least": 4.5})
    with pytest.raises(TypeError):
        store.query("ASK { ?s ?p ?o }", {"o": None})


def test_a_graph_prefixes_and_a_base_can_be_given(museum):
    def count(**options):
        return museum.query("SELECT (COUNT(*) AS ?n) { ?s e:p ?o }", prefixes={"e": "local:/"}, **options)[0].n.value

    assert (count(), count(graph="g"), count(graph="DEFAULT"), count(graph="none")) == (2, 1, 1, 0)
    museum.set_prefix("e", "http://example.org/")
    museum.update("INSERT DATA { e:s <p> 1 }", graph="e:g", base="http://base/")
    assert (IRI("http://example.org/s"), IRI("http://base/p"), 1, IRI("http://example.org/g")) in museum
    assert "local:/p" in museum.explain("SELECT * { ?s ?p ?o }", {"p": P})


def test_a_stream_gives_every_row_and_can_be_left_early(museum):
    assert len(list(itertools.islice(museum.stream(f"SELECT * {{ {DIGITS} }}"), 10_000))) == 10_000
    text = f"SELECT * {{ {DIGITS[: DIGITS.index('VALUES ?e')]} }}"
    assert sorted(museum.stream(text)) == sorted(museum.query(text))
    assert list(museum.stream("SELECT * { ?s <none> ?o }")) == []


def test_limits_and_permissions_hold(museum, tmp_path):
    with pytest.raises(TimeoutError):
        museum.query(
            f"ASK {{ {DIGITS} FILTER(?a + ?b + ?c + ?d + ?e + ?f + ?g + ?h + ?i + ?j + ?k + ?l < 0) }}", timeout=0.05
        )
    with pytest.raises(tripledger.InvalidError, match="seconds"):
        museum.query("ASK {}", timeout=-1)
    (tmp_path / "more.nt").write_text("<a:s> <a:p> <a:o> .")
    load = f"LOAD <{(tmp_path / 'more.nt').as_uri()}>"
    with pytest.raises(tripledger.InvalidError, match="allow_load=True"):
        museum.update(load)
    museum.update(load, allow_load=True)
    assert museum.count(IRI("a:s")) == 1


def test_an_update_that_misses_the_named_graphs_warns(museum):
    with pytest.warns(tripledger.TripledgerWarning, match="named graph"):
        museum.update("DELETE WHERE { ?s rdfs:label ?o }")


def test_search_finds_words(museum):
    assert [quad.object.text for quad in museum.search("watch NIGHT")] == ["The Night Watch"]
    assert len(list(museum.search("prefix(wat)", graph="g"))) == 1
    assert not list(museum.search("watch", subject=A))


def test_rules_come_from_files_and_from_text(museum, tmp_path):
    (tmp_path / "step.pl").write_text("step(X, Y) :- rdf(X, 'local:/p', Y).")
    text = "above(X, Y) :- step(X, Y). above(X, Z) :- above(X, Y), step(Y, Z)."
    result = museum.rules("above('local:/a', Z)", tmp_path / "step.pl", text=text, order_by="desc(Z)")
    assert [row.Z.value for row in result] == ["local:/c", "local:/b"]


def test_rules_find_libraries_on_a_search_path(museum, tmp_path):
    (tmp_path / "steps.pl").write_text(":- module(steps, [step/2]). step(X, Y) :- rdf(X, 'local:/p', Y).")
    assert len(museum.rules("step(X, Y)", libraries="steps", search_path=tmp_path)) == 2
    assert len(museum.rules("step(X, Y)", text=":- use_module(library(steps)).", search_path=[tmp_path])) == 2
    assert museum.rules("step(X, Y)", libraries="steps", search_path=tmp_path, select="row(Y)").variables == ("Y",)
    with pytest.raises(tripledger.Error, match="search_path="):
        museum.rules("step(X, Y)", libraries="steps")


def test_entailment_is_an_option_of_queries_rules_and_updates(museum):
    museum.update("INSERT DATA { <p> rdfs:domain <Work> }")
    text = "SELECT ?s { ?s a <Work> }"
    assert (len(museum.query(text)), len(museum.query(text, entailment="rdfs"))) == (0, 2)
    assert len(museum.rules("rdf(X, rdf:type, 'local:/Work')", entailment="rdfs")) == 2
    museum.update("INSERT { ?s a <Work> } WHERE { ?s a <Work> }", entailment="rdfs")
    assert list(museum.query(text)) == [(A,)]
    with pytest.raises(tripledger.InvalidError):
        museum.query(text, entailment="owl")


def test_statistics_count_distinct_terms_and_the_quads_of_each_predicate(museum):
    museum.add((A, P, IRI("local:/c")))
    assert museum.statistics() == tripledger.Statistics(graphs=2, quads=4, resources=3, predicates=2, literals=1)
    assert [(it.iri, it.quads) for it in museum.predicates()] == [(P, 3), (museum.parse_term("rdfs:label"), 1)]
    predicate = museum.predicate(P)
    museum.drop_graph("g")
    assert (predicate.branch_factors, museum.predicate(P).branch_factors) == ((1.5, 1.5), (2, 1))
    assert museum.predicate(A).quads == 0


def test_paths_follow_the_inverses_that_are_declared(museum):
    b, c, q = map(museum.parse_term, "bcq")
    assert list(museum.reachable(A, P).items()) == [(A, 0), (b, 1), (c, 2)]
    assert (museum.reachable(None, P, c, max_distance=1), museum.reachable(c, q)) == ({c: 0, b: 1}, {c: 0})
    museum.set_inverse(P, q)
    museum.set_transitive(q)
    assert museum.reachable(c, q, A) == {A: 2}
    declared = [(it.iri, it.inverse, it.transitive) for it in museum.predicates() if it.inverse]
    assert declared == [(P, q, False), (q, P, True)]
    museum.set_inverse(q, None)
    assert (museum.predicate(P).inverse, museum.reachable(c, q, A)) == (None, {})
    with pytest.raises(tripledger.InvalidError, match="predicate"):
        museum.reachable(A)
