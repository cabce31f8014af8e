//! A resource with its values and the links to it, and pages of the triples that match a pattern.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use oxrdf::{GraphName, Term};
use serde_json::{Value, json};

use super::blank_nodes::{about, owner, with_nested};
use super::commits::describe;
use super::names::Names;
use super::ranges::{Key, Quad, counts, page};
use super::request::{self, required, within_limits};
use crate::engine::read::{KeyPattern, Matches};
use crate::engine::{Pattern, Store, View};
use crate::error::Result;
use crate::history::{Budget, Commit};
use crate::server::call::Call;
use crate::server::http_error::HttpError;
use crate::server::reply::Reply;
use crate::term::key;

/// How many values of each predicate are sent, and how many links. [`triples`] has the rest.
const VALUES: usize = 200;
const LINKS: usize = 24;
const MOST_PREDICATES: usize = 500;

pub(in crate::server) fn resource(call: &Call<'_>) -> Result<Reply, HttpError> {
    let (view, resource) = (call.view()?, required(request::term(call, "iri")?, "iri")?);
    let blames = call.parameters.parsed("blame")?.unwrap_or(false);
    let answer = within_limits(call, |budget| -> Result<_> {
        let mut rows = Rows { view: &view, names: Names::new(call, &view)?, budget };
        let store = Some(call.store()).filter(|_| blames);
        let graph = match &resource {
            Term::NamedNode(iri) => view.graph(iri),
            Term::BlankNode(node) => view.graph(node),
            _ => None,
        };
        Ok(json!({
            "term": rows.names.term(resource.as_ref())?,
            "description": rows.names.description(resource.as_ref(), 2000)?,
            "values": rows.by_predicate(Pattern::any().subject(&resource), VALUES, store)?,
            "links": rows.by_predicate(Pattern::any().object(&resource), LINKS, None)?,
            "usesAsPredicate": view.count(Pattern::any().predicate(&resource))?,
            "sizeAsGraph": graph.map(|graph| graph.len()),
        }))
    })?;
    Ok(Reply::json(answer))
}

pub(in crate::server) fn triples(call: &Call<'_>) -> Result<Reply, HttpError> {
    let (view, graph) = (call.view()?, request::graph(call, "graph")?);
    let [subject, predicate, object] =
        ["subject", "predicate", "object"].map(|it| request::term(call, it));
    let terms = [subject?, predicate?, object?];
    let pattern = Pattern {
        terms: terms.each_ref().map(|it| it.as_ref().map(Term::as_ref)),
        graph: graph.as_ref().map(GraphName::as_ref),
    };
    let (skip, limit) =
        (call.parameters.parsed("offset")?.unwrap_or(0), request::limit(call, 100)?);
    let blames = call.parameters.parsed("blame")?.unwrap_or(false);
    let answer = within_limits(call, |budget| -> Result<_> {
        let mut rows = Rows { view: &view, names: Names::new(call, &view)?, budget };
        let quads = page(&view, &pattern.keys(), skip, limit, budget)?;
        let fixed =
            terms.iter().map(|it| it.as_ref().map(|it| rows.names.term(it.as_ref())).transpose());
        let fixed = fixed.collect::<Result<Value>>()?;
        let graph = graph.as_ref().map(|it| rows.names.graph(it)).transpose()?;
        let rows = rows.of(&quads, Some(call.store()).filter(|_| blames))?;
        Ok(json!({ "total": view.count(pattern)?, "pattern": fixed, "graph": graph, "rows": rows }))
    })?;
    Ok(Reply::json(answer))
}

struct Rows<'a> {
    view: &'a View,
    names: Names<'a>,
    budget: Budget<'a>,
}

impl Rows<'_> {
    /// The first matches of each predicate. With a store, each has its commit.
    fn by_predicate(
        &mut self,
        pattern: Pattern,
        limit: usize,
        store: Option<&Store>,
    ) -> Result<Value> {
        let counts = counts(self.view, &pattern.keys(), self.budget)?;
        let (mut pattern, mut quads, mut groups) = (pattern.keys(), Vec::new(), Vec::new());
        for (predicate, count) in counts.iter().take(MOST_PREDICATES) {
            pattern.terms[1] = Some(predicate.clone());
            let found = page(self.view, &pattern, 0, limit, self.budget)?;
            groups.push((self.names.key(predicate)?, count, found.len()));
            quads.extend(found);
        }
        let mut rows = self.of(&quads, store)?.into_iter();
        let groups = groups.into_iter().map(|(predicate, count, sent)| {
            json!({ "predicate": predicate, "count": count, "rows": Value::from_iter(rows.by_ref().take(sent)) })
        });
        Ok(json!({ "total": counts.values().sum::<u64>(), "groups": Value::from_iter(groups) }))
    }

    fn of(&mut self, quads: &[Quad], store: Option<&Store>) -> Result<Vec<Value>> {
        let mut rows = Vec::with_capacity(quads.len());
        for run in quads.chunk_by(|a, b| a.graph == b.graph && a.keys[0] == b.keys[0]) {
            let Quad { graph, keys: [subject, ..] } = &run[0];
            let mut row = json!({
                "subject": self.names.key(subject)?,
                "graph": self.names.graph(&graph.name().unwrap_or_default())?,
            });
            if key::is_blank(subject)
                && let Some((owner, via)) = owner(self.view, graph, subject, self.budget)?
            {
                row["owner"] = self.names.key(&owner)?;
                row["via"] = via.map(|it| self.names.key(&it)).transpose()?.into();
            }
            let values =
                Vec::from_iter(run.iter().map(|it| (it.keys[1].clone(), it.keys[2].clone())));
            for node in self.view.unfold(graph, subject, &values, self.budget)? {
                row["value"] = self.names.node(&node)?;
                rows.push(row.clone());
            }
        }
        if let Some(store) = store {
            let mut described = BTreeMap::new();
            for (row, commit) in rows.iter_mut().zip(self.commits(quads, store)?) {
                row["commit"] = match commit.map(|it| (described.entry(it.number()), it)) {
                    Some((Entry::Occupied(known), _)) => Value::clone(known.get()),
                    Some((Entry::Vacant(new), it)) => {
                        new.insert(describe(&it, &mut self.names)?).clone()
                    }
                    None => Value::Null,
                };
            }
        }
        Ok(rows)
    }

    /// For each quad, the last commit that asserted it or any triple of the blank nodes in its object.
    fn commits(&self, quads: &[Quad], store: &Store) -> Result<Vec<Option<Commit>>> {
        // The history is asked once about each subject, for triples that each belong to some quad.
        let mut questions = BTreeMap::<Key, BTreeMap<_, Vec<usize>>>::new();
        for (at, Quad { graph, keys }) in quads.iter().enumerate() {
            let mut parts = vec![Quad { graph: graph.clone(), keys: keys.clone() }];
            if key::is_blank(&keys[2]) {
                for node in with_nested(self.view, vec![keys[2].clone()], self.budget)? {
                    parts.extend(page(
                        self.view,
                        &about(&node, Some(graph)),
                        0,
                        VALUES,
                        self.budget,
                    )?);
                }
            }
            for Quad { graph, keys } in parts {
                let triples = questions.entry(keys[0].clone()).or_default();
                triples.entry((graph, keys)).or_default().push(at);
            }
        }
        let (mut blame, mut commits) =
            (store.blame_at(self.view.commit())?, vec![None::<Commit>; quads.len()]);
        for (subject, triples) in questions {
            for (graph, keys) in triples.keys().cloned() {
                let pattern = KeyPattern { terms: keys.map(Some), graph: Some(graph) };
                Matches::new(self.view.dataset.clone(), pattern)
                    .next()?
                    .iter()
                    .for_each(|it| blame.ask(it));
            }
            let answer = blame.answer(&about(&subject, None), self.budget)?;
            for (places, found) in triples.values().zip(answer) {
                for &at in places {
                    let number = |it: &Option<Commit>| it.as_ref().map(Commit::number);
                    if number(&found) > number(&commits[at]) {
                        commits[at].clone_from(&found);
                    }
                }
            }
        }
        Ok(commits)
    }
}
