//! The options of a load.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use oxrdf::GraphName;

use super::LoadProgress;
use crate::cancel::Cancel;
use crate::error::Error;
use crate::io::read::{Fetched, Labels};
use crate::io::settings::Settings;
use crate::io::source::url::Remote;
use crate::io::{Format, OnError, Scheme, Syntax, format};

/// When a source that the store has seen before is read again.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum LoadIf {
    /// If it or the options for reading it have changed, or one of its graphs is gone.
    #[default]
    Changed,
    /// Every time.
    Always,
    /// Never.
    NotLoaded,
}

impl FromStr for LoadIf {
    type Err = Error;

    /// Reads `changed`, `always` or `not-loaded`.
    fn from_str(name: &str) -> Result<Self, Error> {
        match name {
            "changed" => Ok(Self::Changed),
            "always" => Ok(Self::Always),
            "not-loaded" => Ok(Self::NotLoaded),
            _ => Err(Error::invalid(
                format!("the condition `{name}`"),
                "the conditions are changed, always and not-loaded",
            )),
        }
    }
}

/// What happens to the triples that a graph has already.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mode {
    /// They go if they all came from the sources that are being loaded.
    Refresh,
    Replace,
    Append,
}

/// How to load. The defaults suit most files.
///
/// A graph that came from the loaded sources alone takes their new contents, and keeps the edits that
/// were made to it since. Only the difference is committed. Any other graph is added to.
#[derive(Clone)]
#[must_use]
pub struct Load {
    pub(crate) settings: Settings,
    pub(super) mode: Mode,
    pub(super) condition: LoadIf,
    pub(super) message: Option<String>,
    pub(super) registers_prefixes: bool,
    pub(super) cache: Option<PathBuf>,
    pub(super) concurrency: Option<usize>,
    pub(crate) memory: usize,
    pub(super) progress: Option<Arc<dyn Fn(LoadProgress) + Send + Sync>>,
    pub(super) cancel: Cancel,
    pub(crate) remote_contexts: Option<bool>,
    /// Set only while a load runs, so that the next one fetches its contexts anew.
    pub(crate) fetched: Option<Arc<Fetched>>,
    /// Drawn anew for each load. From it, the files of one table get the same blank nodes.
    #[cfg_attr(not(feature = "parquet"), allow(dead_code, reason = "only tables have many files"))]
    pub(crate) label_seed: u64,
    #[cfg_attr(not(feature = "http"), allow(dead_code, reason = "only HTTP waits for a server"))]
    pub(crate) timeout: Duration,
    /// URLs under which a user and password hold.
    pub(crate) realms: Vec<Remote>,
    pub(crate) syntaxes: Vec<Arc<dyn Syntax>>,
    pub(crate) schemes: Vec<(String, Arc<dyn Scheme>)>,
}

impl Default for Load {
    fn default() -> Self {
        Self {
            settings: Settings::default(),
            mode: Mode::Refresh,
            condition: LoadIf::default(),
            message: None,
            registers_prefixes: false,
            cache: None,
            concurrency: None,
            memory: 2 << 30,
            progress: None,
            cancel: Cancel::new(),
            remote_contexts: None,
            fetched: None,
            label_seed: 0,
            timeout: Duration::from_secs(60),
            realms: Vec::new(),
            syntaxes: Vec::new(),
            schemes: Vec::new(),
        }
    }
}

impl Load {
    /// The default options.
    pub fn new() -> Self {
        Self::default()
    }

    /// Where the triples go that name no graph. Otherwise a file of triples gets the graph named by
    /// its URL, and the triples of a quad file or a reader go to the default graph.
    pub fn graph(mut self, graph: impl Into<GraphName>) -> Self {
        self.settings.graph = Some(graph.into());
        self
    }

    /// The base of relative IRIs. The default is the source's URL, or `local:/` for a reader.
    pub fn base(mut self, iri: impl Into<String>) -> Self {
        self.settings.base = Some(iri.into());
        self
    }

    /// The format, instead of the one that the media type, the extension or the content tells.
    pub fn format(mut self, format: Format) -> Self {
        self.settings.format = Some(format);
        self
    }

    /// The character encoding of a text without a byte-order mark, such as `latin1`.
    pub fn encoding(mut self, label: impl Into<String>) -> Self {
        self.settings.encoding = Some(label.into());
        self
    }

    /// What to do with a statement that is not valid.
    pub fn on_error(mut self, mode: OnError) -> Self {
        self.settings.on_error = Some(mode);
        self
    }

    /// Stores with each triple the line on which its statement starts. JSON-LD has no lines.
    pub fn lines(mut self, keeps: bool) -> Self {
        self.settings.lines = Some(keeps);
        self
    }

    /// Makes one node of the blank nodes that a source describes alike. Each source is then held in
    /// memory while it is read.
    pub fn share_blank_nodes(mut self, shares: bool) -> Self {
        self.settings.share = Some(shares);
        self
    }

    /// Replaces every graph that is loaded into, wherever its triples came from.
    pub fn replace(self) -> Self {
        Self { mode: Mode::Replace, ..self }
    }

    /// Adds to every graph that is loaded into, and replaces none.
    pub fn append(self) -> Self {
        Self { mode: Mode::Append, ..self }
    }

    /// When a source that was loaded before is read again.
    pub fn load_if(self, condition: LoadIf) -> Self {
        Self { condition, ..self }
    }

    /// The message of the commit.
    pub fn message(self, message: impl Into<String>) -> Self {
        Self { message: Some(message.into()), ..self }
    }

    /// Registers the prefixes that the sources declare, but for aliases that are taken.
    pub fn register_prefixes(self, registers_prefixes: bool) -> Self {
        Self { registers_prefixes, ..self }
    }

    /// Keeps each parsed source of one graph as a snapshot in this directory, and loads that for as
    /// long as the source does not change. Any number of stores can share the directory.
    pub fn cache(self, directory: impl Into<PathBuf>) -> Self {
        Self { cache: Some(directory.into()), ..self }
    }

    /// How many threads read. The default is the store's concurrency, and up to 8 for URLs.
    pub fn concurrency(self, threads: usize) -> Self {
        Self { concurrency: Some(threads.max(1)), ..self }
    }

    /// About how many bytes of memory to use before sorted runs go to the disk; 2 GiB by default.
    pub fn memory(self, bytes: usize) -> Self {
        Self { memory: bytes, ..self }
    }

    /// Is told how far the load has come, often and from any thread.
    pub fn progress(self, report: impl Fn(LoadProgress) + Send + Sync + 'static) -> Self {
        Self { progress: Some(Arc::new(report)), ..self }
    }

    /// Ends the load with [`Error::Cancelled`] once `cancel` is used, and then nothing has changed.
    /// Snapshots that are being written are finished first, and then discarded.
    pub fn cancel(self, cancel: &Cancel) -> Self {
        Self { cancel: cancel.clone(), ..self }
    }

    /// Whether JSON-LD may fetch the contexts that it names. By default a file or a URL may, and a
    /// reader may not.
    pub fn remote_contexts(self, fetches: bool) -> Self {
        Self { remote_contexts: Some(fetches), ..self }
    }

    /// How long a server may stay silent; a minute by default. A download as a whole has no limit.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Sets HTTP basic authentication for a URL and for all URLs under it. Write `url` as
    /// `https://user:password@host/path`.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if the URL has no credentials in it.
    pub fn auth(mut self, url: &str) -> Result<Self, Error> {
        let realm = Remote::parse(url);
        if realm.credentials.is_none() {
            return Err(Error::invalid(
                "the authentication",
                "write it as https://user:password@host/path",
            ));
        }
        self.realms.push(realm);
        Ok(self)
    }

    /// Adds a format.
    pub fn syntax(mut self, syntax: impl Syntax + 'static) -> Self {
        self.syntaxes.push(Arc::new(syntax));
        self
    }

    /// Adds a kind of source: URLs of this scheme, such as `s3`. It can replace `http` too.
    pub fn scheme(mut self, name: &str, scheme: impl Scheme + 'static) -> Self {
        self.schemes.push((name.to_ascii_lowercase(), Arc::new(scheme)));
        self
    }

    pub(crate) fn report(&self, progress: LoadProgress) {
        self.progress.iter().for_each(|report| report(progress));
    }

    /// The options for one load, whose blank nodes are those of no other.
    pub(super) fn seeded(&self) -> Result<Self, Error> {
        Ok(Self { label_seed: Labels::seed()?, ..self.clone() })
    }

    pub(crate) fn syntax_named(&self, file_name: &str) -> Option<&Arc<dyn Syntax>> {
        let extension = format::extension(file_name)?;
        self.syntaxes.iter().rfind(|syntax| syntax.extensions().contains(&&*extension))
    }

    pub(crate) fn syntax_served(&self, media_type: &str) -> Option<&Arc<dyn Syntax>> {
        let essence = format::essence(media_type);
        self.syntaxes.iter().rfind(|syntax| syntax.media_types().contains(&&*essence))
    }
}

impl fmt::Debug for Load {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Load");
        fields
            .field("settings", &self.settings)
            .field("mode", &self.mode)
            .field("condition", &self.condition);
        fields.finish_non_exhaustive()
    }
}
