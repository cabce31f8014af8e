//! sparqlprog's `pre/1`: a Prolog goal that runs while the query is being made.

use std::sync::Arc;

use super::unify::Alternatives;
use super::{Expander, Part, Value};
use crate::error::{Error, Result};
use crate::hint::Hint;
use crate::rules::clause::Clause;
use crate::rules::goal::Goal;
use crate::syntax::prolog::{Term, sparqlprog};

/// Whether a variable stands nowhere but in this goal.
fn is_local(variable: &Part<'_>, goal: &Part<'_>) -> bool {
    let occurrences = |within| {
        let mut count = 0;
        sparqlprog::in_text_order(within, &mut |it| count += usize::from(it == variable.term));
        count
    };
    matches!(variable.term, Term::Variable(name) if name == "_")
        || std::ptr::eq(variable.clause, goal.clause)
            && occurrences(&*goal.clause.term) == occurrences(goal.term)
}

impl<'a> Expander<'a> {
    /// The values that the goal's first answer gives to the variables that other goals may read.
    pub(super) fn pre(&mut self, goal: &Part<'a>, whole: &Part<'a>) -> Result<Goal<'a>> {
        let (expansion, at) = (&self.program.expansion, whole.at());
        if !expansion.trusted.iter().any(|it| Arc::ptr_eq(it, &whole.clause.source)) {
            let mut error = at.error("pre/1 holds Prolog, which is run only from a trusted file");
            if let Error::Syntax(error) = &mut error {
                error.hint = Some(Hint::ExpandTerms);
            }
            return Err(error);
        }
        let mut free = Vec::new();
        let call = [Term::atom(goal.module), self.substituted(goal, &mut free)?];
        let names = (0..free.len()).map(|place| Term::Variable(format!("V{place}")));
        let question = [Term::compound(":", call), Term::List(names.collect(), None)];
        let answer = self.swipl.ask(&expansion.messages, &Term::compound("solve", question));
        let answer = answer.map_err(|why| at.error(format!("cannot run this: {why}")))?;
        let Some(values) = answer else {
            let free = Vec::from_iter(free.into_iter().map(|it| Value::Variable(it.0)));
            return Ok(Alternatives::new(&free).into_goal(at));
        };
        let mut goals = Vec::new();
        for ((variable, place), value) in free.into_iter().zip(values) {
            if is_local(&place, goal) || matches!(value, Term::Variable(_)) {
                continue;
            }
            let answer = Clause { term: value.into(), ..whole.clause.clone() };
            let value =
                Expander::new(self.program, self.prefixes, None).constant(&Part::new(&answer));
            let wrong = |_| place.at().error("pre/1 gives this a value that is no IRI or literal");
            goals.push(Goal::values(vec![variable], vec![vec![Some(value.map_err(wrong)?)]]));
        }
        Ok(Goal::all(goals))
    }
}
