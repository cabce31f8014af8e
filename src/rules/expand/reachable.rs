//! semweb's `rdf_reachable`, which follows a predicate with its subproperties and inverses.

use oxrdf::{Literal, NamedNode, Variable};
use spargebra::algebra::{AggregateExpression, AggregateFunction, PropertyPathExpression as Path};

use super::triples::along;
use super::{Expander, Part};
use crate::error::Result;
use crate::rules::clause::At;
use crate::rules::goal::{Equality, Goal, Grouping, Vars};
use crate::syntax::prolog::Term;

/// The most steps that `rdf_reachable/5` may count. It tries each length in turn.
const MAX_DISTANCE: i64 = 32;

/// Any of the edges, of which there is at least one.
fn any_of(edges: &[(NamedNode, bool)]) -> Path {
    match edges {
        [(iri, false)] => Path::NamedNode(iri.clone()),
        [(iri, true)] => Path::Reverse(Path::NamedNode(iri.clone()).into()),
        _ => {
            let (a, b) = edges.split_at(edges.len() / 2);
            Path::Alternative(any_of(a).into(), any_of(b).into())
        }
    }
}

impl<'a> Expander<'a> {
    pub(super) fn reachable(
        &mut self,
        s: &Part<'a>,
        p: &Part<'a>,
        o: &Part<'a>,
    ) -> Result<Goal<'a>> {
        let step = self.step(p)?;
        self.between(s, Path::ZeroOrMore(step.into()), o)
    }

    fn step(&mut self, p: &Part<'a>) -> Result<Path> {
        let predicate = self.iri(p)?;
        Ok(match self.relation(&predicate)? {
            Some(relation) if !relation.edges.is_empty() => any_of(&relation.edges),
            _ => {
                let note = format!(
                    "rdf_reachable follows only {predicate} here, since SPARQL has no path along subproperties"
                );
                self.notes.insert(note);
                Path::NamedNode(predicate)
            }
        })
    }

    /// `rdf_reachable/5`: the least of the lengths up to `most` for which there is a path.
    pub(super) fn distance(
        &mut self,
        [s, p, o]: [&Part<'a>; 3],
        most: &Part<'a>,
        distance: &Part<'a>,
    ) -> Result<Goal<'a>> {
        let most = self.known(most, "the most steps")?;
        let &Term::Integer(most @ 0..=MAX_DISTANCE) = most.term else {
            let why = format!("expected a number of steps, up to {MAX_DISTANCE}");
            return Err(most.at().error(why));
        };
        let (step, length, least) = (self.step(p)?, self.fresh("length"), self.fresh("least"));
        let mut goals = Vec::new();
        let (from, to) = (self.end(s, &mut goals)?, self.end(o, &mut goals)?);
        let back = Path::Reverse(step.clone().into());
        goals.push(Goal::Either(Box::new([
            self.walks([&from, &to], &step, most, &length, s.at())?,
            self.walks([&to, &from], &back, most, &length, o.at())?,
        ])));
        let (name, expr) = (AggregateFunction::Min, length.into());
        let shortest = AggregateExpression::FunctionCall { name, expr, distinct: false };
        let results = vec![(least.clone(), shortest)];
        let grouping = Grouping { keys: [from, to].into(), given: Vars::new(), results };
        let grouped = Goal::Aggregate(Goal::all(goals).into(), grouping, s.at());
        Ok(Goal::all([grouped, self.bind(least.into(), distance, distance)?]))
    }

    /// The variable for an end of the path. `goals` gets what binds it to a constant.
    fn end(&mut self, end: &Part<'a>, goals: &mut Vec<Goal<'a>>) -> Result<Variable> {
        if let Some(variable) = self.variable(end) {
            return Ok(variable);
        }
        let variable = self.fresh("end");
        goals.push(Goal::values(vec![variable.clone()], vec![vec![Some(self.constant(end)?)]]));
        Ok(variable)
    }

    /// A branch for each length. Each goes on from a node only once, since the number of ways to
    /// reach it can grow by a factor with every step.
    fn walks(
        &mut self,
        [from, to]: [&Variable; 2],
        step: &Path,
        most: i64,
        length: &Variable,
        at: At<'a>,
    ) -> Result<Goal<'a>> {
        let counted = |steps: i64| {
            Goal::values(vec![length.clone()], vec![vec![Some(Literal::from(steps).into())]])
        };
        let link = |a: &Variable, b: &Variable| {
            Goal::Match(along(a.clone().into(), step.clone(), b.clone().into()))
        };
        let stays = Goal::Bind(from.clone().into(), to.clone(), Equality::Term, at);
        let mut branches = vec![Goal::all([stays, counted(0)])];
        let (mut earlier, mut last) = (Vec::new(), from.clone());
        for steps in 1..=most {
            self.parts.spend(earlier.len() + 2)?;
            branches
                .push(Goal::all(earlier.iter().cloned().chain([link(&last, to), counted(steps)])));
            let next = self.fresh("node");
            let kept = [from.clone(), to.clone(), next.clone()];
            earlier.extend([link(&last, &next), Goal::Distinct(kept.into())]);
            last = next;
        }
        Ok(Goal::any(branches))
    }
}
