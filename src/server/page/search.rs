//! Finds resources by a part of a label.
//!
//! It reads all labels, on every core. The indexes of `text` would be faster from the second search
//! on, but they cover every literal, and the first search after each flush would wait for them.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use oxrdf::vocab::{rdf, rdfs};
use oxrdf::{NamedNodeRef, Term};
use serde_json::{Value, json};

use super::names::{LABELS, Names, text};
use super::ranges::{Key, page};
use super::request::{self, within_limits};
use crate::engine::read::{Graph, KeyPattern, Part};
use crate::engine::{Pattern, View, parallel};
use crate::error::{Error, Result};
use crate::server::call::Call;
use crate::server::deadline::Deadline;
use crate::server::http_error::HttpError;
use crate::server::reply::Reply;
use crate::term::fold::fold;
use crate::term::key::{self, Parts};
use crate::term::{Bounds, TermId};

const SYNONYMS: [&str; 2] = [
    "http://www.w3.org/2004/02/skos/core#altLabel",
    "http://www.geneontology.org/formats/oboInOwl#hasExactSynonym",
];
const LABELS_PER_JOB: u64 = 50_000;
const MOST_WORDS: usize = 16;
const MOST_PREDICATES: usize = 100;

pub(in crate::server) fn search(call: &Call<'_>) -> Result<Reply, HttpError> {
    let (view, limit) = (call.view()?, request::limit(call, 50)?);
    let wanted = Wanted::new(call.parameters.one("q")?.unwrap_or_default());
    // A resource may match by several labels, so more are kept than are shown.
    let (hits, total) = best_labels(&view, &wanted, 4 * limit, &call.deadline)?;
    let mut found = Vec::new();
    // The text may also be the name of a resource, in any of the ways that the page suggests.
    for term in call.parameters.all("iri").take(8).map(request::resource) {
        let any = Pattern::any();
        for pattern in [any.subject(&term), any.predicate(&term), any.object(&term)] {
            found.extend((view.count(pattern)? > 0).then(|| (term.clone(), None)));
        }
    }
    for Hit { subject, label, .. } in hits {
        found.push((key::decode(&subject).ok_or_else(Error::malformed_term)?, key::decode(&label)));
    }
    let (mut names, mut seen) = (Names::new(call, &view)?, BTreeSet::new());
    found.retain(|(term, _)| seen.insert(term.to_string()));
    let results = found.iter().take(limit).map(|(term, label)| {
        let types = Pattern::any().subject(term).predicate(rdf::TYPE).keys();
        let types = within_limits(call, |budget| page(&view, &types, 0, 3, budget))?;
        let types =
            types.iter().filter(|it| key::is_iri(&it.keys[2])).map(|it| names.key(&it.keys[2]));
        let types = types.collect::<Result<Value>>()?;
        let matched =
            if let Some(Term::Literal(it)) = label { Some(text(it.as_ref(), 400)) } else { None };
        Ok(json!({
            "term": names.term(term.as_ref())?,
            "matched": matched,
            "types": types,
            "description": names.description(term.as_ref(), 400)?,
        }))
    });
    Ok(Reply::json(json!({ "results": results.collect::<Result<Value>>()?, "labels": total })))
}

/// The text of a search, folded.
struct Wanted {
    whole: String,
    words: Vec<String>,
}

impl Wanted {
    fn new(text: &str) -> Self {
        let words = Vec::from_iter(text.split_whitespace().take(MOST_WORDS).map(fold));
        Self { whole: words.join(" "), words }
    }

    /// `None` unless the folded label has all the words. The lower the rank, the better they fit.
    fn rank(&self, label: &str) -> Option<Rank> {
        if !self.words.iter().all(|word| label.contains(word.as_str())) {
            return None;
        }
        let starts_word = |word: &String| {
            let mut places = label.match_indices(word.as_str());
            places.any(|(at, _)| !label[..at].ends_with(char::is_alphanumeric))
        };
        let kind = if label.starts_with(&self.whole) {
            0
        } else {
            2 - u8::from(self.words.iter().all(starts_word))
        };
        Some((kind, label.len()))
    }
}

type Rank = (u8, usize);

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Hit {
    rank: Rank,
    label: Key,
    subject: Key,
}

/// The best hits in order, and how many labels match in all.
fn best_labels(
    view: &View,
    wanted: &Wanted,
    most: usize,
    deadline: &Deadline,
) -> Result<(Vec<Hit>, u64)> {
    let mut jobs = Vec::new();
    for predicate in predicates(view)?.into_iter().filter(|_| !wanted.words.is_empty()) {
        let pattern = KeyPattern { terms: [None, Some(predicate.clone()), None], graph: None };
        for slot in view.dataset.graphs_with(&pattern, usize::MAX)? {
            let Some(graph) = view.dataset.at(slot).map(|member| &member.graph) else { continue };
            let bounds = Bounds::of([None, graph.find(&predicate)?, None]);
            let of = graph.count(bounds)?.div_ceil(LABELS_PER_JOB) as usize;
            jobs.extend((0..of).map(|number| (graph, bounds, Part { number, of })));
        }
    }
    let parts = parallel::map(parallel::cores(), jobs, |(graph, bounds, part)| {
        deadline.check()?;
        search_part(graph, bounds, part, wanted, most)
    })?;
    let total = parts.iter().map(|(_, count)| count).sum();
    let mut hits = Vec::from_iter(parts.into_iter().flat_map(|(hits, _)| hits));
    hits.sort_unstable();
    hits.truncate(most);
    Ok((hits, total))
}

/// Those of labels and synonyms, with their subproperties.
fn predicates(view: &View) -> Result<Vec<Key>> {
    let given = LABELS.iter().chain(&SYNONYMS).map(|it| key::of(NamedNodeRef::new_unchecked(it)));
    let (mut found, mut next) = (given.collect::<Result<Vec<_>>>()?, 0);
    while let Some(wider) = found.get(next).and_then(|it| key::decode(it)) {
        let mut narrower =
            view.matches(Pattern::any().predicate(rdfs::SUB_PROPERTY_OF).object(&wider));
        while let Some(quad) = narrower.next()?.filter(|_| found.len() < MOST_PREDICATES) {
            if !found.iter().any(|known| known == quad.keys[0]) {
                found.push(quad.keys[0].to_vec());
            }
        }
        next += 1;
    }
    Ok(found)
}

fn search_part(
    graph: &Graph,
    bounds: Bounds,
    part: Part,
    wanted: &Wanted,
    most: usize,
) -> Result<(Vec<Hit>, u64)> {
    let (mut hits, mut count, mut worst) = (Vec::new(), 0, (u8::MAX, 0));
    let (mut label, mut folded, mut last) = (Vec::new(), String::new(), (TermId::LIMIT, None));
    // The labels come in the order of the dictionary, which is then read straight through.
    let mut dictionary = graph.base().map(|base| (base.terms(), base.keys()));
    let scan = graph.scan_part(bounds, TermId(0)..TermId::LIMIT, part)?;
    scan.try_for_each(graph, |[subject, _, object]| -> Result<()> {
        if last.0 != object {
            match &mut dictionary {
                Some((terms, keys)) if object.0 < *terms => {
                    keys.seek(object)?.clone_into(&mut label)
                }
                _ => _ = graph.key(object, &mut label)?,
            }
            let rank = match key::parts(&label) {
                Some(
                    Parts::String(text) | Parts::Language { text, .. } | Parts::Typed { text, .. },
                ) => {
                    fold_into(&mut folded, text);
                    wanted.rank(&folded)
                }
                _ => None,
            };
            last = (object, rank);
        }
        count += u64::from(last.1.is_some());
        if let Some(rank) = last.1.filter(|&rank| rank < worst) {
            let mut hit = Hit { rank, label: label.clone(), subject: Vec::new() };
            if key::is_iri(graph.key(subject, &mut hit.subject)?) {
                hits.push(hit);
            }
            if hits.len() == 2 * most {
                hits.sort_unstable();
                hits.truncate(most);
                worst = hits[most - 1].rank;
            }
        }
        Ok(())
    })?;
    Ok((hits, count))
}

/// Puts [`fold`] of `text` in `out`. Latin, Greek and Cyrillic letters fold one by one, from a table.
fn fold_into(out: &mut String, text: &str) {
    static TABLE: LazyLock<Vec<String>> =
        LazyLock::new(|| ('\0'..'\u{530}').map(|c| fold(c.encode_utf8(&mut [0; 4]))).collect());
    out.clear();
    let mut rest = text;
    loop {
        let (ascii, others) =
            rest.split_at(rest.bytes().position(|it| it > 127).unwrap_or(rest.len()));
        let mut characters = others.chars();
        out.push_str(ascii);
        match characters.next().map(|c| TABLE.get(c as usize)) {
            None => return out.make_ascii_uppercase(),
            Some(None) => return *out = fold(text),
            Some(Some(folded)) => out.push_str(folded),
        }
        rest = characters.as_str();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_folds_as_all_other_text_matching_does() {
        let mut folded = String::new();
        for c in ('\0'..'\u{700}').chain(['한', 'が']) {
            for text in [format!("é{c}x"), format!("{c}\u{301}{c}")] {
                fold_into(&mut folded, &text);
                assert_eq!(folded, fold(&text), "{c:?}");
            }
        }
    }

    #[test]
    fn a_whole_label_goes_before_its_start_and_that_before_words_and_parts() {
        let wanted = Wanted::new(" part  Of ");
        let labels = ["part of", "part of a whole", "of a part", "party roof"];
        assert!(labels.map(|it| wanted.rank(&fold(it)).unwrap()).is_sorted());
        assert_eq!(wanted.rank(&fold("has part")), None);
    }
}
