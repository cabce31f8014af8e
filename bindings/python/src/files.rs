//! Loading and saving, with paths and with Python's file objects.

use std::ffi::OsString;
use std::io::{self, BufReader, BufWriter, Read, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use tripledger::io::{Dump, Format, Load, LoadProgress, LoadReport, Source, SourceStatus};
use tripledger::{Error, Transaction, View};

use crate::background::Caller;
use crate::convert::{self, Object};
use crate::error::{Outcome, warn};

/// How much is passed to or from a file object at once.
const BUFFER: usize = 256 << 10;
const PROGRESS_PAUSE: Duration = Duration::from_millis(100);

/// A Python function that gives or takes bytes. It is called on the thread that waits.
struct Pipe {
    function: Arc<Py<PyAny>>,
    caller: Caller,
    /// What the function has given beyond what was asked for, as a file of text may.
    rest: io::Cursor<Vec<u8>>,
}

impl Pipe {
    fn new(function: Py<PyAny>, caller: &Caller) -> Self {
        Self { function: function.into(), caller: caller.clone(), rest: io::Cursor::default() }
    }
}

/// The caller raises its own exception, so nobody sees this.
fn given_up() -> io::Error {
    io::Error::other("the caller has given up")
}

impl Read for Pipe {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.rest.position() == self.rest.get_ref().len() as u64 {
            let (function, size) = (self.function.clone(), out.len());
            let bytes = self.caller.ask(move |py| {
                Ok(function.bind(py).call1((size,))?.cast::<PyBytes>()?.as_bytes().to_vec())
            });
            self.rest = io::Cursor::new(bytes.ok_or_else(given_up)?);
        }
        self.rest.read(out)
    }
}

impl Write for Pipe {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let (function, copy) = (self.function.clone(), bytes.to_vec());
        let done =
            self.caller.ask(move |py| function.call1(py, (PyBytes::new(py, &copy),)).map(drop));
        done.map(|()| bytes.len()).ok_or_else(given_up)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Gives the Python function `write` all that `work` writes.
pub fn write_to<T>(
    write: Py<PyAny>,
    caller: &Caller,
    work: impl FnOnce(&mut dyn Write) -> tripledger::Result<T>,
) -> Outcome<T> {
    let mut out = BufWriter::with_capacity(BUFFER, Pipe::new(write, caller));
    let done = work(&mut out)?;
    Ok(out.flush().map(|()| done).map_err(Error::Output)?)
}

/// What `tripledger/_files.py` makes of a source.
#[derive(FromPyObject)]
pub enum Input {
    /// A name, and a function that reads.
    Reader(String, Py<PyAny>),
    /// A path or a URL.
    Place(OsString),
}

impl Input {
    fn into_source(self, caller: &Caller) -> Source<'static> {
        match self {
            Self::Reader(name, read) => {
                Source::reader(name, BufReader::with_capacity(BUFFER, Pipe::new(read, caller)))
            }
            Self::Place(place) => place.to_str().map_or_else(|| Source::path(&place), Source::from),
        }
    }
}

/// The options of a load. Python gives them as a `dict`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Loading<'py> {
    graph: Option<Object<'py>>,
    format: Option<String>,
    base: Option<String>,
    encoding: Option<String>,
    on_error: String,
    mode: String,
    register_prefixes: bool,
}

impl Loading<'_> {
    pub fn options(self, view: &View) -> Outcome<Load> {
        let mut load =
            Load::new().on_error(self.on_error.parse()?).register_prefixes(self.register_prefixes);
        load =
            convert::optional_graph(self.graph.as_ref(), view)?.into_iter().fold(load, Load::graph);
        load = self.format.map(|it| it.parse()).transpose()?.into_iter().fold(load, Load::format);
        load = self.base.into_iter().fold(load, Load::base);
        load = self.encoding.into_iter().fold(load, Load::encoding);
        Ok(match &*self.mode {
            "replace" => load.replace(),
            "append" => load.append(),
            _ => load,
        })
    }
}

/// `progress` is called with the bytes that have been read and their total, if that is known.
pub fn load(
    tx: &mut Transaction<'_>,
    inputs: Vec<Input>,
    mut options: Load,
    progress: Option<Py<PyAny>>,
    caller: &Caller,
) -> Outcome<LoadReport> {
    if let Some(progress) = progress.map(Arc::new) {
        let (caller, last) = (caller.clone(), Mutex::new(None::<Instant>));
        options = options.progress(move |stage| {
            let LoadProgress::Reading { bytes, total, .. } = stage else { return };
            let mut last = last.lock();
            if total == Some(bytes) || last.is_none_or(|last| last.elapsed() >= PROGRESS_PAUSE) {
                *last = Some(Instant::now());
                let progress = progress.clone();
                // Waiting for the answer lets an exception in the callback stop even a short load.
                caller.ask(move |py| progress.call1(py, (bytes, total)).map(drop));
            }
        });
    }
    let sources = inputs.into_iter().map(|input| input.into_source(caller));
    Ok(tx.load(sources, &options.cancel(&caller.cancel))?)
}

/// The graphs with their gains and losses, the sources that were read, the statements that were
/// skipped, and the first problems.
pub type Loaded<'py> = (Vec<(Object<'py>, u64, u64)>, Vec<String>, u64, Vec<String>);

pub fn loaded<'py>(py: Python<'py>, report: &LoadReport) -> PyResult<Loaded<'py>> {
    let mut graphs = Vec::new();
    for graph in report.graphs() {
        graphs.push((
            convert::from_graph(py, graph.name().clone())?,
            graph.asserted(),
            graph.retracted(),
        ));
        if graph.keeps_old_version() {
            let name = graph.name();
            warn(
                py,
                &format!("{name} still holds the earlier version too; mode='replace' removes that"),
            )?;
        }
    }
    let sources = report.sources().iter();
    let read = sources.clone().filter(|it| *it.status() != SourceStatus::Skipped);
    let problems = sources.clone().flat_map(|it| it.problems());
    Ok((
        graphs,
        read.map(|it| it.name().to_owned()).collect(),
        sources.map(|it| it.skipped()).sum(),
        problems.map(|it| Error::from(it.clone()).without_hint()).collect(),
    ))
}

/// A path, or a function that writes.
#[derive(FromPyObject)]
pub enum Target {
    Path(PathBuf),
    Writer(Py<PyAny>),
}

/// The options of a dump. Python gives them as a `dict`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Saving<'py> {
    graph: Option<Object<'py>>,
    format: Option<String>,
    base: Option<String>,
    canonical: bool,
    /// That of a file object.
    name: Option<String>,
}

impl Saving<'_> {
    pub fn options(self, view: &View) -> Outcome<Dump> {
        let mut dump =
            self.base.into_iter().fold(Dump::new().canonical(self.canonical), Dump::base);
        dump =
            convert::optional_graph(self.graph.as_ref(), view)?.into_iter().fold(dump, Dump::graph);
        let format = self.format.map(|it| it.parse()).transpose()?;
        Ok(format.or_else(|| Format::from_path(self.name?)).into_iter().fold(dump, Dump::format))
    }
}

/// Returns the number of triples.
pub fn dump(view: &View, target: Target, options: Dump, caller: &Caller) -> Outcome<u64> {
    let options = options.cancel(&caller.cancel);
    let report = match target {
        Target::Path(path) => view.dump_file(path, &options)?,
        Target::Writer(write) => write_to(write, caller, |out| view.dump(out, &options))?,
    };
    for omission in report.omissions().iter().map(ToString::to_string) {
        caller.tell(move |py| warn(py, &omission));
    }
    Ok(report.triples())
}
