//! Attaching a directory, and its files.

use tripledger::{Durability, Flush, Options};

use crate::ffi::{Result, Term};
use crate::value::{self, Value, compound};
use crate::{database, terms, write};

pub fn attach([directory, list, notes]: [Term; 3]) -> Result<bool> {
    write::refuse_transaction("attach")?;
    let (mut options, mut is_read_only) = (Options::new(), false);
    for (name, value) in value::options(list)? {
        match name.as_str() {
            "read_only" => is_read_only = value::flag(value)?,
            "concurrency" => options = options.concurrency(value::count(value)?),
            "max_open_journals" => options = options.max_open_journals(value::count(value)?),
            "log_nested_transactions" => {
                options = options.log_nested_transactions(value::flag(value)?);
            }
            "auto_flush" => options = options.auto_flush(value::count(value)?),
            "author" => options = options.author(value.text()?),
            "durability" if value.text()? == "relaxed" => {
                options = options.durability(Durability::Relaxed);
            }
            _ => {}
        }
    }
    database::attach(&directory.text()?, options, is_read_only)?;
    let warnings = database::with_files(|store| {
        let report = store.attach_report();
        (report.torn_bytes() > 0 || report.discarded_commits().is_some())
            .then(|| report.to_string())
    });
    Value::list(warnings).unify(notes)
}

pub fn detach([]: [Term; 0]) -> Result<bool> {
    write::refuse_transaction("detach")?;
    database::detach()?;
    Ok(true)
}

pub fn refresh([]: [Term; 0]) -> Result<bool> {
    database::refresh()?;
    Ok(true)
}

pub fn flush([graph, bytes]: [Term; 2]) -> Result<bool> {
    let which =
        if graph.is_variable() { Flush::all() } else { Flush::graph(&terms::graph(graph)?) };
    let which = match value::count(bytes)? {
        0 => which,
        bytes => which.min_size(bytes),
    };
    let failure = database::with_files(|store| match store.flush(which) {
        Ok(_) => store.take_flush_error(),
        Err(error) => Some(error),
    });
    failure.map_or(Ok(true), |error| Err(error.into()))
}

pub fn graph_file([graph, base]: [Term; 2]) -> Result<bool> {
    let graph = terms::graph(graph)?;
    let path = database::with_files(|store| store.graph_file(&graph));
    path.map_or(Ok(false), |path| Value::from(path.as_path()).unify(base))
}

pub fn file_graph([file, graph]: [Term; 2]) -> Result<bool> {
    let file = file.text()?;
    let name = database::with_files(|store| store.graph_of_file(file));
    name.map_or(Ok(false), |name| Value::from(&name).unify(graph))
}

pub fn prefixes([pairs]: [Term; 1]) -> Result<bool> {
    let (prefixes, predefined) =
        (database::view().prefixes()?, tripledger::term::Prefixes::default());
    let pair = |(alias, iri): (&str, &str)| {
        compound!("prefix", alias, iri, predefined.get(alias) == Some(iri))
    };
    Value::list(prefixes.iter().map(pair)).unify(pairs)
}

pub fn offer_prefix([alias, namespace]: [Term; 2]) -> Result<bool> {
    database::offer_prefix(alias.text()?, namespace.text()?);
    Ok(true)
}
