//! sparqlprog, run natively and as the SPARQL that it compiles to.

mod commands;
mod errors;
mod expansion;
mod language;
mod libraries;
mod modules;
mod naive;
mod recursion;
mod semweb;

use tripledger::oxrdf::Term;
use tripledger::rules::{Program, Question};
use tripledger::sparql::{Answer, Options, Parser};
use tripledger::term::Prefixes;
use tripledger::{Store, View};

const PEOPLE: &str = r#"
    <ann> a <Painter> ; <age> 60 ; <name> "Ann"@en ; <child> <bob> , <cat> ; <town> <delft> .
    <bob> a <Person> ; <age> "35"^^xsd:int ; <name> "Bob" ; <child> <dan> ; <town> <delft> .
    <cat> <age> 31 ; <name> "Cat (1.0)" ; <town> <gouda> .
    <dan> <age> 4 ; <pet> [] .
    <Painter> a owl:Class ; rdfs:subClassOf <Artist> . <Artist> rdfs:subClassOf <Person> .
    <child> a owl:ObjectProperty ; rdfs:subPropertyOf <relative> . <age> a owl:DataProperty .
    GRAPH <news> { <cat> <likes> <ann> }"#;

fn view(triples: &str) -> View {
    let store = Store::in_memory();
    store.update(&format!("INSERT DATA {{ {triples} }}")).unwrap();
    store.view()
}

fn program(text: &str) -> Program {
    Program::new().read("rules.pl", text).unwrap()
}

/// Each row as its short values with spaces between them; `-` is unbound.
fn rows(answer: Answer) -> Vec<String> {
    let short = |value: &Option<Term>| match value {
        Some(Term::NamedNode(iri)) => iri.as_str().rsplit(['/', '#']).next().unwrap().to_owned(),
        Some(Term::Literal(literal)) => literal.value().to_owned(),
        Some(_) => "_".to_owned(),
        None => "-".to_owned(),
    };
    match answer {
        Answer::Boolean(truth) => vec![truth.to_string()],
        Answer::Graph(triples) => triples.map(|it| it.unwrap().to_string()).collect(),
        rows => {
            let rows = rows.into_solutions().unwrap();
            rows.map(|row| Vec::from_iter(row.unwrap().values().iter().map(short)).join(" "))
                .collect()
        }
    }
}

fn sorted(answer: Answer) -> Vec<String> {
    let mut rows = rows(answer);
    rows.sort();
    rows
}

#[track_caller]
fn native(view: &View, program: &Program, question: &Question) -> Answer {
    let answer = program.run(question, view, &Options::new().allow_service(true));
    answer.unwrap_or_else(|error| panic!("{question:?}: {error}"))
}

/// What a goal warns of on an empty store.
fn warnings(program: &Program, goal: &str) -> Vec<String> {
    let (sender, receiver) = std::sync::mpsc::channel();
    let options = Options::new().on_warning(move |it| sender.send(it.to_owned()).unwrap());
    program.run(&Question::new(goal), &view(""), &options).unwrap();
    receiver.try_iter().collect()
}

/// The parser knows no prefixes, so the text has to stand alone.
#[track_caller]
fn compiled(view: &View, program: &Program, question: &Question) -> Answer {
    let text = program.compile(question, &Prefixes::default()).unwrap();
    let query = Parser::new().query(&text).unwrap_or_else(|error| panic!("{error} in\n{text}"));
    query.run(view, &Options::new().allow_service(true)).unwrap()
}

/// Checks the sorted rows of each goal on [`PEOPLE`], in both ways to run it.
#[track_caller]
fn check(rules: &str, cases: &[(&str, &str)]) {
    check_on(&view(PEOPLE), &program(rules), cases);
}

#[track_caller]
fn check_on(view: &View, program: &Program, cases: &[(&str, &str)]) {
    let mut wrong = Vec::new();
    for (goal, expected) in cases {
        for (way, run) in [("native", native as fn(&_, &_, &_) -> _), ("compiled", compiled)] {
            let found = sorted(run(view, program, &Question::new(*goal))).join(", ");
            if found != *expected {
                wrong.push(format!("{goal}, {way}: {found}, and not {expected}"));
            }
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
