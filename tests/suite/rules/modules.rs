//! Modules, imports and operators.

use tripledger::rules::{Program, Question};
use tripledger::term::Prefixes;

use super::{PEOPLE, check, check_on, view, warnings};
use crate::support::Shell;

const SHAPES: &str = ":- module(shapes, [round/1, square/1, op(700, xfx, beats)]).
    :- op(200, xf, squared).
    round(ball). square(box). hidden(cone). rock beats scissors.";

/// The program of `main`, beside some other files.
fn with_files(main: &str, others: &[(&str, &str)]) -> tripledger::Result<Program> {
    let shell = Shell::new();
    others.iter().for_each(|(name, text)| _ = shell.write(name, text));
    Program::new().load(shell.write("main.pl", main))
}

#[track_caller]
fn check_files(main: &str, others: &[(&str, &str)], cases: &[(&str, &str)]) {
    check_on(&view(PEOPLE), &with_files(main, others).unwrap(), cases);
}

fn refusal(program: &Program, goal: &str) -> String {
    program.compile(&Question::new(goal), &Prefixes::default()).unwrap_err().to_string()
}

#[test]
fn a_head_may_name_its_module() {
    let rules = ":- module(family, [near/2]).
        near(X,Y) :- rdf(X,pet,Y).
        family:near(X,Y) :- kid(X,Y).
        user:parent(X) :- kid(X,_).
        other:(near(X,X) :- self(X)).
        other:self(me).
        kid(X,Y) :- rdf(X,child,Y).";
    check(
        rules,
        &[
            ("near(X,Y)", "ann bob, ann cat, bob dan, dan _"),
            ("parent(X)", "ann, ann, bob"),
            ("other:near(X,Y)", "me me"),
        ],
    );
}

#[test]
fn an_import_list_chooses_and_renames() {
    let others = [("shapes.pl", SHAPES)];
    let own = ":- module(main, [round/1]). :- use_module(shapes, []). round(wheel).";
    check_files(own, &others, &[("round(X)", "wheel"), ("shapes:round(X)", "ball")]);
    for (list, known, unknown) in [
        ("[round/1]", "round(X)", "square(X)"),
        ("[round/1 as bouncy]", "bouncy(X)", "round(X)"),
        ("except([square/1])", "round(X)", "square(X)"),
        ("except([round/1 as bouncy])", "bouncy(X), square(box)", "round(X)"),
    ] {
        let program = with_files(&format!(":- use_module(shapes, {list})."), &others).unwrap();
        check_on(&view(""), &program, &[(known, "ball")]);
        assert!(refusal(&program, unknown).contains("not imported from the module shapes"));
    }
}

#[test]
fn each_module_sees_its_own_imports() {
    let others = [
        ("shapes.pl", SHAPES),
        ("numbers.pl", ":- module(numbers, [round/1]). round(10)."),
        ("a.pl", ":- module(a, [a/1]). :- use_module(shapes). a(X) :- round(X)."),
        ("b.pl", ":- module(b, [b/1]). :- use_module(numbers). b(X) :- round(X)."),
        ("c.pl", ":- module(c, []). :- reexport(shapes, [square/1 as c])."),
    ];
    check_files(":- use_module([a, b, c]).", &others, &[("a(X), b(Y), c(Z)", "ball 10 box")]);
    let both = with_files(":- use_module([shapes, numbers]).", &others).unwrap();
    check_on(&view(""), &both, &[("round(X)", "ball")]);
    assert!(both.warnings()[0].contains("round/1 of shapes was imported first"));
}

#[test]
fn other_files_add_to_an_open_predicate() {
    let hooks = ":- module(hooks, [hook/1, all/1]). :- dynamic hook/1. all(X) :- hook(X).";
    let others = [("hooks.pl", hooks)];
    let adding = ":- use_module(hooks). :- assertz(hook(1)). hooks:hook(2).";
    check_files(adding, &others, &[("all(X)", "1, 2"), ("hook(X)", "1, 2")]);
    check_files(":- use_module(hooks).", &others, &[("all(X)", "")]);
    let hiding =
        with_files(":- use_module(hooks). hooks:hook(2). hook(3). hook(4).", &others).unwrap();
    check_on(&view(""), &hiding, &[("all(X)", "2"), ("hook(X)", "3, 4")]);
    let found = warnings(&hiding, "all(X)");
    assert!(matches!(&found[..], [one] if one.contains("hides hook/1 of hooks")), "{found:?}");
}

#[test]
fn operators_are_declared_for_the_rest_of_the_text_and_for_the_goal() {
    let rules = ":- op(300, xfy, raises), op(200, fy, [old, young]), op(250, yf, rests).
        X raises Y :- rdf(X,child,Y).
        old X :- rdf(X,age,A), A > 50.
        X rests :- rdf(X,pet,_).
        :- op(0, fy, young).
        young(young).";
    check(
        rules,
        &[("old X, X raises Y", "ann bob, ann cat"), ("X rests", "dan"), ("young(X)", "young")],
    );
    assert!(refusal(&super::program(rules), "young X").contains("expected an operator"));
}

#[test]
fn operators_travel_only_by_export_and_import() {
    let others =
        [("shapes.pl", SHAPES), ("again.pl", ":- module(again, []). :- reexport(shapes).")];
    for import in ["shapes", "again", "shapes, [op(_,_,beats)]", "shapes, except([round/1])"] {
        let main = format!(":- use_module({import}). paper beats rock.");
        check_files(&main, &others, &[("X beats rock", "paper")]);
    }
    for main in [
        ":- use_module(shapes, [round/1]). a beats b.",
        ":- use_module(shapes, except([op(_,_,_)])). a beats b.",
        ":- use_module(shapes). 2 squared.",
    ] {
        let message = with_files(main, &others).unwrap_err().to_string();
        assert!(message.contains("expected an operator"), "{main}: {message}");
    }
}

#[test]
fn declarations_of_types_load_and_leave_the_name_free() {
    let rules = ":- use_module(library(typedef)).
        :- type kind ---> painter ; other(atom).
        :- type name == atom.
        kind(X,C) :- rdf(X,rdf:type/rdfs:subClassOf,C), rdf(X,rdf:type,_).";
    check(rules, &[("kind(X,C)", "ann Artist")]);
}

#[test]
fn conditions_and_included_files_choose_the_clauses() {
    let main = ":- module(main, [p/1]).
        :- if(exists_source(absent)). p(1). not Prolog at all.
        :- elif(exists_source(part)). :- include(part).
          :- if(\\+ current_predicate(p/1)). p(3). :- else. p(4). :- endif.
        :- else. p(5).
        :- endif.
        end_of_file.
        p(6).";
    check_files(main, &[("part.pl", "p(2).")], &[("p(X)", "2, 4")]);
    let endless = with_files(":- include(part).", &[("part.pl", ":- include(main).")]);
    assert!(endless.unwrap_err().to_string().contains("includes itself"));
}

#[test]
fn a_name_that_another_module_exports_needs_no_import() {
    let shell = Shell::new();
    let first = shell.write("first.pl", ":- module(first, [toy/1]). toy(X) :- round(X).");
    let program = Program::new().load(first).unwrap().read("shapes", SHAPES).unwrap();
    check_on(&view(""), &program, &[("toy(X)", "ball")]);
}

#[test]
fn files_without_a_module_add_to_the_same_predicates() {
    let others = [
        ("rules.pl", ":- module(rules, [all/1]). :- consult(some). all(X) :- fact(X). own(2)."),
        ("some.pl", "fact(1). fact(X) :- own(X)."),
    ];
    let cases = [("all(X)", "1, 2, 3"), ("fact(X)", "1, 2, 3")];
    check_files(":- use_module(rules). fact(3).", &others, &cases);
}
