//! The options and the summary that the commands which read RDF have in common.

use std::io::Write;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use clap::Args;
use indicatif::{ProgressBar, ProgressStyle};
use tripledger::{
    Format, GraphChange, GraphReport, Load, LoadProgress, LoadReport, OnError, Source,
    SourceReport, SourceStatus,
};

use crate::attach::Message;
use crate::failure::{Failure, Outcome};
use crate::output::{self, count, printable};

/// With more sources or graphs than this, the summary gives totals.
const LISTED: usize = 20;
/// A load that is done sooner shows no progress.
const PATIENCE: Duration = Duration::from_millis(300);

#[derive(Args)]
pub struct Parsing {
    /// nt, nq, ttl, trig, rdfxml, jsonld, rdfa or trp; else told by media type, extension or content
    #[arg(long, value_name = "F")]
    format: Option<Format>,
    /// The base of relative IRIs; else the source's URL
    #[arg(long, value_name = "IRI")]
    base: Option<String>,
    /// On a bad statement: abort, skip it, or skip it but keep invalid IRIs and language tags
    #[arg(long, value_name = "abort|skip|keep", default_value_t)]
    on_error: OnError,
    /// The character encoding, such as latin1, where it is neither UTF-8 nor declared
    #[arg(long, value_name = "E")]
    encoding: Option<String>,
    /// Do not fetch the contexts that JSON-LD names
    #[arg(long)]
    no_remote_contexts: bool,
}

impl Parsing {
    pub fn apply(&self, mut load: Load) -> Load {
        load = load.on_error(self.on_error).remote_contexts(!self.no_remote_contexts);
        load = self.format.into_iter().fold(load, Load::format);
        load = self.base.iter().fold(load, Load::base);
        self.encoding.iter().fold(load, Load::encoding)
    }
}

#[derive(Args)]
pub struct Fetching {
    /// A password for a URL and all under it, as https://user:password@host/path; also taken from
    /// TRIPLEDGER_AUTH, which other users cannot see
    #[arg(long, value_name = "URL")]
    auth: Vec<String>,
    /// How long a server may stay silent
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds)]
    timeout: Duration,
}

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    let is_sane =
        |duration: &Duration| !duration.is_zero() && duration.as_secs() <= u32::MAX.into();
    duration.filter(is_sane).ok_or("it must be a positive number of seconds")
}

impl Fetching {
    pub fn options(&self) -> Result<Load, Failure> {
        let hidden = std::env::var("TRIPLEDGER_AUTH").unwrap_or_default();
        let mut realms = hidden.split_whitespace().chain(self.auth.iter().map(String::as_str));
        Ok(realms.try_fold(Load::new().timeout(self.timeout), Load::auth)?)
    }
}

#[derive(Args)]
pub struct Loading {
    /// Keep parsed sources in this directory, and load them from there while they are unchanged
    #[arg(long, value_name = "DIR")]
    cache: Option<PathBuf>,
    /// How many threads read; all cores by default
    #[arg(short, long, value_name = "N")]
    jobs: Option<usize>,
    /// About how much memory to use before sorting goes to the disk
    #[arg(long, value_name = "MB", default_value_t = 2048)]
    memory: usize,
    #[command(flatten)]
    fetching: Fetching,
    #[command(flatten)]
    message: Message,
}

impl Loading {
    /// The options, and a bar that shows their progress until it is dropped or summarised.
    pub fn options(&self) -> Result<(Load, Bar), Failure> {
        let mut load = self.fetching.options()?.memory(self.memory.saturating_mul(1 << 20));
        load = self.cache.iter().fold(load, Load::cache);
        load = self.jobs.into_iter().fold(load, Load::concurrency);
        load = self.message.message.iter().fold(load, Load::message);
        let bar = Bar(ProgressBar::no_length());
        if bar.0.is_hidden() {
            return Ok((load, bar));
        }
        let (shown, start) = (bar.0.clone(), Instant::now());
        let progress = move |progress| {
            if start.elapsed() > PATIENCE {
                show(&shown, progress);
            }
        };
        Ok((load.progress(progress), bar))
    }
}

pub struct Bar(ProgressBar);

impl Drop for Bar {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}

fn show(bar: &ProgressBar, progress: LoadProgress) {
    let (phase, template) = match progress {
        LoadProgress::Reading { total: Some(_), .. } => {
            ("reading", "{prefix} {wide_bar} {bytes}/{total_bytes}, {eta} left")
        }
        LoadProgress::Reading { .. } => ("reading", "{prefix} {spinner} {bytes}, {bytes_per_sec}"),
        _ => ("indexing", "{prefix} {spinner} {elapsed}"),
    };
    if bar.prefix() != phase {
        bar.set_style(
            ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()),
        );
        bar.set_prefix(phase);
        bar.enable_steady_tick(Duration::from_millis(100));
    }
    if let LoadProgress::Reading { bytes, total, .. } = progress {
        total.into_iter().for_each(|total| bar.set_length(total));
        bar.set_position(bytes);
    }
}

/// `-` is standard input.
pub fn source(argument: &PathBuf) -> Source<'static> {
    match argument.to_str() {
        Some("-") => Source::reader("standard input", std::io::stdin()),
        Some(text) => text.into(),
        None => argument.into(),
    }
}

/// What was skipped, kept although invalid, or out of reach.
pub fn warn(sources: &[SourceReport]) {
    for source in sources {
        source.problems().iter().for_each(|problem| output::note("warning", problem));
        let name = source.name();
        if source.skipped() > 0 {
            output::note(
                "warning",
                format!("{name}: skipped {}", count(source.skipped(), "bad statement")),
            );
        }
        if source.kept_invalid() > 0 {
            let kept = count(source.kept_invalid(), "triple");
            output::note(
                "warning",
                format!("{name}: kept {kept} with an invalid IRI or language tag"),
            );
        }
        if let SourceStatus::Unavailable(reason) = source.status() {
            output::note("warning", format!("{name} was not loaded: {reason}"));
        }
    }
}

impl Bar {
    /// With `can_replace` it points to `--replace` where a graph was added to.
    pub fn summarise(self, report: &LoadReport, can_replace: bool) -> Outcome {
        drop(self);
        warn(report.sources());
        summary(report, can_replace)
    }
}

pub fn summary(report: &LoadReport, can_replace: bool) -> Outcome {
    output::with_stdout(|out| {
        for line in source_lines(report.sources()) {
            writeln!(out, "{}", printable(&line))?;
        }
        for (change, verb) in [
            (GraphChange::Created, "created"),
            (GraphChange::Replaced, "replaced"),
            (GraphChange::AddedTo, "added to"),
            (GraphChange::Dropped, "dropped"),
        ] {
            let graphs: Vec<_> =
                report.graphs().iter().filter(|graph| graph.change() == change).collect();
            if graphs.len() > LISTED {
                writeln!(
                    out,
                    "{verb} {} graphs: {}",
                    graphs.len(),
                    sizes(change, &graphs, can_replace)
                )?;
                continue;
            }
            for graph in graphs {
                writeln!(
                    out,
                    "{verb} {}: {}",
                    output::graph(graph.name())?,
                    sizes(change, &[graph], can_replace)
                )?;
            }
        }
        match report.commit() {
            Some(commit) => writeln!(out, "committed {commit}")?,
            None => writeln!(out, "unchanged")?,
        }
        Ok(())
    })
}

fn source_lines(sources: &[SourceReport]) -> Vec<String> {
    let mut lines = Vec::new();
    for status in [SourceStatus::Read, SourceStatus::Cached, SourceStatus::Skipped] {
        let line = |name: &str, triples, format: Option<Format>| match (&status, format) {
            (SourceStatus::Skipped, _) => format!("skipped {name}: already loaded"),
            (SourceStatus::Cached, _) => {
                format!("read {name} from the cache: {}", count(triples, "triple"))
            }
            (_, Some(format)) => format!("read {name} as {format}: {}", count(triples, "triple")),
            (_, None) => format!("read {name}: {}", count(triples, "triple")),
        };
        let sources: Vec<_> = sources.iter().filter(|source| *source.status() == status).collect();
        if sources.len() > LISTED {
            let triples = sources.iter().map(|source| source.triples()).sum();
            lines.push(line(&format!("{} sources", sources.len()), triples, None));
        } else {
            lines.extend(
                sources.iter().map(|source| line(source.name(), source.triples(), source.format())),
            );
        }
    }
    lines
}

fn sizes(change: GraphChange, graphs: &[&GraphReport], can_replace: bool) -> String {
    let before: u64 = graphs.iter().map(|graph| graph.triples_before()).sum();
    let after = count(graphs.iter().map(|graph| graph.triples_after()).sum(), "triple");
    match change {
        GraphChange::Created => after,
        GraphChange::Dropped => count(before, "triple"),
        GraphChange::AddedTo if can_replace && before > 0 => {
            format!("{after}, was {before}; it held other triples too, which --replace would drop")
        }
        _ => format!("{after}, was {before}"),
    }
}
