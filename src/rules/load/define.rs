//! Adds a clause to its predicate.

use std::sync::Arc;

use super::conditions::Branch;
use super::{File, Loader};
use crate::error::Result;
use crate::rules::clause::{Clause, Remark, USER, unqualified};
use crate::rules::functions::{is_predicate, is_reserved};
use crate::rules::modules::key_of;
use crate::syntax::prolog::{Term, sparqlprog};

/// The modules in which sparqlprog defines, for Prolog's own use, what is built in here.
const EMULATIONS: [&str; 2] = ["sparqlprog", "emulate_builtins"];

/// A clause's neck, such as `:-`, and its head with the module that it names.
fn head_of(term: &Term) -> (&str, Option<&str>, &Term) {
    let (outer, term) = unqualified(term);
    let (neck, head) = match term.as_callable() {
        Some((neck @ (":-" | "-->" | "=>"), [head, _])) => (neck, head),
        _ => (":-", term),
    };
    let head = match head.as_callable() {
        // A guard, or what a grammar rule pushes back.
        Some((",", [head, _])) if neck != ":-" => head,
        _ => head,
    };
    let (inner, head) = unqualified(head);
    (neck, inner.or(outer), head)
}

impl Loader<'_> {
    /// With a `fault`, the clause only makes its predicate unusable.
    pub(super) fn define(
        &mut self,
        file: &File,
        clause: Clause,
        fault: Option<Remark>,
    ) -> Result<()> {
        let (neck, named, head) = head_of(&clause.term);
        let (at, module) = (clause.at(head), named.unwrap_or(&clause.module));
        let (name, arity) =
            key_of(head).ok_or_else(|| at.error("a clause starts with the name of a predicate"))?;
        let arity = if neck == "-->" { arity + 2 } else { arity };
        self.tell(|| {
            Term::compound("define", [Term::atom(&*clause.module), Term::clone(&clause.term)])
        });
        if EMULATIONS.contains(&module) && is_predicate(&name, arity) {
            return Ok(());
        }
        let fault = if is_reserved(&name, arity) {
            let fault = at.remark(format!("{name}/{arity} is built in, and cannot be defined"));
            // Such a head is more likely a slip, as in `a, b.`
            if module == USER && named.is_none()
                || !name.starts_with(char::is_alphabetic) && name != "{}"
            {
                return Err(fault.error());
            }
            Some(fault)
        } else if neck != ":-" {
            Some(at.remark(format!("`{neck}` is not supported; write a rule with `:-`")))
        } else if let Branch::Undecided(fault) = file.branch() {
            Some(fault.clone())
        } else {
            fault
        };
        match (name.as_str(), head.as_callable().map(|it| it.1)) {
            ("term_expansion", Some([pattern, _] | [pattern, _, _, _])) => {
                let module = if module == "system" { USER } else { module };
                self.program.expansion.hooks.insert((module.into(), key_of(pattern)));
            }
            ("goal_expansion" | "rewrite_goal_hook", Some([_, _] | [_, _, _, _])) => {
                self.program.gaps.warn(at, &format!("{name} is not applied to any goal"));
            }
            _ => {}
        }
        self.note_changes(&clause.term);
        let (key, modules) = ((name, arity), &mut self.program.modules);
        // A file without a module hides nothing.
        if file.declared.is_empty() && named.is_none() && module != USER && !file.is_included {
            if !file.is_library && modules.entry(module).parent.is_none() {
                modules.share_with_user(module, &key);
            }
            modules.shared.entry(key.clone()).or_insert_with(|| Arc::from(module));
        }
        if let Some((from, _)) = modules.entry(module).imports.get(&key).cloned()
            && self.program.open.contains(&key)
            && modules.home(module, &key).is_some_and(|(home, _)| home != module)
            && modules.local(module, &key.0, arity).is_some()
        {
            let why = format!(
                "this hides {}/{arity} of {from}; write `{from}:` before a head to add to that",
                key.0
            );
            self.program.gaps.warn(at, &why);
        }
        let predicate = modules.predicate(module, key);
        match fault {
            Some(fault) => _ = predicate.fault.get_or_insert(fault),
            None => predicate.clauses.push(clause),
        }
        Ok(())
    }

    /// Unlike a clause in the text, an asserted one goes to the predicate that a module imports.
    pub(super) fn assert(&mut self, file: &File, mut clause: Clause) -> Result<()> {
        let (neck, named, head) = head_of(&clause.term);
        let module = named.unwrap_or(&clause.module);
        if let Some((":-", key)) = Some(neck).zip(key_of(head))
            && let Some((home, name)) = self.program.modules.home(module, &key)
            && home != module
        {
            let (head, body) = clause.parts();
            let arguments = head.as_callable().map_or(Vec::new(), |(_, it)| it.to_vec());
            let head = if arguments.is_empty() {
                Term::atom(name)
            } else {
                Term::Compound(name, arguments)
            };
            let head = Term::compound(":", [Term::atom(home), head]);
            clause.term = body
                .cloned()
                .into_iter()
                .fold(head, |head, body| Term::compound(":-", [head, body]))
                .into();
        }
        self.define(file, clause, None)
    }

    /// Notes the predicates that a term asserts or retracts.
    pub(super) fn note_changes(&mut self, term: &Term) {
        sparqlprog::in_text_order(term, &mut |part| {
            if let Some((name, [clause, ..])) = part.as_callable()
                && matches!(name, "assert" | "asserta" | "assertz" | "retract" | "retractall")
            {
                self.program.gaps.changed.extend(key_of(head_of(clause).2));
            }
        });
    }
}
