//! The ways to take a question: compile it, run it on a view, or put it to an endpoint.

use foldhash::HashSet;
use oxrdf::{NamedNode, Term};
use spargebra::algebra::GraphPattern;

use super::derive::{self, Facts};
use super::expand::{Expander, Hierarchy, Relation, not_sparql};
use super::goal::{Goal, Vars};
use super::lower::lower;
use super::order::Orderer;
use super::print::print;
use super::question::Shape;
use super::{Program, Question};
use crate::engine::View;
use crate::error::Result;
use crate::sparql::{Answer, Options, Watch, deep};
use crate::term::Prefixes;

fn algebra(goal: &Goal<'_>, shape: &Shape<'_>) -> Result<spargebra::Query> {
    let goal = Orderer::new(false).order(goal, &Vars::new())?;
    Ok(shape.query(lower(&goal, GraphPattern::default(), Vars::new())?))
}

/// The stored predicates whose triples make a predicate hold, as [`View::has`] finds them.
fn relation(view: &View, predicate: &NamedNode) -> Result<Relation> {
    let below = |it: &NamedNode| -> Result<Vec<NamedNode>> {
        let iri = |term| if let Term::NamedNode(iri) = term { Some(iri) } else { None };
        Ok(view.schema().subproperties(it)?.into_iter().filter_map(iri).collect())
    };
    let mut edges = Vec::from_iter(below(predicate)?.into_iter().map(|it| (it, false)));
    let (stated, mut seen, mut next) = (edges.len(), HashSet::from_iter(edges.clone()), 0);
    let mut declared = Vec::new();
    while let Some((predicate, is_inverse)) = edges.get(next).cloned() {
        if let Some(other) = view.predicate(&predicate)?.inverse() {
            for it in below(other)?.into_iter().filter(|it| seen.insert((it.clone(), !is_inverse)))
            {
                declared.extend((it == *other).then_some(edges.len()));
                edges.push((it, !is_inverse));
            }
        }
        next += 1;
    }
    Ok(Relation { edges, stated, declared })
}

impl Program {
    /// Translates the question into a SPARQL 1.1 query.
    ///
    /// The question may use `prefixes` as well as the program's own. [`Prefixes::default`] has the
    /// usual ones.
    ///
    /// # Errors
    ///
    /// [`Error::Syntax`](crate::Error::Syntax), with the place, if the question or a rule that it
    /// uses is wrong, or is recursive and so has no form in SPARQL.
    /// [`Error::Limit`](crate::Error::Limit) if the rules expand too far.
    pub fn compile(&self, question: &Question, prefixes: &Prefixes) -> Result<String> {
        let prefixes = self.prefixes(prefixes);
        deep(|| {
            question.expand(Expander::new(self, &prefixes, None), |goal, _, shape| {
                match goal.call() {
                    Some((predicate, at)) => Err(not_sparql(self, predicate, at)),
                    None => {
                        let notes = shape.notes.iter().map(|it| format!("# {it}\n"));
                        Ok(notes.chain([print(&algebra(goal, shape)?, &prefixes)]).collect())
                    }
                }
            })
        })
    }

    /// Answers a question from a view, and the question may use the view's prefixes. `service`
    /// goals need [`Options::allow_service`]. Recursive rules are derived in full before the first
    /// row comes.
    ///
    /// # Errors
    ///
    /// [`Error::Syntax`](crate::Error::Syntax) if the question or a rule that it uses is wrong,
    /// [`Error::Limit`](crate::Error::Limit) if the rules expand too far or need too many rounds,
    /// and the errors of [`Query::run`](crate::sparql::Query::run).
    pub fn run(&self, question: &Question, view: &View, options: &Options) -> Result<Answer> {
        self.run_with(question, view, &view.prefixes()?, options)
    }

    /// As [`run`](Self::run), with other prefixes than the view's.
    pub(crate) fn run_with(
        &self,
        question: &Question,
        view: &View,
        prefixes: &Prefixes,
        options: &Options,
    ) -> Result<Answer> {
        let (watch, prefixes) = (Watch::start(options), self.prefixes(prefixes));
        let ask = |query| derive::evaluate(query, view, options, &watch);
        self.answer(
            question,
            &prefixes,
            Some(&|predicate| relation(view, predicate)),
            &Facts { ask: &ask, is_remote: false, options, watch: &watch },
        )
    }

    /// Answers a question from a SPARQL endpoint. A recursive rule needs requests in each round of
    /// its derivation.
    ///
    /// # Errors
    ///
    /// [`Error::Syntax`](crate::Error::Syntax) or [`Error::Limit`](crate::Error::Limit) as in
    /// [`run`](Self::run), [`Error::Fetch`](crate::Error::Fetch) if a request fails, and
    /// [`Error::TimedOut`](crate::Error::TimedOut) or [`Error::Cancelled`](crate::Error::Cancelled)
    /// if `options` stops the work.
    #[cfg(feature = "http")]
    pub fn ask(
        &self,
        question: &Question,
        endpoint: &crate::sparql::Client,
        options: &Options,
    ) -> Result<Answer> {
        let (watch, prefixes) = (Watch::start(options), self.prefixes(&Prefixes::default()));
        let ask = |query| {
            let client =
                watch.time_left().into_iter().fold(endpoint.clone(), |it, left| it.timeout(left));
            client.query(&print(&query, &prefixes)).or_else(|error| watch.check().and(Err(error)))
        };
        self.answer(
            question,
            &prefixes,
            None,
            &Facts { ask: &ask, is_remote: true, options, watch: &watch },
        )
    }

    fn answer(
        &self,
        question: &Question,
        prefixes: &Prefixes,
        hierarchy: Option<Hierarchy<'_>>,
        facts: &Facts<'_>,
    ) -> Result<Answer> {
        self.gaps.warnings().for_each(|it| facts.options.warn(&it));
        deep(|| {
            let mut expander = Expander::new(self, prefixes, hierarchy);
            expander.is_entailed = !facts.is_remote && facts.options.entails();
            question.expand(expander, |goal, definitions, shape| {
                shape.notes.iter().for_each(|it| facts.options.warn(it));
                match goal.call() {
                    Some(_) => derive::answer(goal, definitions, shape, facts),
                    None => (facts.ask)(algebra(goal, shape)?),
                }
            })
        })
    }
}
