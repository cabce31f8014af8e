use std::time::Duration;

use tripledger::Error;
use tripledger::rules::Question;
use tripledger::sparql::Options;

use super::{PEOPLE, compiled, native, program, rows, sorted, view};

const STEPS: [&str; 3] = ["up(X,Y), rdf(Y,p,Z)", "rdf(X,p,Y), up(Y,Z)", "up(X,Y), up(Y,Z)"];

fn closure(step: &str) -> String {
    format!("up(X,Y) :- rdf(X,p,Y). up(X,Z) :- {step}.")
}

#[test]
fn recursion_ends_on_cycles_through_blank_nodes() {
    let view = view("<a> <p> _:b . _:b <p> <c> . <c> <p> <a> , 1 . <d> <p> <a>");
    for step in STEPS {
        let ask = |goal| sorted(native(&view, &program(&closure(step)), &Question::new(goal)));
        assert_eq!(ask("up(d,Y)"), ["1", "_", "a", "c"]);
        assert_eq!(ask("up(X,X)"), ["_", "a", "c"]);
        assert_eq!(ask("up(a,d)"), ["false"]);
        assert_eq!(ask("up(X,Y)").len(), 16);
    }
}

#[test]
fn a_bound_argument_restricts_the_work() {
    let chains = (0..2000).filter(|n| n % 10 != 9).map(|n| format!("<n{n}> <p> <n{}> .", n + 1));
    let (view, little) = (view(&String::from_iter(chains)), Options::new().memory(100_000));
    for step in STEPS {
        let program = program(&closure(step));
        let count =
            |goal| program.run(&Question::new(goal), &view, &little).map(|it| rows(it).len());
        for goal in ["up(n0,Y)", "up(X,n9)", "up(X,Y), X = n0", "up(X,Y), rdf(Y,p,n9) ; up(n8,Y)"] {
            assert_eq!(count(goal).unwrap(), 9, "{goal} by {step}");
        }
        assert!(matches!(count("up(X,Y)"), Err(Error::Limit { .. })));
    }
}

#[test]
fn a_recursive_rule_answers_as_its_path_does_in_any_goal() {
    let view = view(PEOPLE);
    let by_path = program("below(X,Y) :- rdf(X,oneOrMore(child),Y).");
    let by_rule = program("below(X,Y) :- rdf(X,child,Y). below(X,Z) :- below(X,Y), below(Y,Z).");
    let goals = [
        r"rdf(X,age,_), \+ below(X,_)",
        "rdf(X,age,_), exists(below(X,dan))",
        "rdf(X,age,_), optional(below(X,Y))",
        r"rdf(X,age,_), optional(below(X,Y)), \+ bound(Y)",
        "rdf(X,age,_), optional(below(X,Y)), rdf(Y,town,T)",
        "rdf(X,age,_), optional(rdf(X,likes,Y)), below(Y,Z)",
        "rdf(X,age,A), (below(X,_) ; A < 9)",
        "below(X,Y), rdf(X,age,_A), rdf(Y,age,_B), Gap is _A - _B, Gap > 25",
        "aggregate(count(Y),below(_,Y),N)",
        "aggregate(count(Y),below(dan,Y),N)",
        "aggregate_group(count(Y),[X],below(X,Y),count(Y) > 1,N)",
        "rdf(X,age,_), aggregate(count(Y),below(X,Y),N)",
    ];
    let questions = goals.map(Question::new).into_iter().chain([
        Question::new("below(X,_)").distinct(true),
        Question::new("below(X,Y), rdf(Y,age,_A)").order_by("_A").order_by("X").offset(1).limit(2),
        Question::new("below(X,Y)").construct("rdf(Y,under,X)"),
    ]);
    for question in questions {
        let expected = sorted(compiled(&view, &by_path, &question));
        assert!(!expected.is_empty(), "{question:?}");
        assert_eq!(sorted(native(&view, &by_rule, &question)), expected, "{question:?}");
    }
}

#[test]
fn rules_recurse_mutually_and_over_numbers() {
    let program = program(
        "even(0). even(N) :- odd(M), M < 6, N is M + 1. odd(N) :- even(M), N is M + 1.
         factorial(0,1). factorial(N,F) :- N > 0, M is N - 1, factorial(M,G), F is N * G.",
    );
    let ask = |goal| sorted(native(&view(PEOPLE), &program, &Question::new(goal)));
    assert_eq!(ask("even(N)"), ["0", "2", "4", "6"]);
    assert_eq!(ask("rdf(dan,age,_A), factorial(_A,F)"), ["24"]);
    assert_eq!(ask("F is factorial(5)"), ["120"]);
}

#[test]
fn a_derivation_without_end_meets_a_limit() {
    let program =
        program(r#"n(0). n(Y) :- n(X), Y is X + 1. s("a"). s(Y) :- s(X), concat(X,X,Y)."#);
    let run = |goal, options| program.run(&Question::new(goal), &view(""), &options).unwrap_err();
    let after = Duration::from_millis(50);
    assert!(
        matches!(run("n(X)", Options::new().timeout(after)), Error::TimedOut { after: it, .. } if it == after)
    );
    assert!(matches!(run("s(X)", Options::new().memory(1 << 20)), Error::Limit { .. }));
}
