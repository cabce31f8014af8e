use super::{PEOPLE, view};
use crate::sparql::endpoint::Endpoint;
use crate::support::Shell;

fn example(name: &str) -> String {
    format!("{}/examples/{name}", env!("CARGO_MANIFEST_DIR"))
}

#[test]
fn the_worked_example_answers_as_its_page_says() {
    let (shell, rules) = (Shell::new(), example("museum.pl"));
    shell.run(&["load", "db", &example("museum.ttl")]).ok();
    let ask =
        |rest: &[&str]| shell.run(&[&["rules", "db", "--program", &rules], rest].concat()).ok();
    assert!(ask(&["caption(Work, Text)"]).contains("\"THE MILKMAID, by Johannes Vermeer\""));
    let fewest = ask(&["works(Name, N)", "--order-by", "N", "--limit", "1", "--format", "csv"]);
    assert_eq!(fewest, "Name,N\r\nPieter Lastman,0\r\n");
    assert_eq!(ask(&["kind_of(m:'night-watch', Class)"]).lines().count(), 4);
    let sparql = ask(&["title(Work, Title)", "--compile"]);
    assert!(
        include_str!("../../../docs/rules.md").contains(&format!("```sparql\n{sparql}```")),
        "{sparql}"
    );
}

#[test]
fn modules_import_each_other_and_keep_their_own_rules_apart() {
    let shell = Shell::new();
    shell.run(&["update", "db", "INSERT DATA { <a> <p> 1 ; <q> 2 }"]).ok();
    let first = "\u{FEFF}:- module(one, [one/1]).\r\n:- use_module(lib/two), use_module(library(semweb/rdf11)).\r\n\
                 :- rdf_meta one(r).\r\none(X) :- own(X).\r\nown(X) :- rdf(a,p,X).\r\n";
    shell.write("rules/one.pl", first);
    shell.write("rules/lib/two.pl", ":- module(two, [two/1]). :- use_module('../one.pl'). two(X) :- own(X). own(X) :- rdf(a,q,X).");
    let ask = |goal| shell.run(&["rules", "db", goal, "--program", "rules/one.pl"]);
    assert_eq!(ask("one(A), two(B), two:own(C)").ok(), "?A\t?B\t?C\n1\t2\t2\n");
    assert!(ask("own(X)").fails(1).contains("does not export it"));
    shell.write("rules/lib/two.pl", "\n:- use_module(three).");
    assert!(ask("one(A)").fails(1).contains("two.pl:2:15: there is no file"));
}

#[test]
fn a_goal_can_ask_the_past() {
    let shell = Shell::new();
    shell.run(&["update", "db", "INSERT DATA { <a> <p> 1 }"]).ok();
    shell.run(&["update", "db", "DELETE DATA { <a> <p> 1 }"]).ok();
    assert_eq!(shell.run(&["rules", "db", "rdf(a,p,X)", "--at", "1"]).ok(), "?X\n1\n");
    assert_eq!(shell.run(&["rules", "db", "rdf(a,p,X)"]).ok(), "?X\n");
}

#[test]
fn an_endpoint_answers_alone_or_beside_a_store() {
    let (shell, people) = (Shell::new(), view(PEOPLE));
    let endpoint = Endpoint::start(move |request| request.answer(&people));
    let rules = "below(X,Y) :- rdf(X,child,Y). below(X,Z) :- below(X,Y), rdf(Y,child,Z).
                 far(X,Y) :- people ?? rdf(X,child,Y). far(X,Z) :- far(X,Y), far(Y,Z).";
    shell.write("r.pl", format!(":- sparql_endpoint(people, '{}/sparql'). {rules}", endpoint.url));
    shell.run(&["update", "db", "INSERT DATA { <me> <knows> <bob> }"]).ok();
    let ask = |db, goal| {
        shell
            .run(&["rules", db, goal, "--program", "r.pl", "--order-by", "X", "--format", "csv"])
            .ok()
    };
    assert_eq!(ask(&endpoint.url, "rdf(dan,age,X)"), "X\r\n4\r\n");
    assert_eq!(ask("people", "below(X,dan)"), "X\r\nlocal:/ann\r\nlocal:/bob\r\n");
    assert_eq!(
        ask("db", "rdf(me,knows,_P), service(people, (rdf(_P,age,_A), X is (_A + 1) * 2))"),
        "X\r\n72\r\n"
    );
    assert_eq!(ask("db", "rdf(me,knows,_P), far(_P,X)"), "X\r\nlocal:/dan\r\n");
}
