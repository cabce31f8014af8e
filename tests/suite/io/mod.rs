//! Loading, dumping and comparing RDF.

mod bad_statements;
mod bases;
mod cancelling;
mod comparing;
mod differences;
mod differences_at_random;
mod dumping;
mod files;
mod foreign;
mod from_swi;
mod graphs;
#[cfg(feature = "http")]
mod http;
mod json_ld;
mod library;
mod limits;
mod markup;
#[cfg(all(feature = "http", feature = "sparql"))]
mod proxies;
mod reloading;
#[cfg(feature = "rdfa")]
mod scripts;
mod sources;
mod splitting;
mod w3c;
mod w3c_json_ld;

use std::collections::BTreeSet;

use tripledger::io::{Dump, Format, Load, LoadReport, Source};
use tripledger::{Result, Store, View};

fn dumped(view: &View, options: &Dump) -> String {
    let mut text = Vec::new();
    view.dump(&mut text, options).unwrap();
    String::from_utf8(text).unwrap()
}

/// Canonical N-Quads.
fn canonical(store: &Store) -> String {
    dumped(&store.view(), &Dump::new().canonical(true))
}

/// Loads a text that has this file name into a new store.
fn load(name: &str, text: impl AsRef<[u8]>, options: &Load) -> Result<(Store, LoadReport)> {
    let store = Store::in_memory();
    let report = store.load([Source::reader(name, text.as_ref())], options)?;
    Ok((store, report))
}

/// What a text with this file name says, as canonical N-Quads.
#[track_caller]
fn read(name: &str, text: impl AsRef<[u8]>) -> String {
    canonical(&load(name, text, &Load::new()).unwrap_or_else(|error| panic!("{error}")).0)
}

/// The message for a text that must not load.
#[track_caller]
fn refusal(name: &str, text: impl AsRef<[u8]>) -> String {
    load(name, text, &Load::new()).map(|(store, _)| canonical(&store)).unwrap_err().to_string()
}

/// The text of every literal, in any graph.
fn values(store: &Store) -> BTreeSet<String> {
    let text = dumped(&store.view(), &Dump::new().format(Format::NTriples));
    text.lines().filter_map(|line| line.split('"').nth(1)).map(str::to_owned).collect()
}

/// A line of N-Triples or N-Quads that says `value`.
fn says(value: &str, graph: &str) -> String {
    format!("<a:s> <a:p> \"{value}\" {graph} .\n")
}

#[track_caller]
fn assert_says(message: &str, parts: &[&str]) {
    for part in parts {
        assert!(message.contains(part), "`{part}` is not in: {message}");
    }
}
