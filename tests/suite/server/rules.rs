use super::http::Request;
use super::{Served, sample};

fn ask(served: &Served, fields: &[(&str, &str)]) -> Request {
    let encoded = |text: &str| String::from_iter(text.bytes().map(|it| format!("%{it:02X}")));
    let form =
        Vec::from_iter(fields.iter().map(|(name, value)| format!("{name}={}", encoded(value))));
    served.request("POST", "/rules").body("application/x-www-form-urlencoded", form.join("&"))
}

#[test]
fn a_goal_is_answered_with_its_program() {
    let shell = sample();
    let served = Served::new(&shell, &[]);
    let program = ("program", "n(X) :- rdf(s,p,X). n(Y) :- n(X), X < 3, Y is X + 1.");
    let csv = |fields: &[_]| ask(&served, fields).header("Accept", "text/csv").expect(200).body;
    assert_eq!(
        csv(&[program, ("goal", "n(X)"), ("order-by", "desc(X)"), ("limit", "2")]),
        "X\r\n3\r\n2\r\n"
    );
    assert_eq!(csv(&[("goal", "rdf(s,p,X)"), ("at", "1")]), "X\r\n1\r\n");
    assert_eq!(served.get("/rules?goal=rdf(s,p,2)").expect(200).json()["boolean"], true);
    let triples =
        ask(&served, &[("goal", "rdf(S,p,1)"), ("construct", "rdf(S,q,o)")]).expect(200).body;
    assert_eq!(triples, "<local:/s> <local:/q> <local:/o> .\n");
    let query =
        ask(&served, &[("goal", "rdf(s,p,X), X > 1"), ("compile", "true")]).expect(200).body;
    assert_eq!(served.rows(&query), "2");
}

#[test]
fn a_program_stays_within_what_the_server_allows() {
    let shell = sample();
    let file = shell.write("other.pl", "other(1).");
    let served = Served::new(&shell, &["--timeout", "1"]);
    let import = format!(":- use_module('{}').", file.display());
    let refusal = ask(&served, &[("program", &import), ("goal", "other(X)")]).expect(400).body;
    assert!(refusal.contains("program:1:15: this program cannot read files"), "{refusal}");
    let service = format!("service('http://{}/sparql', rdf(S,P,O))", served.address);
    ask(&served, &[("goal", &service)]).expect(403);
    ask(&served, &[("program", "n(0). n(Y) :- n(X), Y is X + 1."), ("goal", "n(X)")]).expect(504);
    served.get("/rules").expect(400);
}

#[test]
fn clients_use_the_rules_and_libraries_that_the_server_was_given() {
    let shell = sample();
    shell.write("own.pl", "value(X) :- rdf(s,p,X).");
    shell.write("libraries/more.pl", ":- module(more, [big/1]). big(X) :- X > 1.");
    let served = Served::new(&shell, &["--program", "own.pl", "--rules-path", "libraries"]);
    let csv = |fields: &[_]| ask(&served, fields).header("Accept", "text/csv");
    let program = ("program", ":- use_module(library(more)). value(7).");
    let fields = [program, ("goal", "value(X), big(X), Y = a"), ("select", "X"), ("order-by", "X")];
    assert_eq!(csv(&fields).expect(200).body, "X\r\n2\r\n7\r\n");
    // One client's rules are gone with its request.
    assert_eq!(csv(&[("goal", "value(X), X > 1")]).expect(200).body, "X\r\n2\r\n");
    shell.write("secret.pl", "secret(1).");
    let outside = ("program", ":- use_module(library('../secret')).");
    assert!(csv(&[outside, ("goal", "secret(X)")]).expect(400).body.contains("unknown predicate"));
}

#[test]
fn no_client_makes_the_server_run_prolog() {
    let shell = sample();
    shell.write("own.pl", "size(A,N) :- pre(atom_length(A,N)).");
    let served = Served::new(&shell, &["--program", "own.pl", "--expand"]);
    let hook = ("program", "term_expansion(make(X), made(X)). make(1).");
    for goal in ["size(abc,N)", "pre(atom_length(abc,N))", "made(N)"] {
        ask(&served, &[hook, ("goal", goal)]).expect(400);
    }
}

#[test]
fn every_route_that_matches_patterns_takes_an_entailment() {
    let shell = sample();
    shell.run(&["update", "db", "INSERT DATA { <p> rdfs:subPropertyOf <q> }"]).ok();
    let served = Served::new(&shell, &["--writable"]);
    let query = "sparql?query=ASK%7B%3Cs%3E%3Cq%3E2%7D";
    for (route, expected) in [
        (format!("/{query}"), false),
        (format!("/{query}&entailment=none"), false),
        (format!("/{query}&entailment=rdfs"), true),
        (format!("/at/2/{query}&entailment=rdfs"), false),
        ("/rules?goal=rdf(s,q,2)&entailment=rdfs".to_owned(), true),
    ] {
        assert_eq!(served.get(&route).expect(200).json()["boolean"], expected, "{route}");
    }
    let plain = served.get(&format!("/{query}")).expect(200).etag();
    served.get(&format!("/{query}&entailment=rdfs")).header("If-None-Match", &plain).expect(200);
    assert!(
        served.get(&format!("/{query}&entailment=owl")).expect(400).body.contains("rdfs or none")
    );
    assert!(served.get("/sparql").expect(200).body.contains("/entailment/Simple>"));
    let description = served.get("/sparql?entailment=rdfs").expect(200).body;
    assert!(
        description.contains("/entailment/RDFS>")
            && description.contains("/sparql?entailment=rdfs>")
    );

    let insert = |n| format!("INSERT {{ <s> <r> {n} }} WHERE {{ GRAPH ?g {{ <s> <q> 1 }} }}");
    served
        .request("POST", "/sparql?entailment=rdfs")
        .body("application/sparql-update", insert(1))
        .expect(204);
    let url = format!("http://{}", served.address);
    let run = |words: &[&str]| {
        let mut command = shell.command(&[words, &["--entailment", "rdfs"]].concat());
        crate::support::Run::from(command.env("NO_PROXY", "*").output().unwrap()).ok()
    };
    run(&["update", &url, &insert(2)]);
    assert_eq!(served.rows("SELECT ?n { <s> <r> ?n } ORDER BY ?n"), "1 2");
    assert_eq!(run(&["query", &format!("{url}/sparql"), "ASK { <s> <q> 2 }"]), "true\n");
}
