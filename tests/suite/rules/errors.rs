use tripledger::Error;
use tripledger::rules::{Program, Question};
use tripledger::sparql::Options;
use tripledger::term::Prefixes;

use super::{program, view};
use crate::sparql::endpoint::Endpoint;

fn failure(rules: &str, goal: &str) -> Error {
    let run = |it: Program| it.run(&Question::new(goal), &view(""), &Options::new());
    Program::new().read("r.pl", rules).and_then(run).expect_err(goal)
}

#[test]
fn an_error_names_its_place_and_cause() {
    let cases = [
        (
            "parent(X) :- rdf(X,p,_).",
            "rdf(X,p,Y), parnet(X)",
            "goal:1:13: unknown predicate parnet/1; did you mean parent/1?",
        ),
        (
            "p(X) :-\n  rdf(X,p,_),\n  rdf(X,p).",
            "p(X)",
            "r.pl:3:3: unknown predicate rdf/2; did you mean rdf/3?",
        ),
        ("", "rdf(X,rdfz:label,Y)", "goal:1:7: unknown prefix `rdfz`"),
        (
            "",
            "rdf(X,rdf:type,owl:Class)",
            "goal:1:20: a name that starts with a capital needs quotes",
        ),
        ("", "X is ucaze(1)", "goal:1:6: unknown function ucaze/1; did you mean ucase/1?"),
        ("", "service(dbp,rdf(X,p,Y))", "goal:1:9: unknown endpoint dbp"),
        ("p(X,Y) :- rdf(X,p,_).", "p(A,B)", "r.pl:1:5: unsafe variable: Y "),
        ("p(X) :- rdf(X,p,_), Y > 1.", "p(A)", "r.pl:1:23: unsafe variable: Y "),
        (r"p(X) :- \+ rdf(X,p,_).", "p(X)", "r.pl:1:9: unsafe variable: X "),
        ("p(X,Y) :- p(X,_).", "p(a,B)", "r.pl:1:5: unsafe variable: Y "),
        ("", r"\+ rdf(X,p,o)", "goal:1:8: unsafe variable: X "),
        ("", "aggregate(sum(A),rdf(_,p,_),N)", "goal:1:11: unsafe variable: A "),
        (
            "p(X) :- rdf(X,p,_), \\+ q(X).\nq(X) :- p(X).",
            "q(X)",
            "r.pl:1:24: negation through recursion: q/1",
        ),
        ("p(N) :- aggregate(count(X),p(X),N).", "p(N)", "r.pl:1:28: aggregate through recursion"),
        ("% é\np(X) :- rdf(X,'é',_), !.", "p(X)", "r.pl:2:23: the cut (!) is not supported"),
        ("", "(rdf(X,p,_) -> true ; true)", "goal:1:13: `->` is not supported"),
        ("", "findall(X,rdf(X,p,_),L)", "goal:1:1: Prolog's findall/3 is not supported"),
        ("p(f(X)) :- rdf(X,p,_).", "p(Y)", "r.pl:1:3: expected an IRI, a literal or a variable"),
        ("p(a).\np(b", "p(X)", "r.pl:2:4: expected `,` or `)`"),
        ("rdf(a,b,c).", "true", "r.pl:1:1: rdf/3 is built in"),
        ("", "rdf(X,p,Y), unheard_of(X)", "goal:1:13: unknown predicate unheard_of/1"),
        ("", "rdf_reachable(a,p,X,inf,N)", "goal:1:21: expected a number of steps, up to 32"),
        ("", "rdf_find_literal(case(W),L)", "goal:1:23: expected a word, not a variable"),
        ("", "rdf(X,p,literal(near(a),_))", "goal:1:17: expected a way to match"),
        (":- op(1300, xfx, a).", "true", "r.pl:1:4: expected op(Priority, Type, Name)"),
        (":- use_module(library(a)).\np :- {|x. q.", "true", "r.pl:2:13: expected `|}`"),
        (":- if(true).\np(1).", "true", "r.pl:1:1: this `if` has no `endif`"),
        (":- use_module(other).", "true", "r.pl:1:15: this program cannot read files"),
    ];
    let wrong = cases.iter().map(|(rules, goal, start)| (failure(rules, goal).to_string(), start));
    let wrong = Vec::from_iter(wrong.filter(|(message, start)| !message.starts_with(**start)));
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn what_cannot_be_followed_stops_only_the_goals_that_use_it() {
    let cases = [
        ("bad(D) :- D = card{name: 1}.", "dicts are not supported"),
        ("bad(X) :- rdf(D,p,_), X = D.name.", "dicts are not supported"),
        ("bad(X) :- X = {|html||<p>a. b</p>|}.", "quasi quotations are not supported"),
        ("bad(1). bad(X) => rdf(X,p,_).", "`=>` is not supported"),
        ("bad(X) :- words(X,_). words --> [a].", "`-->` is not supported"),
        (":- table far(_,min). far(a,1). bad(X) :- far(X,_).", "a table with modes"),
        ("bad(1). :- if(odd). bad(2). :- endif.", "only Prolog can tell"),
        ("bad(1). :- forall(member(X,[2]), assertz(bad(X))).", "may assert or retract bad/1"),
        (":- dynamic bad/1. fill :- assertz(bad(1)). :- fill.", "may assert or retract bad/1"),
        (":- use_module(library(sums)). bad(1). bad(X) :- X #= 2.", "a missing library may"),
        ("term_expansion(make(X), bad(X)). make(1).", "term_expansion is not run"),
        ("bad(X) :- pre(atom_length(abc,X)).", "only from a trusted file"),
    ];
    for (rules, cause) in cases {
        let rules = format!("{rules}\ngood(1).");
        super::check(&rules, &[("good(X)", "1")]);
        let message = failure(&rules, "bad(X)").to_string();
        assert!(message.contains(cause), "{rules}: {message}");
    }
}

#[test]
fn what_is_left_out_gives_a_warning() {
    let cases = [
        (":- initialization(main).", "true", "rules.pl:1:19: the directive main/0 is not run"),
        (":- use_module(library(a), [b]).", "true", "rules.pl:1:28: this is no Name/Arity"),
        ("goal_expansion(a, b).", "true", "goal_expansion is not applied"),
        ("term_expansion(a, p(2)).\np(1). a.", "p(X)", "rules.pl:2:7: term_expansion is not run"),
        (
            ":- use_module(library(more)). :- multifile p/1. p(1).",
            "p(X)",
            "p/1 may lack clauses, since library(more) is not on the search path",
        ),
        (":- use_module(library(more)). :- multifile p/1.", "p(X)", "p/1 may lack clauses"),
    ];
    for (rules, goal, part) in cases {
        let found = super::warnings(&program(rules), goal);
        assert!(matches!(&found[..], [one] if one.contains(part)), "{rules}: {found:?}");
    }
    let quiet = ":- use_module(library(more)). :- dynamic p/1. :- module_transparent p/1. p(1).";
    assert_eq!(super::warnings(&program(quiet), "p(X)"), [""; 0]);
}

#[test]
fn only_a_similar_name_is_suggested() {
    assert!(!failure("", "unheard_of(X)").to_string().contains("did you mean"));
}

#[test]
fn compiling_refuses_recursion_and_suggests_a_path() {
    let program = program("is_a(A,B) :- rdf(A,p,B).\nis_a(A,B) :- is_a(A,Z), is_a(Z,B).");
    let message =
        program.compile(&Question::new("is_a(A,B)"), &Prefixes::default()).unwrap_err().to_string();
    assert!(
        message.starts_with("goal:1:1: is_a/2 is recursive") && message.contains("oneOrMore"),
        "{message}"
    );
}

#[test]
fn expansion_that_doubles_at_each_level_meets_a_limit() {
    let levels =
        |rule: fn(usize, usize) -> String| String::from_iter((0..60).map(|n| rule(n + 1, n)));
    let goals = levels(|n, m| format!("p{n}(X) :- p{m}(X), p{m}(X). ")) + "p0(X) :- rdf(X,p,_).";
    let terms = levels(|n, m| format!("p{n}(X) :- p{m}(X + X). ")) + "p0(X) :- X > 1.";
    let copies = levels(|n, m| format!("p{n}(X) :- p{m}(X), (X > 1 ; rdf(X,p,_)). "))
        + "p0(X) :- rdf(_,p,X).";
    for rules in [goals, terms, copies] {
        let error = failure(&rules, "p60(X)");
        assert!(matches!(error, Error::Limit { .. }), "{error}");
    }
}

#[test]
fn a_service_needs_leave() {
    let endpoint = Endpoint::start(|request| request.answer(&view("")));
    let error = failure("", &format!("service('{}', rdf(X,p,Y))", endpoint.url));
    assert!(matches!(error, Error::Forbidden { .. }), "{error}");
}
