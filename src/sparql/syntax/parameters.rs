//! Variables whose values were given with the text.
//!
//! Wherever a term may stand, such a variable is read as its value, so the planner sees a constant.
//! Where only a variable may stand, as in `SELECT` and `GROUP BY`, it stays one, and gets its value
//! from a row of `VALUES`.

use std::collections::BTreeSet;

use oxrdf::{NamedNode, Variable};
use spargebra::algebra::GraphPattern as P;
use spargebra::term::GroundTerm;

use super::patterns::join;
use super::reader::{Reader, shown};
use crate::error::Result;

impl<'a> Reader<'a> {
    fn value(&self) -> Option<&'a GroundTerm> {
        self.is_variable().then(|| self.given.values.get(&self.token.text[1..])).flatten()
    }

    /// Reads a parameter, if one is next.
    pub(super) fn parameter(&mut self) -> Option<&'a GroundTerm> {
        let (value, token) = (self.value()?, self.advance());
        self.uses.last.insert(&token.text[1..], token.start);
        if let Some(places) = &mut self.places {
            places.entry(&token.text[1..]).or_insert(token.start);
        }
        Some(value)
    }

    /// Reads a parameter that stands for a predicate, a graph or a service, if one is next.
    pub(super) fn name_parameter(&mut self, may_be_blank: bool) -> Result<Option<NamedNode>> {
        let token = self.token;
        match self.parameter() {
            None => Ok(None),
            Some(GroundTerm::NamedNode(iri)) if may_be_blank || !iri.as_str().starts_with("_:") => {
                Ok(Some(iri.clone()))
            }
            Some(_) => {
                let name = shown(token.text);
                let problem = format_args!("the value that was given for {name} must be an IRI");
                Err(self.error(token.start, problem))
            }
        }
    }

    /// Notes that the next token is read as a variable, although it may have a value.
    pub(super) fn keep_as_variable(&mut self) {
        if self.value().is_some() {
            self.uses.last.insert(&self.token.text[1..], self.token.start);
            self.uses.as_variables.insert(&self.token.text[1..]);
        }
    }

    pub(super) fn refuse_assigning_parameter(&self) -> Result<()> {
        if self.value().is_none() {
            return Ok(());
        }
        let name = shown(self.token.text);
        let problem = format_args!("{name} was given a value, so the text cannot assign to it");
        Err(self.error(self.token.start, problem))
    }

    /// The parameters that have been read since a place.
    pub(super) fn parameters_since(&self, start: usize) -> BTreeSet<&'a str> {
        self.uses.last.iter().filter(|(_, at)| **at >= start).map(|(name, _)| *name).collect()
    }

    /// Gives their values to the parameters that have stayed variables.
    pub(super) fn with_kept_parameters(&self, pattern: P) -> P {
        self.with_parameters(pattern, &self.uses.as_variables)
    }

    pub(super) fn with_parameters(&self, pattern: P, names: &BTreeSet<&str>) -> P {
        if names.is_empty() {
            return pattern;
        }
        let variables = names.iter().copied().map(Variable::new_unchecked).collect();
        let row = names.iter().map(|name| self.given.values.get(*name).cloned()).collect();
        join(pattern, P::Values { variables, bindings: vec![row] })
    }
}
