//! The options of SPARQL and of rules, and the reading of their answers.

use std::collections::{HashMap, HashSet};
use std::iter;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use pyo3::prelude::*;
use tripledger::oxrdf::{GraphName, NamedOrBlankNode, Term, Triple};
use tripledger::rules::{Program, Question};
use tripledger::sparql::{Answer, Options, Parser, Solution};
use tripledger::{Cancel, View};

use crate::background::{self, Caller};
use crate::convert::{self, Object};
use crate::error::{Failure, Outcome, warn};
use crate::process::Local;
use crate::table::{Table, TableBuilder};

/// How a request is run. Python gives it as a `dict`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Running {
    union: bool,
    entailment: Option<String>,
    timeout: Option<f64>,
    memory: Option<usize>,
    allow_service: bool,
    allow_load: bool,
    warns: bool,
    skips_unbound: bool,
}

impl Running {
    pub fn options(&self, caller: &Caller) -> Outcome<Options> {
        let mut options = Options::new().cancel(&caller.cancel).union(self.union);
        options = options.allow_service(self.allow_service).skip_unbound(self.skips_unbound);
        options = options.allow_load(self.allow_load).allow_load_files(self.allow_load);
        options = self.memory.into_iter().fold(options, Options::memory);
        if let Some(regime) = &self.entailment {
            options = options.entailment(regime.parse()?);
        }
        if let Some(seconds) = self.timeout {
            options = options.timeout(duration(seconds)?);
        }
        if self.warns {
            // A recursive rule gives the same warnings in each round.
            let (caller, given) = (caller.clone(), std::sync::Mutex::new(HashSet::new()));
            options = options.on_warning(move |message| {
                if given.lock().is_ok_and(|mut given| given.insert(message.to_owned())) {
                    let message = message.to_owned();
                    caller.tell(move |py| warn(py, &message));
                }
            });
        }
        Ok(options)
    }
}

fn duration(seconds: f64) -> Outcome<Duration> {
    match Duration::try_from_secs_f64(seconds) {
        Err(_) if seconds > 0.0 => Ok(Duration::MAX),
        other => other.map_err(|_| Failure::invalid(format!("{seconds} is no number of seconds"))),
    }
}

/// How the text of a request is read. Python gives it as a `dict`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Parsing<'py> {
    bindings: HashMap<String, Object<'py>>,
    prefixes: HashMap<String, String>,
    base: Option<String>,
    graph: Option<Object<'py>>,
}

impl Parsing<'_> {
    /// Also keeps `running` from the union of all graphs, if a graph is given.
    pub fn parser(self, view: &View, running: &mut Running) -> Outcome<Parser> {
        let mut parser = self.base.into_iter().fold(Parser::new(), Parser::base);
        parser = parser.prefixes(&view.prefixes()?);
        for (alias, namespace) in self.prefixes {
            parser = parser.prefix(alias, namespace);
        }
        for (name, value) in &self.bindings {
            parser = parser.bind(name.trim_start_matches(['?', '$']), convert::term(value)?);
        }
        running.union &= self.graph.is_none();
        let name: NamedOrBlankNode = match convert::optional_graph(self.graph.as_ref(), view)? {
            Some(GraphName::NamedNode(iri)) => iri.into(),
            Some(GraphName::BlankNode(node)) => node.into(),
            Some(GraphName::DefaultGraph) | None => return Ok(parser),
        };
        Ok(parser.graph(name))
    }
}

/// A goal with its rules and options. Python gives it as a `dict`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Goal {
    goal: String,
    search_path: Vec<PathBuf>,
    libraries: Vec<String>,
    files: Vec<PathBuf>,
    text: Option<String>,
    expand: bool,
    select: Option<String>,
    construct: Option<String>,
    distinct: bool,
    order_by: Vec<String>,
    limit: Option<usize>,
    offset: usize,
}

impl Goal {
    pub fn answer(self, view: &View, options: &Options, caller: &Caller) -> Outcome<Answer> {
        let program = Program::new().expand_terms(self.expand);
        let program = self.search_path.iter().fold(program, Program::search_path).search_defaults();
        let program = self.libraries.iter().try_fold(program, |it, name| it.use_library(name))?;
        let program = self.files.iter().try_fold(program, Program::load)?;
        let program = self.text.iter().try_fold(program, |it, text| it.read("the rules", text))?;
        for message in program.warnings() {
            caller.tell(move |py| warn(py, &message));
        }
        let question = Question::new(self.goal).distinct(self.distinct).offset(self.offset);
        let question = self.order_by.into_iter().fold(question, Question::order_by);
        let question = self.select.into_iter().fold(question, Question::select);
        let question = self.construct.into_iter().fold(question, Question::construct);
        let question = self.limit.into_iter().fold(question, Question::limit);
        Ok(program.run(&question, view, options)?)
    }
}

type Rows = Box<dyn Iterator<Item = tripledger::Result<Vec<Option<Term>>>> + Send>;

/// An answer of any form as rows. True is one row without columns, and false is none.
#[pyclass(frozen, module = "tripledger._native")]
pub struct Cursor {
    /// `"rows"`, `"triples"` or `"truth"`.
    #[pyo3(get)]
    form: &'static str,
    #[pyo3(get)]
    variables: Vec<String>,
    rows: Local<Arc<Mutex<Rows>>>,
    cancel: Cancel,
}

/// Gets an answer in the background. The table has all its rows, or only the first if it `streams`.
pub fn start(
    py: Python<'_>,
    running: Running,
    streams: bool,
    answer: impl FnOnce(&Options, &Caller) -> Outcome<Answer> + Send + 'static,
) -> Outcome<(Cursor, Table)> {
    background::run(py, move |caller| {
        let (form, variables, mut rows) = into_rows(answer(&running.options(caller)?, caller)?)?;
        let table = read(&mut rows, variables.len(), &caller.cancel, |count| streams && count > 0)?;
        let (rows, cancel) = (Local::new(Arc::new(Mutex::new(rows))), caller.cancel.clone());
        Ok((Cursor { form, variables, rows, cancel }, table))
    })
}

#[pymethods]
impl Cursor {
    /// The next rows. There are none only at the end.
    fn fetch(&self, py: Python<'_>) -> Outcome<Table> {
        const MOST_ROWS: usize = 4096;
        let (rows, columns) = (self.rows.get()?.clone(), self.variables.len());
        background::run_with(py, &self.cancel, move |caller| {
            let start = Instant::now();
            let is_enough =
                |count| count == MOST_ROWS || (count > 0 && start.elapsed() > background::POLL);
            read(&mut rows.lock(), columns, &caller.cancel, is_enough)
        })
    }
}

fn into_rows(answer: Answer) -> Outcome<(&'static str, Vec<String>, Rows)> {
    Ok(match answer {
        Answer::Solutions(rows) => {
            let names = rows.variables().iter().map(|it| it.as_str().to_owned()).collect();
            ("rows", names, Box::new(rows.map(|row| row.map(Solution::into_values))))
        }
        Answer::Boolean(truth) => {
            ("truth", Vec::new(), Box::new(iter::repeat_with(|| Ok(Vec::new())).take(truth.into())))
        }
        other => {
            let cells = |it: Triple| {
                vec![Some(it.subject.into()), Some(it.predicate.into()), Some(it.object)]
            };
            let names = ["subject", "predicate", "object"].map(str::to_owned).into();
            ("triples", names, Box::new(other.into_graph()?.map(move |it| it.map(cells))))
        }
    })
}

fn read(
    rows: &mut Rows,
    columns: usize,
    cancel: &Cancel,
    is_enough: impl Fn(usize) -> bool,
) -> Outcome<Table> {
    let mut table = TableBuilder::new(columns);
    while !is_enough(table.rows())
        && let Some(row) = rows.next()
    {
        if cancel.is_cancelled() {
            return Err(tripledger::Error::Cancelled.into());
        }
        table.push(&row?)?;
    }
    Ok(table.finish())
}
