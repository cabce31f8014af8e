//! `change_/3`, through which every change goes.

use tripledger::history::Undo;
use tripledger::io::Load;
use tripledger::oxrdf::{GraphName, Quad};
use tripledger::sparql::Cancel;
use tripledger::unstable::prolog;
use tripledger::{Error, QuadPart, Store, Transaction, View};

use crate::change::{self, Change, Effects, Message};
use crate::errors::refuse;
use crate::ffi::{Result, Term};
use crate::session::{self, Ended};
use crate::value::{self, Value, Values, compound};
use crate::{database, files, history, query, sparql, terms, worker};

/// Makes changes, in the open transaction or else as a commit. Each method returns whether the
/// monitors have something to hear.
#[derive(Clone, Copy)]
struct Writer {
    is_monitored: bool,
}

impl Writer {
    fn make(self, changes: Vec<Change>) -> Result<bool> {
        if session::is_in_transaction()? {
            session::add(changes);
            return Ok(false);
        }
        self.commit(&changes, None)
    }

    fn commit(self, changes: &[Change], message: Option<Message>) -> Result<bool> {
        let mut effects = Effects::new(self.is_monitored);
        if !changes.is_empty() {
            database::commit(|tx| {
                message.inspect(|message| message.log(tx));
                change::apply(tx, changes, &mut effects)
            })?;
        }
        Ok(post(effects))
    }

    /// For work that cannot be done twice with the same result, such as a load with its new blank
    /// nodes. A transaction keeps the difference that it has made. `work` names the graphs whose sources
    /// it has changed.
    fn edit<T: Send>(
        self,
        work: impl FnOnce(&mut Transaction<'_>, &Cancel) -> tripledger::Result<(T, Vec<GraphName>)>
        + Send,
    ) -> Result<(T, bool)> {
        let work = |tx: &mut Transaction<'_>, cancel: &Cancel| {
            let before = View::clone(tx);
            let done = work(tx, cancel)?;
            if cancel.is_cancelled() {
                Err(Error::Cancelled)
            } else {
                Ok((done, before, View::clone(tx)))
            }
        };
        if session::is_in_transaction()? {
            let view = session::view()?;
            let ((value, graphs), before, after) =
                worker::run(|it| view.what_if(|tx| work(tx, it)))?;
            let mut changes = change::between(&before, &after)?;
            changes.extend(graphs.into_iter().map(|graph| Change::Sources(graph, after.clone())));
            session::add(changes);
            return Ok((value, false));
        }
        let ((value, _), before, after) = worker::run(|it| database::commit(|tx| work(tx, it)))?;
        Ok((value, post(change::effects_between(&before, &after, self.is_monitored)?)))
    }

    /// For work that makes its own commits, and so cannot be part of a transaction.
    fn alone<T>(
        self,
        action: &str,
        work: impl FnOnce(&Store) -> tripledger::Result<T>,
    ) -> Result<(T, bool)> {
        refuse_transaction(action)?;
        let (value, effects) = database::with_store(|store| {
            let before = store.view();
            let value = work(store)?;
            Ok((value, change::effects_between(&before, &store.view(), self.is_monitored)?))
        })?;
        Ok((value, post(effects)))
    }
}

fn post(effects: Effects) -> bool {
    session::post(effects.events.unwrap_or_default());
    effects.any
}

pub fn refuse_transaction(action: &str) -> Result<()> {
    match session::is_in_transaction()? {
        true => Err(refuse(action, "this cannot be done inside a transaction")),
        false => Ok(()),
    }
}

fn refuse_read_only(action: &str) -> Result<()> {
    match database::is_read_only() {
        true => Err(refuse(action, "the store is attached read-only")),
        false => Ok(()),
    }
}

fn part(action: Term) -> Result<QuadPart> {
    let (name, arguments) = action.parts()?;
    Ok(match (name.as_str(), arguments.as_slice()) {
        ("subject", &[it]) => QuadPart::Subject(terms::node(it)?),
        ("predicate", &[it]) => QuadPart::Predicate(terms::iri(it)?),
        ("object", &[it]) => QuadPart::Object(terms::object(it)?),
        ("graph", &[it]) => QuadPart::Graph(terms::graph_and_line(it)?.0),
        _ => return Err(action.domain_error(c"rdf_update_action")),
    })
}

fn message(id: Term) -> Result<Option<Message>> {
    Ok(match id.parts()?.1.as_slice() {
        [text, graph @ ..] => {
            let graph = graph.first().copied().map(terms::graph).transpose()?;
            Some(Message { text: text.text()?, graph })
        }
        [] => None,
    })
}

/// A change that needs to read nothing.
fn simple(request: Term, name: &str, arguments: &[Term]) -> Result<Change> {
    Ok(match (name, arguments) {
        ("assert", &[subject, predicate, object, graph]) => {
            let (subject, predicate) = (terms::node(subject)?, terms::iri(predicate)?);
            let (object, (graph, line)) = (terms::object(object)?, terms::graph_and_line(graph)?);
            Change::Assert(Quad::new(subject, predicate, object, graph), line)
        }
        ("create_graph", &[graph]) => Change::CreateGraph(terms::graph(graph)?),
        ("drop_graph", &[graph]) => Change::DropGraph(terms::graph(graph)?),
        ("unmodified", &[graph]) => Change::Unmodified(terms::graph(graph)?),
        ("source", &[graph, url, stamp]) => {
            let time = (stamp.float()? > 0.0).then(|| value::time(stamp)).transpose()?;
            Change::Source(terms::graph(graph)?, url.text()?, time)
        }
        ("inverse", &[predicate]) => Change::Inverse(terms::iri(predicate)?, None),
        ("inverse", &[predicate, other]) => {
            Change::Inverse(terms::iri(predicate)?, Some(terms::iri(other)?))
        }
        ("transitive", &[it, flag]) => Change::Transitive(terms::iri(it)?, value::flag(flag)?),
        _ => return Err(request.domain_error(c"rdf_change")),
    })
}

pub fn change([request, is_monitored, has_effect]: [Term; 3]) -> Result<bool> {
    let writer = Writer { is_monitored: value::flag(is_monitored)? };
    let (name, arguments) = request.parts()?;
    let is_effective = match (name.as_str(), arguments.as_slice()) {
        ("retract", &[s, p, o, g]) => writer
            .make(query::matching([s, p, o, g])?.into_iter().map(Change::Retract).collect())?,
        ("update", &[s, p, o, g, action]) => {
            let (part, quads) = (part(action)?, query::matching([s, p, o, g])?);
            if quads.is_empty() {
                return Ok(false);
            }
            let update = |quad| Change::Update(Box::new((quad, part.clone())));
            writer.make(quads.into_iter().map(update).collect())?
        }
        ("commit", &[id]) => match session::end(message(id)?) {
            Ended::Inner(has_changes) => has_changes,
            Ended::Outermost(changes, message) => writer.commit(&changes, message)?,
        },
        ("load", &[source, options, report]) => {
            let job = files::Job::new(source, options)?;
            let (outcome, is_effective) = writer.edit(|tx, _| job.run(tx))?;
            outcome.unify(report)?;
            is_effective
        }
        ("load_db", &[file]) => {
            let quads = prolog::read_saved(file.text()?.as_ref())?.into_iter();
            writer.make(quads.map(|(quad, line)| Change::Assert(quad, line)).collect())?
        }
        ("sparql", &[text, options, warnings]) => {
            let request = sparql::Request::new(options)?;
            let text = text.text()?;
            let (said, is_effective) =
                writer.edit(|tx, cancel| Ok((request.update(&text, tx, cancel)?, Vec::new())))?;
            said.unify(warnings)?;
            is_effective
        }
        ("make", &[report]) => {
            let (done, is_effective) = writer.alone("reload", |store| store.make(&Load::new()))?;
            Value::list(done.sources().iter().map(files::source_report)).unify(report)?;
            is_effective
        }
        ("undo", &[when, options]) => {
            refuse_read_only("undo")?;
            let mut undo = Undo::commit(history::when(when)?);
            for (name, value) in value::options(options)? {
                undo = match name.as_str() {
                    "force" => undo.force(value::flag(value)?),
                    _ => undo.message(value.text()?),
                };
            }
            writer.alone("undo", |store| store.undo(undo))?.1
        }
        ("tag", &[name, when]) => {
            refuse_read_only("tag")?;
            let (name, when) = (name.text()?, history::when(when)?);
            let tag = |store: &Store| {
                let commit = store.history()?.resolve(when)?;
                store.transaction(|tx| tx.tag(&name, commit))
            };
            writer.alone("tag", tag)?.1
        }
        ("import", &[directory, report]) => {
            refuse_read_only("import")?;
            let directory = directory.text()?;
            let (done, is_effective) = writer.alone("import", |it| it.import_swi(directory))?;
            let notes = Value::list(done.notes().iter().map(ToString::to_string));
            compound!("imported", done.quads(), done.commits(), notes).unify(report)?;
            is_effective
        }
        ("persistent", &[graph, flag]) => {
            database::set_persistent(&terms::graph(graph)?, value::flag(flag)?)?;
            false
        }
        ("reset", []) => {
            refuse_transaction("reset")?;
            database::reset()?;
            true
        }
        (name, arguments) => writer.make(vec![simple(request, name, arguments)?])?,
    };
    has_effect.unify_integer(is_effective.into())
}

pub fn events([_]: [Term; 1]) -> Result<Values> {
    let events = session::take_events();
    Ok(Values::new(["begin".into()].into_iter().chain(events).chain(["end".into()]).map(Ok)))
}
