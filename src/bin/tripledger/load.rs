//! The commands about sources: `load`, `make`, `unload` and `sources`.

use std::io::Write;
use std::path::PathBuf;
use std::thread;
use std::time::Duration;

use clap::Args;
use tripledger::Error;
use tripledger::io::{Load, SourceStatus, SourceWatcher};

use crate::attach::{self, Message, Viewed};
use crate::failure::{Failure, Outcome};
use crate::reading::{self, Loading, Parsing, Reloading};
use crate::{output, pattern, summary, units};

/// Load files, directories, URLs or standard input, as one commit
///
/// A file of triples goes to the graph named by its URL. Quads go to their own graphs. A quad
/// file's unnamed triples, and triples from standard input, go to the default graph. A graph that
/// came from these sources alone is replaced; any other is added to.
#[derive(Args)]
#[command(
    after_help = "Examples:\n  tripledger load db works.ttl -g mydb\n  tripledger load db dump.nq.gz --on-error skip"
)]
pub struct LoadSources {
    /// The store's directory
    db: PathBuf,
    /// What to load; `-` is standard input
    #[arg(value_name = "SOURCE", required = true)]
    sources: Vec<PathBuf>,
    /// The graph for the triples that name none
    #[arg(short, long)]
    graph: Option<String>,
    /// Replace each graph, wherever its triples came from
    #[arg(long, conflicts_with = "append")]
    replace: bool,
    /// Add to each graph, and replace none
    #[arg(long)]
    append: bool,
    #[command(flatten)]
    reloading: Reloading,
    /// Keep the line of each triple, for `sources -s`
    #[arg(long)]
    lines: bool,
    /// Register the sources' prefixes where their aliases are free
    #[arg(long)]
    register_prefixes: bool,
    /// Make one node of the blank nodes that a source describes alike
    #[arg(long)]
    share_blank_nodes: bool,
    #[command(flatten)]
    parsing: Parsing,
    #[command(flatten)]
    loading: Loading,
}

impl LoadSources {
    pub fn run(self) -> Outcome {
        attach::write(&self.db, |store| {
            let (load, bar) = self.loading.options()?;
            let mut load = self.parsing.apply(load).load_if(self.reloading.condition);
            load = load
                .register_prefixes(self.register_prefixes)
                .share_blank_nodes(self.share_blank_nodes);
            if self.lines {
                load = load.lines(true);
            }
            if let Some(text) = &self.graph {
                load = load.graph(store.view().prefixes()?.parse_graph(text)?);
            }
            load = if self.replace {
                load.replace()
            } else if self.append {
                load.append()
            } else {
                load
            };
            let report = store.load(self.sources.iter().map(reading::source), &load)?;
            drop(bar);
            summary::print(&report, !self.append)
        })
    }
}

/// Load again the sources that have changed, as one commit
///
/// Each is read with the options that it was loaded with.
#[derive(Args)]
#[command(after_help = "Example:\n  tripledger make db --watch")]
pub struct Make {
    /// The store's directory
    db: PathBuf,
    /// Go on, and reload files as they change; the store is locked only while that happens
    #[arg(long)]
    watch: bool,
    /// How often --watch asks URLs, and looks for sources that were added to the store
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = units::seconds)]
    #[arg(requires = "watch")]
    interval: Duration,
    #[command(flatten)]
    loading: Loading,
}

impl Make {
    pub fn run(self) -> Outcome {
        if !self.watch {
            return attach::write(&self.db, |store| {
                let (load, bar) = self.loading.options()?;
                let report = store.make(&load)?;
                drop(bar);
                summary::print(&report, false)
            });
        }
        let mut complaints = Vec::new();
        loop {
            match self.round(&mut complaints) {
                Ok(watcher) => drop(watcher.map(|watcher| watcher.wait(self.interval))),
                Err(Failure::Library(Error::Locked { .. })) => {
                    thread::sleep(Duration::from_millis(500))
                }
                Err(failure) => return Err(failure),
            }
        }
    }

    /// A source in error is somebody's work in progress, so that is said once and is no failure.
    fn round(&self, said: &mut Vec<String>) -> Result<Option<SourceWatcher>, Failure> {
        let mut watcher = None;
        attach::write(&self.db, |store| {
            watcher = Some(store.view().watch_sources()?);
            let (load, bar) = self.loading.options()?;
            let made = store.make(&load);
            drop(bar);
            let complaints = match made {
                Ok(report) if report.commit().is_some() => {
                    said.clear();
                    return summary::print(&report, false);
                }
                Ok(report) => {
                    let reason = |status: &SourceStatus| match status {
                        SourceStatus::Unavailable(reason) => Some(reason.clone()),
                        _ => None,
                    };
                    summary::distinct(report.sources())
                        .filter_map(|it| reason(it.status()))
                        .collect()
                }
                Err(error @ (Error::Damaged(_) | Error::OutcomeUnknown { .. })) => {
                    return Err(error.into());
                }
                Err(error) => vec![error.to_string()],
            };
            complaints
                .iter()
                .filter(|it| !said.contains(it))
                .for_each(|it| output::note("error", it));
            *said = complaints;
            Ok(())
        })?;
        Ok(watcher)
    }
}

/// Drop the graphs that were loaded from some sources, as one commit
#[derive(Args)]
#[command(after_help = "Example:\n  tripledger unload db works.ttl")]
pub struct Unload {
    /// The store's directory
    db: PathBuf,
    /// Files, directories or URLs, which need not exist any more
    #[arg(value_name = "SOURCE", required = true)]
    sources: Vec<PathBuf>,
    #[command(flatten)]
    message: Message,
}

impl Unload {
    pub fn run(self) -> Outcome {
        attach::write(&self.db, |store| {
            let load = self.message.message.iter().fold(Load::new(), Load::message);
            summary::print(&store.unload(self.sources.iter().map(reading::source), &load)?, false)
        })
    }
}

/// List each graph with its sources, or say where a subject came from
///
/// Prints a graph, a source and, for a subject that was loaded with --lines, its line, between tabs.
#[derive(Args)]
#[command(after_help = "Example:\n  tripledger sources db -s http://example.org/night-watch")]
pub struct Sources {
    #[command(flatten)]
    store: Viewed,
    /// The subject to look up
    #[arg(short, long, value_name = "TERM")]
    subject: Option<String>,
}

impl Sources {
    pub fn run(self) -> Outcome {
        let view = self.store.view()?;
        let prefixes = view.prefixes()?;
        let found = match &self.subject {
            Some(text) => view.provenance(&pattern::subject(&prefixes, text)?)?,
            None => view.sources().collect(),
        };
        if found.is_empty() {
            pattern::warn_of_unknown_prefixes(&prefixes, &self.subject);
        }
        output::with_stdout(|out| {
            for it in found {
                let graph = output::graph(it.graph())?;
                let line = it.line().map(|line| format!("\t{line}")).unwrap_or_default();
                let unknown = it.sources().is_empty().then_some("-");
                for source in it.sources().iter().map(String::as_str).chain(unknown) {
                    writeln!(out, "{graph}\t{}{line}", output::printable(source))?;
                }
            }
            Ok(())
        })
    }
}
