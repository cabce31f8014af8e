//! Finds the files that a directive names, and imports from their modules.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use super::{File, Loader, canonical};
use crate::error::{Error, Result};
use crate::rules::clause::{At, USER, unqualified};
use crate::rules::gaps::Missing;
use crate::rules::modules::{Key, indicator};
use crate::rules::search_path;
use crate::syntax::prolog::Term;
use crate::syntax::prolog::sparqlprog::Declaration;

/// Libraries of SWI-Prolog. What rules can use of them is built in, so they are never looked for.
const BUILT_IN: &str = "aggregate apply assoc csv dcg/basics debug dicts error gensym lists main \
    option optparse ordsets pairs pcre plunit readutil sandbox settings solution_sequences strings \
    tabling typedef uri yall sparqlprog";
const BUILT_IN_FOLDERS: [&str; 3] = ["semweb/", "tripledger/", "http/"];

/// Which of a module's exports a directive asks for.
#[derive(Clone, Copy)]
pub(super) enum Wanted<'a> {
    All,
    Only(&'a [Term]),
    Except(&'a [Term]),
}

impl<'a> Wanted<'a> {
    fn new(at: At<'a>) -> Result<Self> {
        Ok(match (at.term.as_list(), at.term.as_callable()) {
            (Some(items), _) => Self::Only(items),
            (_, Some(("except", [Term::List(items, None)]))) => Self::Except(items),
            (_, Some(("all", []))) => Self::All,
            _ => return Err(at.error("expected a list of imports, or except(List)")),
        })
    }

    fn items(self) -> &'a [Term] {
        if let Self::Only(items) | Self::Except(items) = self { items } else { &[] }
    }

    /// Each predicate, with the name that it gets.
    fn predicates<'k>(self, exports: impl Iterator<Item = &'k Key>) -> Vec<(Key, String)> {
        let named = self.items().iter().filter_map(renaming);
        if let Self::Only(_) = self {
            return named.map(|(key, new)| (key.clone(), new.unwrap_or(key.0))).collect();
        }
        let named: BTreeMap<_, _> = named.collect();
        let name = |key: &Key| named.get(key).cloned().unwrap_or_else(|| Some(key.0.clone()));
        exports.filter_map(|key| Some((key.clone(), name(key)?))).collect()
    }

    fn has_operator(self, name: &str) -> bool {
        let mut names = self.items().iter().filter_map(operator);
        let is_named = names.any(|it| it.as_atom().is_none_or(|it| it == name));
        is_named == matches!(self, Self::Only(_))
    }
}

/// `name/arity`, and the name after its `as`.
fn renaming(item: &Term) -> Option<(Key, Option<String>)> {
    match item.as_callable()? {
        ("as", [old, Term::Atom(new)]) => Some((indicator(old)?.1, Some(new.clone()))),
        _ => Some((indicator(item)?.1, None)),
    }
}

/// The name in `op(_, _, Name)`.
fn operator(item: &Term) -> Option<&Term> {
    if let ("op", [_, _, name]) = item.as_callable()? { Some(name) } else { None }
}

/// `a/b/c` as a text.
fn path(term: &Term) -> Option<String> {
    match term {
        Term::Atom(name) | Term::String(name) => Some(name.clone()),
        Term::Compound(slash, parts) if slash == "/" => {
            Some(parts.iter().map(path).collect::<Option<Vec<_>>>()?.join("/"))
        }
        _ => None,
    }
}

fn is_built_in(library: &str) -> bool {
    BUILT_IN.split(' ').any(|it| it == library)
        || BUILT_IN_FOLDERS.iter().any(|it| library.starts_with(it))
}

impl Loader<'_> {
    /// Declares the operators of a library that needs no file, and returns whether it is one.
    pub(super) fn provide(&mut self, library: &str, module: &str) -> bool {
        let modules = &mut self.program.modules;
        let mut declare = |module, priority, kind, name| {
            let operator = Declaration::new(priority, kind, name);
            operator.iter().for_each(|it| modules.entry(module).operators.declare(it))
        };
        if library == "typedef" {
            declare(module, 1150, "fx", "type");
            declare(module, 1130, "xfx", "--->");
        } else if library.split('/').next() == Some("sparqlprog") {
            declare(USER, 1150, "fx", "??");
            self.program.imports_sparqlprog = true;
        }
        is_built_in(library)
    }

    /// A library's file. One of sparqlprog's brings its `??`, which they all count on.
    pub(super) fn find_library(&mut self, name: &str) -> Option<PathBuf> {
        let path = search_path::find(&self.program.search_path, name.as_ref())?;
        if name.starts_with("sparqlprog/") {
            self.program.modules.entry(USER).operators.declare(&Declaration::service());
        }
        Some(path)
    }

    /// For `exists_source/1`.
    pub(super) fn exists(&self, file: &File, name: &Term) -> Option<bool> {
        Some(match name.as_callable() {
            Some(("library", [name])) => {
                let name = path(name)?;
                is_built_in(&name)
                    || search_path::find(&self.program.search_path, name.as_ref()).is_some()
            }
            _ => {
                let path = file.directory.as_ref()?.join(path(name)?);
                search_path::with_or_without_extension(&path).is_some()
            }
        })
    }

    /// Follows a directive if it is one that reads files, and returns whether it is.
    pub(super) fn load_files(
        &mut self,
        file: &mut File,
        name: &str,
        arguments: &[Term],
        at: At<'_>,
    ) -> Result<bool> {
        let part = |term| at.clause.at(term);
        let (names, mut wanted, mut reexports) = match (name, arguments) {
            ("use_module" | "autoload" | "reexport", [names, list]) => {
                (names, Wanted::new(part(list))?, name == "reexport")
            }
            ("use_module" | "autoload" | "reexport" | "include", [names])
            | ("ensure_loaded" | "consult" | "load_files", [names, ..]) => {
                (names, Wanted::All, name == "reexport")
            }
            ("import", [predicate]) => {
                let Some((Some(from), _)) = indicator(predicate) else { return Ok(false) };
                return self
                    .import(file, &from.into(), Wanted::Only(arguments), false, at)
                    .map(|()| true);
            }
            _ => return Ok(false),
        };
        if let ("load_files", [_, Term::List(options, None)]) = (name, arguments) {
            for option in options {
                match option.as_callable() {
                    Some(("imports", [list])) => wanted = Wanted::new(part(list))?,
                    Some(("reexport", [flag])) => reexports = flag.as_atom() == Some("true"),
                    _ => {}
                }
            }
        }
        for item in
            wanted.items().iter().filter(|it| renaming(it).is_none() && operator(it).is_none())
        {
            let why = "this is no Name/Arity, `Name/Arity as New` or op/3, so it is ignored";
            self.program.gaps.warn(part(item), why);
        }
        let (module, names) = unqualified(names);
        let outer = module.map(|it| std::mem::replace(&mut file.module, it.into()));
        for item in names.as_list().unwrap_or(std::slice::from_ref(names)) {
            match self.locate(file, part(item), wanted)? {
                Some((path, is_library)) if name == "include" => {
                    self.include(file, path, is_library, part(item))?
                }
                Some((path, is_library)) => {
                    for from in self.add_import(file, path, is_library, part(item))? {
                        self.import(file, &from, wanted, reexports, part(item))?;
                    }
                }
                None => {}
            }
        }
        file.module = outer.unwrap_or_else(|| file.module.clone());
        Ok(true)
    }

    /// A file's path and whether it is a library, unless that library is built in or missing.
    fn locate(
        &mut self,
        file: &mut File,
        at: At<'_>,
        wanted: Wanted<'_>,
    ) -> Result<Option<(PathBuf, bool)>> {
        let unnamed = || at.error("expected a file's name");
        let Some((alias, [name])) = at.term.as_callable() else {
            let directory = file.directory.as_ref();
            let directory = directory.ok_or_else(|| at.error("this program cannot read files"))?;
            let bare = directory.join(path(at.term).ok_or_else(unnamed)?);
            let missing =
                || at.error(format!("there is no file {}, with or without .pl", bare.display()));
            let found = search_path::with_or_without_extension(&bare).ok_or_else(missing)?;
            return Ok(Some((found, file.is_library)));
        };
        let name = path(name).ok_or_else(unnamed)?;
        self.imports.spend(1 + self.program.search_path.len())?;
        if alias == "library" {
            let is_provided = self.provide(&name, &file.module);
            if !is_provided && let Some(path) = self.find_library(&name) {
                return Ok(Some((path, true)));
            }
            self.tell(|| Term::compound("library", [Term::atom(&name)]));
            if is_provided {
                return Ok(None);
            }
        }
        file.lacks_library = true;
        self.imports.spend(wanted.items().len())?;
        let wanted = wanted.predicates([].iter()).into_iter().map(|(key, name)| (name, key.1));
        self.program.gaps.miss(Missing {
            library: format!("{alias}({name})"),
            stem: name.rsplit('/').next().unwrap_or_default().to_owned(),
            importer: file.module.clone(),
            wanted: wanted.collect(),
        });
        Ok(None)
    }

    /// A library that cannot be read stops only the goals that use it.
    fn add_import(
        &mut self,
        file: &mut File,
        path: PathBuf,
        is_library: bool,
        at: At<'_>,
    ) -> Result<Vec<Arc<str>>> {
        match self.add_file(&path, file.module.clone(), is_library) {
            Err(error @ Error::Syntax(_)) if is_library => {
                self.skip(at, &format!("this library cannot be read: {error}"));
                file.lacks_library = true;
                Ok(self.program.files.entry(canonical(&path)).or_default().clone())
            }
            declared => declared,
        }
    }

    /// Reads a file as if its text stood here.
    fn include(
        &mut self,
        file: &mut File,
        path: PathBuf,
        is_library: bool,
        at: At<'_>,
    ) -> Result<()> {
        let key = canonical(&path);
        if self.including.contains(&key) || file.path.as_ref() == Some(&key) {
            return Err(at.error("this file includes itself"));
        }
        let mut included = File::open(&path, file.module.clone(), is_library)?;
        // Even an empty file costs something, so that a few files cannot include each other for ever.
        self.included.spend(included.source.text.len().max(4096))?;
        (included.lacks_library, included.is_included) = (file.lacks_library, true);
        self.including.push(key);
        let outcome = self.read(&mut included);
        self.including.pop();
        file.lacks_library = included.lacks_library;
        outcome.inspect_err(|error| self.spoil(&included.source, error))
    }

    /// Of two imports with one name the first counts, as in Prolog.
    pub(super) fn import(
        &mut self,
        file: &File,
        from: &Arc<str>,
        wanted: Wanted<'_>,
        reexports: bool,
        at: At<'_>,
    ) -> Result<()> {
        let source = self.program.modules.entry(from);
        let cost =
            source.exports.len() + source.exported_operators.len() * (1 + wanted.items().len());
        self.imports.spend(1 + cost)?;
        let (predicates, is_library) =
            (wanted.predicates(source.exports.iter()), source.is_library);
        let operators = source.exported_operators.iter().filter(|it| wanted.has_operator(&it.name));
        let operators = Vec::from_iter(operators.cloned());
        let module = self.program.modules.entry(&file.module);
        operators.iter().for_each(|it| module.operators.declare(it));
        if reexports {
            module.exported_operators.extend(operators);
            module.exports.extend(predicates.iter().map(|(key, name)| (name.clone(), key.1)));
        }
        let mut clashes = Vec::new();
        for ((old, arity), name) in predicates {
            let (modules, key) = (&mut self.program.modules, (name, arity));
            let earlier = modules.entry(&file.module).imports.get(&key).cloned();
            let found = modules.local(from, &old, arity);
            if let Some((other, name)) = earlier {
                let kept = modules.local(&other, &name, arity);
                if kept.is_some() && found.is_some() && kept != found {
                    clashes.push(format!("{}/{arity} of {other}", key.0));
                }
                if kept.is_some() || found.is_none() {
                    continue;
                }
            }
            if !is_library && old == key.0 {
                modules.shared.entry(key.clone()).or_insert_with(|| from.clone());
            }
            modules.entry(&file.module).imports.insert(key.clone(), (from.clone(), old.clone()));
            self.tell(|| {
                let names = [&*file.module, &key.0, from, &old].map(Term::atom);
                Term::compound("import", [&names[..], &[Term::Integer(arity as i64)]].concat())
            });
        }
        if let [first, others @ ..] = &clashes[..] {
            let more = if others.is_empty() {
                String::new()
            } else {
                format!(" (and {} more)", others.len())
            };
            let why = format!("{first}{more} was imported first, and hides that of {from}");
            self.program.gaps.warn(at, &why);
        }
        Ok(())
    }
}
