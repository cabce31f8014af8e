//! SPARQL queries, updates and the client.

mod client;
mod commands;
mod differential;
pub mod endpoint;
mod entailment;
mod history;
mod large;
mod limits;
mod parameters;
mod plans;
mod queries;
mod regex;
mod syntax;
mod updates;
mod values;
mod w3c;
mod warnings;

use tripledger::io::{Load, Source};
use tripledger::sparql::{Options, Parser, ResultFormat};
use tripledger::{Error, Store, View};

/// A store with the quads of some TriG, in snapshots.
fn store(trig: &str) -> Store {
    let (store, text) =
        (Store::in_memory(), format!("PREFIX xsd: <http://www.w3.org/2001/XMLSchema#> {trig}"));
    store
        .load([Source::reader("data.trig", text.as_bytes()).base("local:/")], &Load::new())
        .unwrap();
    store
}

/// The rows as TSV without its head, shortened: `|` between rows, and `<local:/a>` as `a`.
fn answer(view: &View, query: &str, options: &Options) -> Result<String, Error> {
    let mut tsv = Vec::new();
    Parser::new()
        .prefixes(&view.prefixes()?)
        .query(query)?
        .run(view, options)?
        .write(&mut tsv, ResultFormat::Tsv)?;
    let text =
        String::from_utf8(tsv).unwrap().replace("<http://www.w3.org/2001/XMLSchema#", "xsd:");
    let text = text.replace("<local:/", "").replace('>', "").replace('\t', " ");
    Ok(text.lines().skip(usize::from(text.starts_with('?'))).collect::<Vec<_>>().join("|"))
}

#[track_caller]
fn rows(view: &View, query: &str) -> String {
    answer(view, query, &Options::new()).unwrap()
}

fn plan(view: &View, query: &str) -> String {
    let query = Parser::new().prefixes(&view.prefixes().unwrap()).query(query).unwrap();
    query.explain(view, &Options::new()).unwrap().replace("local:/", "")
}
