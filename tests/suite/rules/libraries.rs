//! Libraries on the search path.

use tripledger::Hint;
use tripledger::rules::{Program, Question};
use tripledger::term::Prefixes;

use super::{check_on, view};
use crate::support::{Run, Shell};

fn colour(name: &str) -> String {
    format!(":- module(paint, [colour/1]). colour(\"{name}\").")
}

#[test]
fn the_flag_goes_before_the_variable_and_that_before_the_packs() {
    let shell = Shell::new();
    shell.run(&["update", "db", "INSERT DATA { <a> <p> 1 }"]).ok();
    shell.write("flag/art/paint.pl", colour("red"));
    shell.write("variable/art/paint.pl", colour("green"));
    shell.write("data/swi-prolog/pack/art/prolog/art/paint.pl", colour("blue"));
    shell.write("main.pl", ":- use_module(library(art/paint)).");
    let ask = |flags: &[&str], variable: &str, data: &str| {
        let mut command = shell.command(&[&["rules", "db", "colour(C)"], flags].concat());
        command.env("TRIPLEDGER_RULES_PATH", variable).env("XDG_DATA_HOME", shell.path(data));
        Run::from(command.output().unwrap())
    };
    let (main, flag) = (["--program", "main.pl"], ["--use", "art/paint", "--rules-path", "flag"]);
    assert_eq!(ask(&flag, "variable", "data").ok(), "?C\n\"red\"\n");
    assert_eq!(ask(&main, "variable", "data").ok(), "?C\n\"green\"\n");
    assert_eq!(ask(&main, "", "data").ok(), "?C\n\"blue\"\n");
    let missing = "library(art/paint) is not on the search path; --rules-path adds a directory";
    assert!(ask(&main, "", "none").fails(1).contains(missing));
    assert!(ask(&flag[..2], "", "none").stderr.contains("library(art/paint): it is not on"));
    assert!(ask(&["--rules-path", "none"], "", "none").fails(2).contains("none is no directory"));
}

#[test]
fn an_unknown_name_is_blamed_on_the_library_that_was_asked_for_it() {
    let program = super::program(
        ":- use_module([library(semweb/rdf11), library(sparqlprog), library(zoo/birds)]).
         :- use_module(library(zoo/fish), [swims/1]). sings(lark).",
    );
    let both = "library(zoo/birds) and library(zoo/fish) are not";
    for (goal, blamed) in [
        ("swims(X)", "; library(zoo/fish) is not"),
        ("birds:sings(X)", "; library(zoo/birds) is not"),
        ("flies(X)", both),
        ("rdf(X,zoo:name,_)", both),
        ("X is wingspan(a)", both),
    ] {
        let error = program.compile(&Question::new(goal), &Prefixes::default()).unwrap_err();
        assert!(error.to_string().contains(blamed), "{goal}: {error}");
        assert_eq!(error.hint(), Some(Hint::ExtendSearchPath));
    }
}

#[test]
fn a_library_keeps_its_prefixes_and_leaves_those_of_the_program() {
    let shell = Shell::new();
    let declare = |to| format!(":- rdf_register_prefix(ex, 'http://example.org/{to}-').");
    shell.write("a.pl", format!(":- module(a, [a/1]). {} a(ex:x).", declare("a")));
    shell.write("b.pl", format!(":- module(b, [b/1]). {} b(ex:x).", declare("b")));
    let main = format!("{} :- use_module([library(a), library(b)]).", declare("own"));
    let program = Program::new().search_path(shell.path("")).read("main", &main).unwrap();
    check_on(&view(""), &program, &[("a(A), b(B), C = ex:x", "a-x b-x own-x")]);
}

#[test]
fn a_library_that_cannot_be_read_stops_only_its_own_goals() {
    let shell = Shell::new();
    shell.write("torn.pl", ":- module(torn, [p/1]). p(1). p(2");
    let main = ":- use_module(library(torn)). q(1).";
    let program = Program::new().search_path(shell.path("")).read("main", main).unwrap();
    check_on(&view(""), &program, &[("q(X)", "1")]);
    assert!(program.warnings()[0].contains("this library cannot be read"));
    let error = program.compile(&Question::new("p(X)"), &Prefixes::default()).unwrap_err();
    assert!(error.to_string().contains("p/1 may lack clauses"), "{error}");
}

/// The queries are only compiled.
#[test]
fn the_service_operator_takes_more_goals_only_with_a_library_of_sparqlprog() {
    let shell = Shell::new();
    shell.write("sparqlprog/util.pl", ":- module(util, []).");
    let sends_both = |imports: &str| {
        let rules = format!(
            ":- use_module([{imports}]). :- sparql_endpoint(far, 'http://example.org/').
             p(X) :- far ?? rdf(X,a,_), rdf(X,b,_)."
        );
        let program = Program::new().search_path(shell.path("")).read("main", &rules).unwrap();
        let query = program.compile(&Question::new("p(X)"), &Prefixes::default()).unwrap();
        (query.find("local:/b") < query.find('}'), program.warnings().len())
    };
    assert_eq!(sends_both(""), (false, 0));
    assert_eq!(sends_both("library(sparqlprog)"), (false, 1));
    assert_eq!(sends_both("library(sparqlprog/util)"), (true, 0));
}
