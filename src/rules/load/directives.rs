//! Follows the directives that declare something. One that would run Prolog gives a warning.

use std::sync::Arc;

use oxrdf::NamedNode;

use super::conditions::Branch;
use super::{File, Loader};
use crate::error::Result;
use crate::rules::clause::{At, Remark, unqualified};
use crate::rules::modules::{indicator, key_of};
use crate::syntax::prolog::Term;
use crate::syntax::prolog::sparqlprog::Declaration;
use crate::term::Prefixes;

/// These say nothing that changes an answer.
const IGNORED: &str = "discontiguous rdf_meta srule type meta_predicate module_transparent public \
    volatile non_terminal det noprofile style_check setting set_setting debug nodebug license \
    predicate_options create_prolog_flag require expects_dialect use_foreign_library true";

/// The items of a list or of a conjunction, without what follows an `as`.
fn items(term: &Term) -> Vec<&Term> {
    let (mut rest, mut found) = (vec![term], Vec::new());
    while let Some(term) = rest.pop() {
        match (term.as_list(), term.as_callable()) {
            (Some(parts), _) | (_, Some((",", parts))) => rest.extend(parts.iter().rev()),
            (_, Some(("as", [part, _]))) => rest.push(part),
            _ => found.push(term),
        }
    }
    found
}

/// What `op(Priority, Type, Names)` declares, each with the module that it names.
fn operators<'a>(at: At<'a>) -> Result<Vec<(Option<&'a str>, Declaration)>> {
    let wrong = || at.error("expected op(Priority, Type, Name), such as op(700, xfx, likes)");
    let Some((_, [Term::Integer(priority), Term::Atom(kind), names])) = at.term.as_callable()
    else {
        return Err(wrong());
    };
    let (outer, names) = unqualified(names);
    let declare = |name: &'a Term| {
        let (inner, name) = unqualified(name);
        Some((inner.or(outer), Declaration::new(*priority, kind, name.as_atom()?)?))
    };
    items(names).into_iter().map(|it| declare(it).ok_or_else(wrong)).collect()
}

fn text(at: At<'_>) -> Result<String> {
    match at.term {
        Term::Atom(text) | Term::String(text) => Ok(text.clone()),
        _ => Err(at.error("expected an atom; put it in single quotes")),
    }
}

impl Loader<'_> {
    pub(super) fn skip(&mut self, at: At<'_>, message: &str) {
        self.note_changes(&at.clause.term);
        let gaps = &mut self.program.gaps;
        gaps.skipped.get_or_insert_with(|| at.remark(message));
        gaps.warn(at, message);
    }

    /// Returns whether it has followed all of the directive.
    pub(super) fn directive(&mut self, file: &mut File, at: At<'_>) -> Result<bool> {
        let part = |term| at.clause.at(term);
        let (name, arguments) = match (at.term, at.term.as_callable()) {
            (Term::List(..), _) => ("consult", std::slice::from_ref(at.term)),
            (_, found) => found.ok_or_else(|| at.error("expected a directive"))?,
        };
        match (name, arguments) {
            (",", [a, b]) => {
                return Ok(self.directive(file, part(a))? && self.directive(file, part(b))?);
            }
            ("op", [_, _, _]) => {
                for (module, operator) in operators(at)? {
                    let module =
                        module.map_or(&*file.module, |it| if it == "system" { "user" } else { it });
                    self.program.modules.entry(module).operators.declare(&operator);
                }
            }
            _ if IGNORED.split(' ').any(|it| it == name) => {}
            ("encoding", [Term::Atom(name)]) if name == "utf8" || file.source.text.is_ascii() => {}
            ("set_prolog_flag", [flag, value])
                if flag.as_atom() != Some("double_quotes") || value.as_atom() == Some("string") => {
            }
            ("assert" | "assertz" | "asserta", [clause]) if key_of(clause).is_some() => {
                self.assert(file, file.clause(clause.clone(), at.clause.start))?
            }
            _ if matches!(file.branch(), Branch::Undecided(_)) => {
                self.skip(at, "this directive is not run, since only Prolog can decide its `if`");
                return Ok(false);
            }
            ("initialization", [goal] | [goal, _]) if goal.as_callable().is_some() => {
                return self.directive(file, part(goal));
            }
            (":", [Term::Atom(module), inner]) => {
                let outer = std::mem::replace(&mut file.module, module.as_str().into());
                let is_followed = self.directive(file, part(inner));
                file.module = outer;
                return is_followed;
            }
            (
                "rdf_register_prefix" | "rdf_register_ns" | "rdf_prefix",
                [alias, iri, options @ ..],
            ) => {
                let (alias, namespace) = (text(part(alias))?, text(part(iri))?);
                Prefixes::check(&alias, &namespace).map_err(|error| at.error(error))?;
                let keep = Term::compound("keep", [Term::atom("true")]);
                if !options.iter().flat_map(items).any(|it| *it == keep)
                    || self.program.prefixes.get(&alias).is_none()
                {
                    self.prefix(file, alias, namespace, name == "rdf_prefix");
                }
            }
            ("sparql_endpoint", [name, url, ..]) => {
                let iri = NamedNode::new(text(part(url))?);
                let iri = iri.map_err(|error| part(url).error(format!("no URL: {error}")))?;
                self.program.endpoints.insert(text(part(name))?, iri, file.is_library);
            }
            ("module", [name, exports @ Term::List(_, None), ..]) => {
                self.module(file, text(part(name))?.into(), part(exports))?
            }
            ("export", [exports]) => self.export(file, part(exports))?,
            ("begin_tests", [Term::Atom(unit), ..]) => {
                let outer = std::mem::replace(&mut file.module, format!("plunit_{unit}").into());
                self.program.modules.entry(&file.module).parent = Some(outer);
            }
            ("end_tests", [_]) => {
                let outer = self.program.modules.entry(&file.module).parent.clone();
                file.module =
                    outer.ok_or_else(|| at.error("this `end_tests` has no `begin_tests`"))?;
            }
            ("dynamic" | "multifile" | "thread_local", [predicates, ..]) => {
                for (_, key) in items(predicates).into_iter().filter_map(indicator) {
                    self.program.multifile.extend((name == "multifile").then(|| key.clone()));
                    self.program.open.insert(key);
                }
            }
            ("table", all) => all.iter().flat_map(items).for_each(|it| self.table(file, part(it))),
            _ if self.load_files(file, name, arguments, at)? => {}
            _ => {
                let arity = arguments.len();
                self.skip(at, &format!("the directive {name}/{arity} is not run"));
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn prefix(&mut self, file: &File, alias: String, namespace: String, is_local: bool) {
        self.tell(|| Term::compound("prefix", [Term::atom(&alias), Term::atom(&namespace)]));
        let module = self.program.modules.entry(&file.module);
        if is_local || module.is_library {
            module.prefixes.insert(alias.clone(), namespace.clone());
        }
        if !is_local {
            self.program.prefixes.insert(alias, namespace, file.is_library);
        }
    }

    fn module(&mut self, file: &mut File, name: Arc<str>, exports: At<'_>) -> Result<()> {
        file.declared.push(name.clone());
        // A file that this one imports may import it in turn.
        if let Some(known) = file.path.as_ref().and_then(|it| self.program.files.get_mut(it)) {
            known.push(name.clone());
        }
        let module = self.program.modules.entry(&name);
        if module.is_declared && (module.is_library || file.is_library) {
            let why =
                format!("another file has declared the module {name}, so this one is not read");
            self.program.gaps.warn(exports, &why);
            file.has_ended = true;
            return Ok(());
        }
        (module.is_declared, module.is_library) = (true, file.is_library);
        file.module = name;
        self.export(file, exports)
    }

    fn export(&mut self, file: &File, exports: At<'_>) -> Result<()> {
        let module = self.program.modules.entry(&file.module);
        for item in items(exports.term) {
            if let Some(("op", _)) = item.as_callable() {
                for (_, operator) in operators(exports.clause.at(item))? {
                    module.operators.declare(&operator);
                    module.exported_operators.push(operator);
                }
            }
            module.exports.extend(indicator(item).map(|(_, key)| key));
        }
        Ok(())
    }

    /// A table with modes, such as `path(_, _, min)`, keeps only some of the answers.
    fn table(&mut self, file: &File, at: At<'_>) {
        let (module, head) = unqualified(at.term);
        let Term::Compound(name, modes) = head else { return };
        let is_plain = |it: &Term| matches!(it, Term::Variable(_)) || it.as_atom() == Some("index");
        if !matches!(name.as_str(), "/" | "//") && !modes.iter().all(is_plain) {
            let message = "a table with modes is not supported; use aggregate_group/4".to_owned();
            let fault = Remark { source: file.source.clone(), offset: at.clause.start, message };
            let key = (name.clone(), modes.len());
            self.program.modules.predicate(module.unwrap_or(&file.module), key).fault = Some(fault);
        }
    }
}
