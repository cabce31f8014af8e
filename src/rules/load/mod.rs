//! Reads rule files, clause by clause.

mod conditions;
mod define;
mod directives;
mod hooks;
mod imports;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use self::conditions::Branch;
use self::imports::Wanted;
use super::Program;
use super::clause::{Clause, MAX_TEXT_BYTES, Remark, Source, USER, unqualified};
use super::goal::Budget;
use super::swipl::Swipl;
use crate::encoding::{LineEnds, read_text_within};
use crate::error::{Error, Result};
use crate::hint::{Hint, Reason};
use crate::sparql::deep;
use crate::syntax::prolog::{Term, sparqlprog};

const MAX_FILES: usize = 1000;
const MAX_IMPORTS: usize = 1_000_000;

impl Program {
    /// Adds a file, and the files that it imports. Each file is read once.
    ///
    /// # Errors
    ///
    /// [`Error::Io`] if a file cannot be read, [`Error::Syntax`] if a clause or a directive is
    /// wrong or an imported file is missing, and [`Error::Limit`] if the files are too large or too
    /// many. A missing `library(…)` is an error only for a question that needs it.
    pub fn load(self, path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        self.with_loader(true, |loader| loader.add_to_user(path, false))
    }

    /// Adds a library from the [search path](Self::search_path), such as
    /// `sparqlprog/ontologies/uniprot`.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if there is no such library, and those of [`load`](Self::load).
    pub fn use_library(self, name: &str) -> Result<Self> {
        self.with_loader(true, |loader| {
            if loader.provide(name, USER) {
                return Ok(());
            }
            let why = Reason::new("it is not on the search path", Hint::ExtendSearchPath);
            let missing = || Error::invalid(format!("library({name})"), why);
            let path = loader.find_library(name).ok_or_else(missing)?;
            loader.add_to_user(&path, true)
        })
    }

    /// Adds a text, which messages call `name`. It can import only libraries from the
    /// [search path](Self::search_path), so it may come from anyone.
    ///
    /// # Errors
    ///
    /// [`Error::Syntax`] if a clause or a directive is wrong or tries to import another file, and
    /// [`Error::Limit`] if the text is too large.
    pub fn read(self, name: &str, text: &str) -> Result<Self> {
        let text = LineEnds::of_request(text.as_bytes()).to_line_feeds(text);
        self.with_loader(false, |loader| {
            let mut file = File::new(Source::new(name, &text)?, None, USER.into(), false);
            loader.read(&mut file)?;
            loader.import_to_user(&file.declared, name)
        })
    }

    fn with_loader(
        mut self,
        is_trusted: bool,
        work: impl FnOnce(&mut Loader<'_>) -> Result<()> + Send,
    ) -> Result<Self> {
        deep(|| {
            work(&mut Loader {
                expands: is_trusted && self.expansion.is_on,
                program: &mut self,
                swipl: Swipl::default(),
                including: Vec::new(),
                included: Budget::new("the size of the included files, in bytes,", MAX_TEXT_BYTES),
                imports: Budget::new("the number of imported names", MAX_IMPORTS),
            })
        })?;
        Ok(self)
    }
}

struct Loader<'p> {
    program: &'p mut Program,
    /// Whether `swipl` may run what is being read.
    expands: bool,
    swipl: Swipl,
    /// The files whose `include` is under way.
    including: Vec<PathBuf>,
    included: Budget,
    imports: Budget,
}

/// A text that is being read.
struct File {
    source: Arc<Source>,
    /// Its key among the program's files.
    path: Option<PathBuf>,
    /// Where its imports are looked for. Without one, it can import only libraries.
    directory: Option<PathBuf>,
    module: Arc<str>,
    /// The modules that it has declared.
    declared: Vec<Arc<str>>,
    /// Whether it came from the search path, or from a file that did.
    is_library: bool,
    is_included: bool,
    /// The open `:- if` directives, each with its start.
    branches: Vec<(Branch, usize)>,
    /// Whether it imports a missing library, which may have declared operators.
    lacks_library: bool,
    has_unexpanded_terms: bool,
    has_ended: bool,
}

impl File {
    fn new(source: Arc<Source>, path: Option<&Path>, module: Arc<str>, is_library: bool) -> Self {
        Self {
            source,
            path: path.map(canonical),
            directory: path.and_then(Path::parent).map(Path::to_owned),
            module,
            declared: Vec::new(),
            is_library,
            is_included: false,
            branches: Vec::new(),
            lacks_library: false,
            has_unexpanded_terms: false,
            has_ended: false,
        }
    }

    fn open(path: &Path, module: Arc<str>, is_library: bool) -> Result<Self> {
        let (name, input) = (path.display().to_string(), std::fs::File::open(path));
        let text =
            read_text_within(&name, input.map_err(Error::io("read", path))?, MAX_TEXT_BYTES)?;
        Ok(Self::new(Source::new(&name, &text)?, Some(path), module, is_library))
    }

    fn branch(&self) -> &Branch {
        self.branches.last().map_or(&Branch::Taken, |(branch, _)| branch)
    }

    fn clause(&self, term: Term, start: usize) -> Clause {
        let module = unqualified(&term).0.filter(|_| is_rule(unqualified(&term).1));
        let module = module.map_or_else(|| self.module.clone(), Arc::from);
        Clause { term: term.into(), source: self.source.clone(), start, module }
    }
}

fn is_rule(term: &Term) -> bool {
    matches!(term.as_callable(), Some((":-" | "-->" | "=>", [_, _])))
}

fn as_directive(term: &Term) -> Option<&Term> {
    if let Some((":-" | "?-", [directive])) = term.as_callable() { Some(directive) } else { None }
}

/// A pipe has no canonical path.
fn canonical(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

impl Loader<'_> {
    fn add_to_user(&mut self, path: &Path, is_library: bool) -> Result<()> {
        let declared = self.add_file(path, USER.into(), is_library)?;
        self.import_to_user(&declared, &path.display().to_string())
    }

    /// Makes the exports of a file known to the goal. `name` is that of the file.
    fn import_to_user(&mut self, declared: &[Arc<str>], name: &str) -> Result<()> {
        let file = File::new(Source::new(name, "")?, None, USER.into(), false);
        let start = file.clause(Term::atom("module"), 0);
        let at = start.at(&start.term);
        declared.iter().try_for_each(|from| self.import(&file, from, Wanted::All, false, at))
    }

    /// Reads a file unless it has been read, and returns the modules that it declares. The clauses
    /// of a file without a module go to `module`.
    fn add_file(
        &mut self,
        path: &Path,
        module: Arc<str>,
        is_library: bool,
    ) -> Result<Vec<Arc<str>>> {
        let key = canonical(path);
        if let Some(declared) = self.program.files.get(&key) {
            return Ok(declared.clone());
        }
        if self.program.files.len() >= MAX_FILES {
            return Err(Error::limit("the number of rule files", MAX_FILES as u64));
        }
        let mut file = File::open(path, module, is_library)?;
        self.program.files.insert(key, Vec::new());
        self.read(&mut file).inspect_err(|error| self.spoil(&file.source, error))?;
        Ok(file.declared)
    }

    /// Makes the predicates of a file unusable, since only part of it could be read.
    fn spoil(&mut self, source: &Arc<Source>, error: &Error) {
        for predicate in &mut self.program.modules.predicates {
            if let Some(clause) =
                predicate.clauses.iter().find(|it| Arc::ptr_eq(&it.source, source))
            {
                let message = format!("{predicate} may lack clauses, because of {error}");
                let fault = Remark { source: source.clone(), offset: clause.start, message };
                predicate.fault.get_or_insert(fault);
            }
        }
    }

    fn read(&mut self, file: &mut File) -> Result<()> {
        let (source, mut at) = (file.source.clone(), 0);
        if self.expands {
            self.program.expansion.trusted.push(source.clone());
        }
        let placed = |(at, why): (usize, String)| source.error(at, why);
        while !file.has_ended
            && let Some(start) = sparqlprog::next_start(&source.text, at).map_err(placed)?
        {
            let operators = self.program.modules.operators(&file.module);
            match sparqlprog::clause(&source.text, start, &operators) {
                Ok((term, end)) => {
                    let (clause, text) = (file.clause(term, start), &source.text[start..end]);
                    if let Some(why) = self.program.misreading(text, &clause) {
                        self.program.gaps.warn(clause.at(&clause.term), why);
                    }
                    at = end;
                    self.take(file, clause)?;
                }
                Err(fault) => at = self.pass_over(file, start, fault)?,
            }
        }
        match file.branches.last() {
            Some((_, start)) if !file.has_ended => {
                Err(source.error(*start, "this `if` has no `endif`"))
            }
            _ if !file.is_included => {
                self.expand(file, &file.clause(Term::atom("end_of_file"), at)).map(drop)
            }
            _ => Ok(()),
        }
    }

    /// Deals with a clause that cannot be parsed, and returns where to go on.
    fn pass_over(
        &mut self,
        file: &File,
        start: usize,
        (at, why): (usize, String),
    ) -> Result<usize> {
        let (text, operators) = (&file.source.text, self.program.modules.operators(&file.module));
        // Going on before the fault could mean reading the rest of the text again for each clause.
        if file.branch().is_skipped() {
            let end = sparqlprog::skip(text, start).filter(|end| *end > at);
            return end.ok_or_else(|| file.source.error(at, why));
        } else if !file.lacks_library {
            return Err(file.source.error(at, why));
        }
        let outline = sparqlprog::outline(text, start, at, &operators);
        let Some((term, end)) = outline.filter(|(_, end)| *end > at) else {
            return Err(self.program.gaps.explain(file.source.error(at, why), &file.module, None));
        };
        let message = format!("{why}; a missing library may declare an operator that this needs");
        let clause = file.clause(term, start);
        match as_directive(&clause.term) {
            Some(_) => {
                self.skip(clause.at(&clause.term), &format!("this directive is not run: {message}"))
            }
            None => {
                let fault = Remark { source: file.source.clone(), offset: at, message };
                self.define(file, clause, Some(fault))?
            }
        }
        Ok(end)
    }

    fn take(&mut self, file: &mut File, clause: Clause) -> Result<()> {
        if as_directive(&clause.term).map(|it| self.branch(file, clause.at(it))).transpose()?
            == Some(true)
            || file.branch().is_skipped()
        {
            return Ok(());
        }
        file.has_ended = clause.term.as_atom() == Some("end_of_file");
        if file.has_ended || self.expand(file, &clause)? { Ok(()) } else { self.add(file, clause) }
    }

    fn add(&mut self, file: &mut File, clause: Clause) -> Result<()> {
        match as_directive(&clause.term) {
            Some(directive) => self.directive(file, clause.at(directive)).map(drop),
            None => self.define(file, clause, None),
        }
    }
}
