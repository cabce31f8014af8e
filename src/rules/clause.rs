//! A clause as it was read, and places in it.

use std::fmt::Display;
use std::sync::Arc;

use crate::error::{Error, Result, SyntaxError};
use crate::syntax::prolog::Term;
use crate::syntax::prolog::sparqlprog::{self, Operators};

/// The module of the goal, and of files that declare none.
pub(super) const USER: &str = "user";
pub(super) const MAX_TEXT_BYTES: usize = 64 << 20;

pub(super) struct Source {
    name: String,
    pub text: String,
}

impl Source {
    pub fn new(name: &str, text: &str) -> Result<Arc<Self>> {
        if text.len() > MAX_TEXT_BYTES {
            return Err(Error::limit(
                format!("the size of {name}, in bytes,"),
                MAX_TEXT_BYTES as u64,
            ));
        }
        let text = text.strip_prefix('\u{FEFF}').unwrap_or(text);
        Ok(Arc::new(Self { name: name.to_owned(), text: text.to_owned() }))
    }

    pub fn error(&self, offset: usize, message: impl Display) -> Error {
        SyntaxError::in_text(&self.name, &self.text, offset, message).into()
    }
}

/// What is wrong at a place, kept until it matters. Only then are its line and column worked out.
#[derive(Clone)]
pub(super) struct Remark {
    pub source: Arc<Source>,
    pub offset: usize,
    pub message: String,
}

impl Remark {
    pub fn error(&self) -> Error {
        self.source.error(self.offset, &self.message)
    }
}

#[derive(Clone)]
pub(super) struct Clause {
    pub term: Arc<Term>,
    pub source: Arc<Source>,
    pub start: usize,
    /// The module in which the body looks for predicates.
    pub module: Arc<str>,
}

impl Clause {
    /// A part of a question, which messages call `name`.
    pub fn parse(name: &str, text: &str, operators: &[&Operators]) -> Result<Self> {
        let source = Source::new(name, text)?;
        let term = sparqlprog::term(&source.text, operators);
        let term = term.map_err(|(at, why)| source.error(at, why))?.into();
        Ok(Self { term, source, start: 0, module: USER.into() })
    }

    /// The head without its module, and the body unless this is a fact.
    pub fn parts(&self) -> (&Term, Option<&Term>) {
        let term = unqualified(&self.term).1;
        match term.as_callable() {
            Some((":-", [head, body])) => (unqualified(head).1, Some(body)),
            _ => (term, None),
        }
    }

    pub fn at<'a>(&'a self, term: &'a Term) -> At<'a> {
        At { clause: self, term }
    }
}

/// The innermost module of `a:b:term`, and the term.
pub(super) fn unqualified(mut term: &Term) -> (Option<&str>, &Term) {
    let mut module = None;
    while let Some((":", [Term::Atom(name), inner])) = term.as_callable() {
        (module, term) = (Some(name.as_str()), inner);
    }
    (module, term)
}

/// A part of a clause. Its line and column are worked out only for an error.
#[derive(Clone, Copy)]
pub(super) struct At<'a> {
    pub clause: &'a Clause,
    pub term: &'a Term,
}

impl At<'_> {
    pub fn error(self, message: impl Display) -> Error {
        self.remark(message).error()
    }

    /// A part without a name, such as a number, is placed at the name before it.
    pub fn remark(self, message: impl Display) -> Remark {
        let (mut names, mut is_reached) = (Vec::new(), false);
        sparqlprog::in_text_order(&self.clause.term, &mut |term| {
            if let Term::Atom(name) | Term::Variable(name) | Term::Compound(name, _) = term
                && !is_reached
                && !matches!(name.as_str(), "," | "|" | "{}")
            {
                names.push(name);
            }
            is_reached |= std::ptr::eq(term, self.term);
        });
        let Clause { source, start, .. } = self.clause;
        let offset = names.split_last().and_then(|(name, earlier)| {
            let skip = earlier.iter().filter(|it| *it == name).count();
            sparqlprog::find(&source.text[*start..], name, skip)
        });
        let offset = start + offset.unwrap_or(0);
        Remark { source: source.clone(), offset, message: message.to_string() }
    }
}

/// `; did you mean …?` with the candidate whose name takes the fewest edits, unless that is more
/// than half of the name.
pub(super) fn suggestion(wanted: &str, candidates: impl Iterator<Item = String>) -> String {
    let wanted: Vec<char> = wanted.chars().take(64).collect();
    let distance = |candidate: &str| {
        let mut costs: Vec<usize> = (0..=wanted.len()).collect();
        for letter in candidate.chars().take(64) {
            let mut diagonal = costs[0];
            costs[0] += 1;
            for (at, &other) in wanted.iter().enumerate() {
                let replaced = diagonal + usize::from(letter != other);
                diagonal = costs[at + 1];
                costs[at + 1] = replaced.min(diagonal + 1).min(costs[at] + 1);
            }
        }
        costs[wanted.len()]
    };
    let nearest = candidates.map(|it| (distance(&it), it)).min();
    let nearest = nearest.filter(|(edits, _)| *edits <= wanted.len().saturating_sub(2).max(2) / 2);
    nearest.map(|(_, name)| format!("; did you mean {name}?")).unwrap_or_default()
}
