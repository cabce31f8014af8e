//! Prolog that `swipl` runs for a program.

use tripledger::rules::{Program, Question};
use tripledger::term::Prefixes;

use super::{PEOPLE, check_on, view};
use crate::support::{Run, Shell};
use crate::swipl::Swipl;

const GENERATED: &str = r#"
:- module(generated, [size/2, long/1]).
:- rdf_register_prefix(my, 'local:/').
getter(Name, Getter) :- atom_concat(has_, Name, Getter).
term_expansion(property(Name), [(Head :- rdf(S, P, O)), (:- export(Getter/2))]) :-
    format("making ~w~n", [Name]),
    getter(Name, Getter),
    rdf_global_id(my:Name, P),
    Head =.. [Getter, S, O].
property(age).
property('größe').
size(Word, N) :- pre((atom_chars(Word, Letters), length(Letters, N))).
long(Word) :- pre((atom_length(Word, N), N > 3)).
"#;

#[test]
fn swipl_makes_the_predicates_of_a_trusted_file() {
    let shell = Shell::new();
    let Some(_) = Swipl::of(&shell) else { return };
    shell.write("generated.pl", GENERATED);
    shell.run(&["update", "db", "INSERT DATA { <a> <age> 3 ; <größe> 4 }"]).ok();
    let ask = ["rules", "db", "has_age(a,A), has_größe(a,B)", "--program", "generated.pl"];
    assert_eq!(shell.run(&[&ask[..], &["--expand"]].concat()).ok(), "?A\t?B\n3\t4\n");
    assert!(shell.run(&ask).fails(1).contains("--expand lets swipl run it"));
    let absent = shell.command(&ask).arg("--expand").env("PATH", shell.path("none")).output();
    assert!(Run::from(absent.unwrap()).fails(1).contains("cannot start swipl"));
}

#[test]
fn prolog_runs_only_from_a_trusted_file() {
    let shell = Shell::new();
    let Some(_) = Swipl::of(&shell) else { return };
    let quiet = GENERATED.replace("format(", "format(atom(_), ");
    let program = Program::new().expand_terms(true).load(shell.write("g.pl", quiet)).unwrap();
    let cases = [("size(abcd,N), rdf(X,age,N)", "4 dan"), ("long(abc)", "false")];
    check_on(&view(PEOPLE), &program, &cases);
    let text = "own(N) :- pre(succ(1,N)). term_expansion(make(X), made(X)). make(1).";
    let program = program.read("text", text).unwrap();
    for (goal, cause) in [
        ("pre(succ(1,N))", "only from a trusted file"),
        ("own(N)", "only from a trusted file"),
        ("made(N)", "term_expansion is not run"),
    ] {
        let error = program.compile(&Question::new(goal), &Prefixes::default()).unwrap_err();
        assert!(error.to_string().contains(cause), "{goal}: {error}");
    }
}

#[test]
fn an_error_in_a_hook_is_placed_at_its_term() {
    let shell = Shell::new();
    let Some(_) = Swipl::of(&shell) else { return };
    for (body, cause) in [("absent(X)", "absent/1"), ("halt", "swipl failed")] {
        let file = shell.write("g.pl", format!("term_expansion(make(_), X) :- {body}.\nmake(1)."));
        let message = Program::new().expand_terms(true).load(file).unwrap_err().to_string();
        assert!(message.contains("g.pl:2:1: ") && message.contains(cause), "{message}");
    }
}
