//! SPARQL Update, as changes to a transaction.

use std::fmt;
use std::sync::Arc;

use foldhash::HashMap;
use oxrdf::{BlankNode, GraphName, NamedNode, NamedOrBlankNode, Quad, Term, Triple};
use spargebra::GraphUpdateOperation as Step;
use spargebra::algebra::{GraphPattern, GraphTarget, QueryDataset};
use spargebra::term::{GroundQuad, NamedNodePattern};

use super::missed::Missed;
use super::options::permit;
use super::plan::{Lowering, Use};
use super::run::Template;
use super::state::{Context, Id};
use super::tree::Tree;
use super::watch::{Flow, Watch};
use super::worker::{self, Stream};
use super::{Entailment, Options, ground};
use crate::engine::read::{KeyPattern, Matches};
use crate::engine::{Pattern, Transaction, View};
use crate::error::{Error, Result};
use crate::io::{Load, Source};
use crate::term::{GraphKey, key};

/// How many characters of a request its commit's message shows.
const SUMMARY: usize = 200;

/// An update request that a [`Parser`](super::Parser) has read. It is cheap to clone.
#[derive(Clone)]
pub struct Update {
    operations: Arc<[Operation]>,
    summary: String,
}

pub(super) struct Operation {
    pub tree: Tree<spargebra::Update>,
    /// Whether it is an `ADD`, `COPY` or `MOVE`, which the parser has spelled out in steps.
    pub is_transfer: bool,
    pub is_silent: bool,
}

impl Update {
    /// `text` starts at the first operation.
    pub(super) fn new(operations: Vec<Operation>, text: &str) -> Self {
        let pieces = text.split_whitespace().flat_map(|word| {
            let iris = word.split_inclusive('>').map(around_password);
            [" "].into_iter().chain(iris.flat_map(<[&str; 2]>::from))
        });
        let mut characters = pieces.flat_map(str::chars).skip(1);
        let mut summary: String = characters.by_ref().take(SUMMARY).collect();
        summary.extend(characters.next().map(|_| '…'));
        Self { operations: operations.into(), summary }
    }

    /// The start of the request, after its declarations and on one line: a message for its commit.
    /// A password in a URL is left out.
    pub fn summary(&self) -> &str {
        &self.summary
    }

    /// Makes the changes in `tx`: all of them, or none if it fails.
    ///
    /// # Errors
    ///
    /// [`Error::NoSuchGraph`] or [`Error::Invalid`] if an operation without `SILENT` finds a graph
    /// missing or already there. The errors of [`Query::run`](super::Query::run) for a `WHERE`,
    /// those of [`Load::stream`] or [`Error::Forbidden`] for a `LOAD`, and those of
    /// [`Transaction::assert`].
    pub fn run(&self, tx: &mut Transaction<'_>, options: &Options) -> Result<()> {
        let watch = Watch::start(options);
        tx.transaction(|tx| {
            worker::deep(|| {
                let mut runner = Runner::new(tx, options, &watch);
                self.operations.iter().try_for_each(|operation| runner.operation(operation))?;
                watch.check()
            })
        })
    }
}

impl fmt::Debug for Update {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Update").field("summary", &self.summary).finish_non_exhaustive()
    }
}

struct Runner<'r, 't> {
    tx: &'r mut Transaction<'t>,
    options: &'r Options,
    watch: &'r Watch,
    missed: Missed<'r>,
}

impl<'r, 't> Runner<'r, 't> {
    fn new(tx: &'r mut Transaction<'t>, options: &'r Options, watch: &'r Watch) -> Self {
        Self { tx, options, watch, missed: Missed::new(options) }
    }

    fn operation(&mut self, operation: &Operation) -> Result<()> {
        let steps = &operation.tree.operations;
        // Checked first, or `COPY <misspelt> TO <g>` would empty `g`.
        if let Some(source) = steps.iter().find_map(source).filter(|_| operation.is_transfer)
            && let source = named(source)
            && self.tx.graph(&source).is_none()
        {
            return if operation.is_silent { Ok(()) } else { Err(Error::NoSuchGraph(source)) };
        }
        steps.iter().try_for_each(|step| self.step(step, operation))
    }

    fn step(&mut self, step: &Step, operation: &Operation) -> Result<()> {
        self.watch.check()?;
        match step {
            Step::InsertData { data } => self.insert(data.iter().map(|quad| {
                let triple =
                    Triple::new(quad.subject.clone(), quad.predicate.clone(), quad.object.clone());
                Ok(triple.in_graph(as_written(&quad.graph_name)))
            })),
            Step::DeleteData { data } => self.delete(data),
            Step::DeleteInsert { delete, insert, using, pattern } => {
                let context = self.context(using.as_ref(), operation.is_transfer)?;
                let mut lowering = Lowering::new(&context, operation.tree.base_iri.as_ref());
                let node = lowering.pattern(pattern)?;
                let templates = [
                    Template::of_ground_quads(delete, &mut lowering)?,
                    Template::of_quads(insert, &mut lowering)?,
                ];
                let (mut changes, mut held) = ([Vec::new(), Vec::new()], context.hold());
                let mut has_rows = false;
                let reads = templates[0].variables().or(&templates[1].variables());
                lowering.plan(node, Use { reads, ..Use::default() })?.run(
                    &context,
                    &mut |batch| {
                        has_rows = true;
                        templates.iter().zip(&mut changes).try_for_each(|(template, quads)| {
                            template.fill(&context, &batch, |triple, graph| {
                                quads.push((triple, graph));
                                held.add(size_of::<[Id; 4]>())
                            })
                        })
                    },
                )?;
                if self.apply(&context, &changes)? || operation.is_transfer {
                    return Ok(());
                }
                let sees_default_graph = using.is_none()
                    && self.options.dataset().is_none()
                    && self.options.union != Some(true);
                if sees_default_graph && !has_rows {
                    let base = operation.tree.base_iri.as_ref();
                    self.missed.pattern(self.tx, self.watch, pattern, base);
                } else if !changes[0].is_empty() && changes[1].is_empty() {
                    let key = |id| context.terms.with_key(id, <[u8]>::to_vec);
                    let outside = changes[0].iter().filter(|(_, graph)| !graph.is_bound());
                    let triples = outside.map(|&([s, p, o], _)| Ok([key(s)?, key(p)?, key(o)?]));
                    self.missed.triples(self.tx, self.watch, triples);
                }
                Ok(())
            }
            Step::Load { silent, source, destination } => {
                let (options, watch) = (self.options, self.watch);
                let loaded = self
                    .tx
                    .transaction(|tx| Runner::new(tx, options, watch).load(source, destination));
                let is_the_sources =
                    |error: &Error| !matches!(error, Error::Forbidden { .. } | Error::Damaged(_));
                loaded.or_else(|error| {
                    if *silent && is_the_sources(&error) { watch.check() } else { Err(error) }
                })
            }
            Step::Create { silent, graph } => match self.tx.create_graph(graph)? || *silent {
                true => Ok(()),
                false => Err(Error::invalid(format!("the graph {graph}"), "it exists already")),
            },
            Step::Clear { silent, graph } => {
                self.targets(graph, *silent)?.into_iter().try_for_each(|graph| self.clear(graph))
            }
            Step::Drop { silent, graph } => {
                self.targets(graph, *silent)?.iter().for_each(|graph| _ = self.tx.drop_key(graph));
                Ok(())
            }
        }
    }

    fn context(&self, using: Option<&QueryDataset>, is_transfer: bool) -> Result<Context> {
        let given = self.options.dataset().filter(|_| !is_transfer);
        if given.is_some() && using.is_some() {
            return Err(Error::invalid(
                "the update",
                "it has USING or WITH, and a dataset was given too",
            ));
        }
        let is_union = self.options.union == Some(true) && !is_transfer;
        let entailment = if is_transfer { Entailment::None } else { self.options.entailment };
        Ok(Context::new(
            self.tx,
            given.as_ref().or(using),
            is_union,
            &self.options.clone().entailment(entailment),
            self.watch.clone(),
        ))
    }

    fn delete(&mut self, data: &[GroundQuad]) -> Result<()> {
        let triple = |quad: &GroundQuad| {
            let subject = ground::to_node(quad.subject.as_ref());
            Triple::new(subject, quad.predicate.clone(), ground::to_term(&quad.object))
        };
        let mut has_changed = false;
        for quad in data {
            self.watch.check()?;
            has_changed |= self.tx.retract(&triple(quad).in_graph(graph_name(&quad.graph_name)))?;
        }
        if !has_changed {
            let outside = data.iter().filter(|it| graph_name(&it.graph_name).is_default_graph());
            let triples = outside.map(triple).map(|it| {
                Ok([key::of(&it.subject)?, key::of(&it.predicate)?, key::of(&it.object)?])
            });
            self.missed.triples(self.tx, self.watch, triples);
        }
        Ok(())
    }

    /// Makes all deletions and then all insertions, and says whether any of them was a change.
    fn apply(
        &mut self,
        context: &Context,
        [deleted, inserted]: &[Vec<([Id; 3], Id)>; 2],
    ) -> Flow<bool> {
        let mut has_changed = false;
        let mut keys: [Vec<u8>; 4] = Default::default();
        let before = View::clone(self.tx);
        for (quads, inserts) in [(deleted, false), (inserted, true)] {
            for &([s, p, o], graph) in quads {
                context.tick()?;
                let [a, b, c, d] = &mut keys;
                let (s, p, o) =
                    (context.terms.key(s, a)?, context.terms.key(p, b)?, context.terms.key(o, c)?);
                let graph = context.terms.key(graph, d)?;
                // An invalid literal that a load was told to keep may still be copied and moved.
                if inserts && let Err(error) = key::check_language(o) {
                    let object = key::decode(o).ok_or_else(Error::malformed_term)?;
                    if before.matches(Pattern::any().object(&object)).next()?.is_none() {
                        return Err(error.into());
                    }
                }
                has_changed |= match inserts {
                    true => self.tx.assert_keys(graph, [s, p, o], None)?,
                    false => self.tx.retract_keys(graph, [s, p, o])?,
                };
            }
        }
        Ok(has_changed)
    }

    /// Asserts quads, with blank nodes that are new to the store.
    fn insert(&mut self, quads: impl Iterator<Item = Result<Quad>>) -> Result<()> {
        let mut fresh: HashMap<BlankNode, BlankNode> = HashMap::default();
        let mut rename =
            |node: &mut BlankNode| *node = fresh.entry(node.clone()).or_default().clone();
        for quad in quads {
            self.watch.check()?;
            let mut quad = quad?;
            if let GraphName::BlankNode(node) = &mut quad.graph_name {
                rename(node);
            }
            let (mut subject, mut object) = (&mut quad.subject, &mut quad.object);
            loop {
                if let NamedOrBlankNode::BlankNode(node) = subject {
                    rename(node);
                }
                match object {
                    Term::Triple(inner) => {
                        (subject, object) = (&mut inner.subject, &mut inner.object)
                    }
                    Term::BlankNode(node) => break rename(node),
                    _ => break,
                }
            }
            // The blank nodes that were given as parameters keep their labels.
            let graph = match &quad.graph_name {
                GraphName::NamedNode(iri) => named(iri),
                other => other.clone(),
            };
            self.tx.assert(&ground::restore_triple(&quad.into()).in_graph(graph))?;
        }
        Ok(())
    }

    /// Streams the document in, because a bulk load could not be stopped half way.
    fn load(&mut self, source: &NamedNode, destination: &spargebra::term::GraphName) -> Result<()> {
        let url = source.as_str().to_owned();
        match url.split(':').next().unwrap_or_default().to_ascii_lowercase().as_str() {
            "file" => permit(self.options.allows_files, "LOAD of a file")?,
            _ => permit(self.options.allows_load, "LOAD")?,
        }
        let quads = Stream::start(self.watch, move |watch, sink| {
            let load =
                watch.time_left().map_or_else(Load::new, |timeout| Load::new().timeout(timeout));
            load.stream(Source::url(&url), |quad, _| Ok(sink.send(quad)?))
                .map_err(Error::forget_hint)?;
            Ok(())
        })?;
        let (graph, destination) = (graph_name(destination), as_written(destination));
        if graph.is_default_graph() {
            return self.insert(quads);
        }
        self.tx.create_graph(&graph)?;
        self.insert(quads.map(|quad| Ok(Quad { graph_name: destination.clone(), ..quad? })))
    }

    fn targets(&self, target: &GraphTarget, is_silent: bool) -> Result<Vec<GraphKey>> {
        let all = self.tx.dataset.members().map(|member| member.key.clone());
        Ok(match target {
            GraphTarget::NamedNode(name) if !is_silent && self.tx.graph(&named(name)).is_none() => {
                return Err(Error::NoSuchGraph(named(name)));
            }
            GraphTarget::NamedNode(name) => vec![GraphKey::new(&named(name))],
            GraphTarget::DefaultGraph => vec![GraphKey::new(&GraphName::DefaultGraph)],
            GraphTarget::NamedGraphs => all.filter(|graph| !graph.as_bytes().is_empty()).collect(),
            GraphTarget::AllGraphs => all.collect(),
        })
    }

    fn clear(&mut self, graph: GraphKey) -> Result<()> {
        let mut matches =
            Matches::new(self.tx.dataset.clone(), KeyPattern::in_graph(graph.clone()));
        while let Some(found) = matches.next()? {
            self.watch.check()?;
            self.tx.retract_keys(graph.as_bytes(), found.keys)?;
        }
        Ok(())
    }
}

/// What a text has before and after the `user:password@` of its first URL.
fn around_password(word: &str) -> (&str, &str) {
    let (before, rest) = word.split_at(word.find("://").map_or(word.len(), |at| at + 3));
    let authority = rest.split(['/', '?', '#', '>']).next().unwrap_or_default();
    (before, &rest[authority.rfind('@').map_or(0, |at| at + 1)..])
}

fn named(iri: &NamedNode) -> GraphName {
    ground::to_node(iri.as_ref()).into()
}

fn graph_name(name: &spargebra::term::GraphName) -> GraphName {
    match as_written(name) {
        GraphName::NamedNode(iri) => named(&iri),
        other => other,
    }
}

/// Leaves a blank node as the "IRI" that the algebra has for it.
fn as_written(name: &spargebra::term::GraphName) -> GraphName {
    match name {
        spargebra::term::GraphName::NamedNode(iri) => iri.clone().into(),
        spargebra::term::GraphName::DefaultGraph => GraphName::DefaultGraph,
    }
}

/// The named graph from which this step of a transfer copies.
fn source(step: &Step) -> Option<&NamedNode> {
    let Step::DeleteInsert { pattern, .. } = step else { return None };
    let GraphPattern::Graph { name: NamedNodePattern::NamedNode(name), .. } = &**pattern else {
        return None;
    };
    Some(name)
}
