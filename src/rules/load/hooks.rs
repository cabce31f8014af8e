//! Puts terms through a program's `term_expansion`.

use super::{File, Loader};
use crate::error::Result;
use crate::rules::clause::{Clause, USER};
use crate::rules::modules::key_of;
use crate::syntax::prolog::Term;

impl Loader<'_> {
    /// Keeps a message for `swipl`, in case it is needed later.
    pub(super) fn tell(&mut self, message: impl FnOnce() -> Term) {
        if self.expands {
            self.program.expansion.messages.push(message().into());
        }
    }

    /// Adds what the program's hooks make of a term, and returns whether they have replaced it.
    pub(super) fn expand(&mut self, file: &mut File, clause: &Clause) -> Result<bool> {
        let hooks = &self.program.expansion.hooks;
        let applies = |module: &str| {
            [None, key_of(&clause.term)]
                .into_iter()
                .any(|key| hooks.contains(&(module.into(), key)))
        };
        if hooks.is_empty() || !applies(USER) && !applies(&file.module) {
            return Ok(false);
        }
        let at = clause.at(&clause.term);
        if !self.expands {
            if !std::mem::replace(&mut file.has_unexpanded_terms, true) {
                let why = "term_expansion is not run on this term, so what it makes is missing";
                self.program.gaps.unexpanded.get_or_insert_with(|| at.remark(why));
                self.program.gaps.warn(at, why);
            }
            return Ok(false);
        }
        let question =
            Term::compound("expand", [Term::atom(&*file.module), Term::clone(&clause.term)]);
        let answer = self.swipl.ask(&self.program.expansion.messages, &question);
        let answer = answer.map_err(|why| at.error(format!("cannot expand this: {why}")))?;
        let Some(terms) = answer else { return Ok(false) };
        for term in terms.into_iter().filter(|it| it.as_atom() != Some("end_of_file")) {
            self.add(file, file.clause(term, clause.start))?;
        }
        Ok(true)
    }
}
