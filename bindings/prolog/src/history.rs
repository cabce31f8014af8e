//! The past of the attached store.

use tripledger::history::{Change, Commit, When};
use tripledger::{CommitId, Store};

use crate::ffi::{Kind, Result, Term};
use crate::value::{self, Value, Values, compound};
use crate::worker::Items;
use crate::{database, session, terms};

/// From a commit's number, `time(Stamp)`, or a text such as a tag, a date or `'HEAD~1'`.
pub fn when(term: Term) -> Result<When> {
    match term.kind() {
        Kind::Integer => Ok(CommitId::new(value::count(term)?).into()),
        Kind::Atom | Kind::String => Ok(term.text()?.parse()?),
        Kind::Compound if term.parts()?.0 == "time" => Ok(value::time(term.argument(1)?)?.into()),
        _ => Err(term.type_error(c"rdf_commit")),
    }
}

pub fn past([moment, snapshot]: [Term; 2]) -> Result<bool> {
    let moment = when(moment)?;
    let view = database::with_files(|store| store.view_at(moment))?;
    snapshot.unify_integer(session::keep(view))
}

pub fn last_commit([number]: [Term; 1]) -> Result<bool> {
    Value::from(database::with_files(Store::history)?.last().get()).unify(number)
}

fn entry(commit: &Commit) -> Value {
    let graphs = commit.graphs();
    let mut properties = vec![compound!("time", commit.time())];
    properties.extend(commit.message().map(|text| compound!("message", text)));
    properties.extend(commit.author().map(|name| compound!("author", name)));
    properties.extend([
        compound!("graphs", Value::list(graphs.iter().map(|graph| graph.name()))),
        compound!("asserted", graphs.iter().map(|graph| graph.asserted()).sum::<u64>()),
        compound!("retracted", graphs.iter().map(|graph| graph.retracted()).sum::<u64>()),
    ]);
    compound!("-", commit.number().get(), Value::List(properties))
}

pub fn log([number, subject, _]: [Term; 3]) -> Result<Values> {
    let history = database::with_files(Store::history)?;
    let mut log = history.log();
    let mut most = usize::MAX;
    if !number.is_variable() {
        let number = CommitId::new(value::count(number)?).min(history.last());
        (log, most) = (history.log_until(number)?, 1);
    }
    if !subject.is_variable() {
        log = log.subject(&terms::node(subject)?);
    }
    Ok(Values::new(log.take(most).map(|commit| Ok(entry(&commit?)))))
}

pub fn diff([from, to, _]: [Term; 3]) -> Result<Values> {
    let (history, from, to) = (database::with_files(Store::history)?, when(from)?, when(to)?);
    let changes = Items::new(move |_, emit| {
        history.diff(from, to)?.for_each_change(|change| match change {
            Change::Assert(quad) => emit(Value::quad("assert", quad, 0)),
            Change::Retract(quad) => emit(Value::quad("retract", quad, 0)),
            Change::CreateGraph(graph) => emit(compound!("create_graph", &graph)),
            Change::DropGraph(graph) => emit(compound!("unload_graph", &graph)),
            _ => Ok(()),
        })
    });
    Ok(Values::new(changes?))
}

pub fn tags([pairs]: [Term; 1]) -> Result<bool> {
    let tags = database::with_files(Store::history)?.tags()?;
    Value::list(tags.iter().map(|(tag, at)| compound!("-", tag.to_string(), at.get()))).unify(pairs)
}
