//! Values, prefixes and a default graph that are given to the parser beside the text.

use tripledger::oxrdf::{BlankNode, Literal, Term};
use tripledger::sparql::{Options, Parser};
use tripledger::{Error, Store};

use super::store;
use crate::support::{contents, iri, set};

const DATA: &str = "<a> <p> 1, 2 ; <q> 3 . <b> <p> 4 . <g> { <c> <p> 5 }";

fn rows(store: &Store, parser: &Parser, query: &str) -> String {
    let answer = parser.query(query).unwrap().run(&store.view(), &Options::new()).unwrap();
    let text = |cell: Option<Term>| match cell {
        Some(Term::Literal(literal)) => literal.value().to_owned(),
        Some(other) => other.to_string().replace("<local:/", "").replace('>', ""),
        None => "-".to_owned(),
    };
    let rows = answer.into_solutions().unwrap().map(|row| row.unwrap().into_values());
    let mut rows =
        Vec::from_iter(rows.map(|row| Vec::from_iter(row.into_iter().map(text)).join(" ")));
    rows.sort();
    rows.join("|")
}

fn update(store: &Store, parser: &Parser, text: &str) {
    store.transaction(|tx| parser.update(text)?.run(tx, &Options::new())).unwrap();
}

#[test]
fn a_parameter_has_its_value_in_every_part_of_a_query() {
    let parser = Parser::new().bind("s", iri("a")).bind("p", iri("p")).bind("g", iri("g"));
    let (store, parser) = (store(DATA), parser.bind("n", Literal::from(1)));
    for (query, expected) in [
        ("SELECT ?o { ?s ?p ?o }", "1|2"),
        ("SELECT ?s ?o { $s <q> ?o }", "a 3"),
        ("SELECT * { ?s <q> ?o }", "a 3"),
        ("SELECT ?n {}", "1"),
        ("SELECT ?o { GRAPH ?g { ?x ?p ?o } }", "5"),
        ("SELECT ?o { ?s ?p ?o { FILTER(BOUND(?n)) } FILTER(?o > ?n) }", "2"),
        ("SELECT ?c { { SELECT (COUNT(*) AS ?c) { ?s ?y ?z } } }", "3"),
        ("SELECT ?s (SUM(?o) + ?n AS ?t) { ?s ?p ?o }", "a 4"),
        ("SELECT ?s (COUNT(*) AS ?c) { ?s <none> ?o } GROUP BY ?s", ""),
        ("SELECT ?x { ?x ?p ?o } GROUP BY ?x HAVING(COUNT(*) > ?n) ORDER BY ?n", "a"),
        ("SELECT ?o { ?s ?p ?o MINUS { ?s <q> ?other } }", ""),
        ("SELECT ?o { <b> <p> ?o MINUS { ?s <q> ?other } }", "4"),
        ("SELECT ?o { ?s ?p ?o FILTER NOT EXISTS { ?s <q> ?n } }", "1|2"),
    ] {
        assert_eq!(rows(&store, &parser, query), expected, "{query}");
    }
}

#[test]
fn a_parameter_is_never_read_as_sparql() {
    let (store, text) = (Store::in_memory(), "\" } ; DROP ALL ; #");
    let parser = Parser::new().bind("text", Literal::from(text));
    update(&store, &parser, "INSERT DATA { <a> <p> ?text }");
    assert_eq!(rows(&store, &Parser::new(), "SELECT ?o { ?s ?p ?o }"), text);
}

#[test]
fn a_given_blank_node_is_the_one_in_the_store() {
    let store = Store::in_memory();
    let parser = Parser::new().bind("b", BlankNode::new_unchecked("one"));
    update(&store, &parser, "INSERT DATA { ?b <p> 1 . _:one <p> 2 . GRAPH ?b { <a> <q> ?b } }");
    update(&store, &parser, "INSERT { ?b <r> <<( ?b <p> ?o )>> } WHERE { ?b <p> ?o }");
    assert_eq!(rows(&store, &parser, "SELECT ?b ?o { ?b <p> ?o FILTER isBlank(?b) }"), "_:one 1");
    assert_eq!(rows(&store, &parser, "SELECT ?o { ?x <p> ?o FILTER(?x = ?b) }"), "1");
    assert_eq!(rows(&store, &parser, "SELECT ?x { ?x <r> <<( ?b <p> 1 )>> }"), "_:one");
    assert_eq!(rows(&store, &parser, "SELECT ?o { GRAPH ?b { ?x ?y ?o } }"), "_:one");
    update(&store, &parser, "DELETE DATA { ?b <p> 1 . GRAPH ?b { <a> <q> ?b } }");
    assert_eq!(rows(&store, &parser, "SELECT ?o { ?x <p>|<q> ?o }"), "2");
}

#[test]
fn a_parameter_that_cannot_stand_where_it_is_used_is_a_syntax_error() {
    let parser = Parser::new().bind("n", Literal::from(1));
    for (query, column) in
        [("ASK { ?s ?n ?o }", 10), ("ASK { BIND(2 AS ?n) }", 17), ("ASK { VALUES ?n { 2 } }", 14)]
    {
        let Err(Error::Syntax(error)) = parser.query(query) else { panic!("{query} was taken") };
        assert_eq!(error.column(), column, "{error}");
    }
    assert!(parser.update("INSERT DATA { ?n <p> <o> }").is_err());
    assert!(parser.update("INSERT DATA { <s> <p> ?other }").is_err());
}

#[test]
fn a_given_graph_stands_for_the_default_graph() {
    let store = store(DATA);
    let parser = Parser::new().graph(iri("g")).prefix("e", "local:/");
    assert_eq!(rows(&store, &parser, "SELECT ?o { ?s e:p ?o }"), "5");
    assert_eq!(rows(&store, &parser, "SELECT ?o FROM <none> { ?s ?p ?o }"), "");

    let (store, parser) = (Store::in_memory(), Parser::new().graph(BlankNode::new_unchecked("g")));
    update(&store, &parser, "CLEAR DEFAULT ; INSERT DATA { <a> <p> <b>, <c>, <d> }");
    update(&store, &parser, "DELETE DATA { <a> <p> <b> } ; DELETE WHERE { ?s ?p <c> }");
    update(&store, &parser, "INSERT { ?o ?p ?s } WHERE { ?s ?p ?o }");
    assert_eq!(rows(&store, &parser, "SELECT ?g ?s { ?s ?p ?o GRAPH ?g {} }"), "_:g a|_:g d");
    update(&store, &parser, "MOVE DEFAULT TO <h>");
    assert_eq!(contents(&store.view()), set(["a p d h", "d p a h"]));
}
