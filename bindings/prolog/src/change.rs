//! Changes as data, so that a transaction can make them first on its own view and then on the store.

use std::time::SystemTime;

use tripledger::oxrdf::{GraphName, NamedNode, Quad, Term};
use tripledger::rdfs::Role;
use tripledger::unstable::prolog;
use tripledger::{Error, Pattern, QuadPart, Result, Transaction, View, history};

use crate::value::{Value, compound};

/// What `log(Message)` or `log(Message, Graph)` says.
pub struct Message {
    pub text: String,
    pub graph: Option<GraphName>,
}

impl Message {
    pub fn log(&self, tx: &mut Transaction<'_>) {
        match &self.graph {
            Some(graph) => tx.log_in(&self.text, graph),
            None => tx.log(&self.text),
        }
    }
}

pub enum Change {
    /// With its source line, or 0.
    Assert(Quad, u32),
    Retract(Quad),
    Update(Box<(Quad, QuadPart)>),
    CreateGraph(GraphName),
    DropGraph(GraphName),
    Unmodified(GraphName),
    /// Creates a graph that is not kept on the disk.
    InMemory(GraphName),
    Source(GraphName, String, Option<SystemTime>),
    /// Gives a graph the sources that it has in a view.
    Sources(GraphName, View),
    Inverse(NamedNode, Option<NamedNode>),
    Transitive(NamedNode, bool),
    /// Starts a nested transaction that has a message.
    Begin(Message),
    End,
}

/// What a run of changes has done.
#[derive(Default)]
pub struct Effects {
    /// Whether it has changed any triple or graph.
    pub any: bool,
    /// The terms for the monitors, if there are any monitors.
    pub events: Option<Vec<Value>>,
}

impl Effects {
    pub fn new(is_monitored: bool) -> Self {
        Self { any: false, events: is_monitored.then(Vec::new) }
    }

    fn note(&mut self, event: impl FnOnce() -> Value) {
        self.any = true;
        if let Some(events) = &mut self.events {
            events.push(event());
        }
    }

    /// Notes a literal as new or old, if the view does not have it.
    fn note_literal(&mut self, name: &'static str, view: &View, object: &Term) -> Result<()> {
        if let (Some(events), Term::Literal(literal)) = (&mut self.events, object)
            && !view.has_term(Role::Literal, literal)?
        {
            events.push(compound!(name, Value::Literal(literal.clone())));
        }
        Ok(())
    }

    fn line(&self, view: &View, quad: &Quad) -> Result<u32> {
        Ok(if self.events.is_some() { view.line(quad)?.unwrap_or(0) } else { 0 })
    }
}

pub fn apply(tx: &mut Transaction<'_>, changes: &[Change], effects: &mut Effects) -> Result<()> {
    let mut rest = changes.iter();
    // A part of a transaction's changes may have an `End` without its `Begin`.
    while rest.len() > 0 {
        apply_until_end(tx, &mut rest, effects)?;
    }
    Ok(())
}

fn apply_until_end(
    tx: &mut Transaction<'_>,
    rest: &mut std::slice::Iter<'_, Change>,
    effects: &mut Effects,
) -> Result<()> {
    while let Some(change) = rest.next() {
        match change {
            Change::Assert(quad, line) => {
                effects.note_literal("new_literal", tx, &quad.object)?;
                if tx.assert_with_line(quad, *line)? {
                    effects.note(|| Value::quad("assert", quad.clone(), *line));
                }
            }
            Change::Retract(quad) => retract(tx, quad, effects)?,
            Change::Update(it) => update(tx, &it.0, &it.1, effects)?,
            Change::CreateGraph(graph) => {
                if tx.create_graph(graph)? {
                    effects.note(|| compound!("create_graph", graph));
                }
            }
            Change::DropGraph(graph) => {
                if effects.events.is_some() {
                    for quad in tx.quads(Pattern::any().graph(graph)) {
                        retract(tx, &quad?, effects)?;
                    }
                }
                effects.any |= tx.drop_graph(graph)?;
            }
            Change::Unmodified(graph) if tx.graph(graph).is_none() => {}
            Change::Unmodified(graph) => tx.mark_unmodified(graph)?,
            Change::InMemory(graph) => tx.set_persistent(graph, false)?,
            Change::Source(graph, url, time) => prolog::set_source(tx, graph.as_ref(), url, *time)?,
            Change::Sources(graph, view) => prolog::copy_sources(tx, graph.as_ref(), view)?,
            Change::Inverse(predicate, inverse) => {
                tx.set_inverse(predicate, inverse.as_ref().map(NamedNode::as_ref))?;
            }
            Change::Transitive(predicate, is) => tx.set_transitive(predicate, *is)?,
            Change::Begin(message) => tx.transaction(|tx| {
                message.log(tx);
                apply_until_end(tx, rest, effects)
            })?,
            Change::End => break,
        }
    }
    Ok(())
}

fn retract(tx: &mut Transaction<'_>, quad: &Quad, effects: &mut Effects) -> Result<()> {
    let line = effects.line(tx, quad)?;
    if tx.retract(quad)? {
        effects.note(|| Value::quad("retract", quad.clone(), line));
        effects.note_literal("old_literal", tx, &quad.object)?;
    }
    Ok(())
}

fn update(
    tx: &mut Transaction<'_>,
    old: &Quad,
    part: &QuadPart,
    effects: &mut Effects,
) -> Result<()> {
    let mut new = old.clone();
    let action = match part.clone() {
        QuadPart::Subject(it) => {
            new.subject = it.clone();
            compound!("subject", Value::Node(it.into()))
        }
        QuadPart::Predicate(it) => {
            new.predicate = it.clone();
            compound!("predicate", Value::Predicate(it))
        }
        QuadPart::Object(it) => {
            new.object = it.clone();
            compound!("object", it)
        }
        QuadPart::Graph(it) => {
            new.graph_name = it.clone();
            compound!("graph", &it)
        }
        _ => return Err(Error::abort("this part of a quad is not known")),
    };
    if new == *old {
        return Ok(());
    }
    let line = effects.line(tx, old)?;
    effects.note_literal("new_literal", tx, &new.object)?;
    // If another thread has taken the old quad out meanwhile, the new one must not be lost.
    if tx.update_all(old.as_ref().into(), part)? > 0 || tx.assert(&new)? {
        effects.note(|| {
            let mut event = Value::quad("update", old.clone(), line);
            if let Value::Compound(_, arguments) = &mut event {
                arguments.push(action);
            }
            event
        });
    }
    effects.note_literal("old_literal", tx, &old.object)
}

/// The changes to graphs that turn one view into another.
pub fn between(before: &View, after: &View) -> Result<Vec<Change>> {
    let mut changes = Vec::new();
    before.diff(after).for_each_change(|change| {
        changes.push(match change {
            history::Change::Assert(quad) => {
                let line = after.line(&quad)?.unwrap_or(0);
                Change::Assert(quad, line)
            }
            history::Change::Retract(quad) => Change::Retract(quad),
            history::Change::CreateGraph(graph) => Change::CreateGraph(graph),
            history::Change::DropGraph(graph) => Change::DropGraph(graph),
            _ => return Ok(()),
        });
        Ok(())
    })?;
    Ok(changes)
}

/// What the monitors are to hear of a commit that was not made from a list of changes.
pub fn effects_between(before: &View, after: &View, is_monitored: bool) -> Result<Effects> {
    let mut effects = Effects::new(is_monitored);
    if is_monitored {
        let changes = between(before, after)?;
        before.what_if(|tx| apply(tx, &changes, &mut effects))?;
    }
    Ok(effects)
}
