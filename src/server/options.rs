//! What a server allows, and its limits.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use crate::hint::Hint;
#[cfg(feature = "cli")]
use crate::remote::{Ending, Session};
use crate::rules::Program;

/// So that a deadline can be computed.
const LONGEST_TIMEOUT: Duration = Duration::from_secs(365 * 24 * 60 * 60);

/// What a [`Server`](super::Server) allows. By default it only reads, and asks no other server.
#[derive(Clone)]
#[must_use]
pub struct Options {
    pub(super) is_writable: bool,
    pub(super) token: Option<Token>,
    pub(super) named_tokens: Option<PathBuf>,
    pub(super) is_public: bool,
    /// The files of the certificate and of its key.
    pub(super) tls: Option<(PathBuf, PathBuf)>,
    pub(super) origins: Vec<String>,
    pub(super) flushes: bool,
    pub(super) keeps_for: Option<Duration>,
    pub(super) hosts: Vec<String>,
    pub(super) is_union: bool,
    pub(super) allows_service: bool,
    pub(super) allows_load: bool,
    pub(super) rules: Arc<Program>,
    pub(super) timeout: Duration,
    pub(super) max_body: usize,
    pub(super) memory: usize,
    pub(super) concurrency: usize,
    pub(super) word_hints: Option<fn(Hint) -> String>,
    #[cfg(feature = "cli")]
    pub(super) commands: Option<fn(Session) -> Ending>,
}

/// The token that has no name.
#[derive(Clone)]
pub(super) enum Token {
    Given(String),
    InFile(PathBuf),
}

impl Default for Options {
    fn default() -> Self {
        Self {
            is_writable: false,
            token: None,
            named_tokens: None,
            is_public: false,
            tls: None,
            origins: Vec::new(),
            flushes: true,
            keeps_for: None,
            hosts: Vec::new(),
            is_union: true,
            allows_service: false,
            allows_load: false,
            rules: Arc::default(),
            timeout: Duration::from_secs(60),
            max_body: 64 << 20,
            memory: 1 << 30,
            concurrency: 16,
            word_hints: None,
            #[cfg(feature = "cli")]
            commands: None,
        }
    }
}

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes a refusal say how the server's operator can lift it, in the words that `words` gives for
    /// [`Hint::AllowWrites`], [`Hint::AllowHost`] or [`Hint::AllowOrigin`]. By default, clients get no
    /// such advice.
    #[doc(hidden)]
    pub fn word_hints(self, words: fn(Hint) -> String) -> Self {
        Self { word_hints: Some(words), ..self }
    }

    /// Lets the routes under `/commands/` run the binary's commands.
    #[cfg(feature = "cli")]
    #[doc(hidden)]
    pub fn commands(self, run: fn(Session) -> Ending) -> Self {
        Self { commands: Some(run), ..self }
    }

    /// Takes updates and changes to graphs. Off loopback this needs a [`token`](Self::token).
    pub fn writable(self, is_writable: bool) -> Self {
        Self { is_writable, ..self }
    }

    /// Takes only the writes that come with this token, as `Authorization: Bearer` or as the password
    /// of Basic authentication. The token may also administer. Reads need none.
    pub fn token(self, token: impl Into<String>) -> Self {
        Self { token: Some(Token::Given(token.into())), ..self }
    }

    /// As [`token`](Self::token), with the token in a file, which a
    /// [reload](super::Server::reload_on_signal) reads again.
    pub fn token_file(self, path: impl Into<PathBuf>) -> Self {
        Self { token: Some(Token::InFile(path.into())), ..self }
    }

    /// Makes every request need one of the tokens in a file, unless [`public`](Self::public) lets it
    /// read. Each line has a name, then `read`, `write` or `admin`, and then the token. The name
    /// becomes the author of the token's commits. A line that starts with `#` is a comment.
    pub fn named_tokens(self, path: impl Into<PathBuf>) -> Self {
        Self { named_tokens: Some(path.into()), ..self }
    }

    /// Lets anyone read, although there are [named tokens](Self::named_tokens).
    pub fn public(self, is_public: bool) -> Self {
        Self { is_public, ..self }
    }

    pub(super) fn has_tokens(&self) -> bool {
        self.token.is_some() || self.named_tokens.is_some()
    }

    /// Speaks HTTPS only. Both files are in PEM format, and the first has the server's certificate
    /// and then any intermediate ones.
    pub fn tls(self, certificate: impl Into<PathBuf>, key: impl Into<PathBuf>) -> Self {
        Self { tls: Some((certificate.into(), key.into())), ..self }
    }

    /// Lets the pages of an origin, such as `https://example.org`, use the server from a browser.
    /// With `*` the pages of any site may read, and need a Bearer token to write.
    pub fn cors(mut self, origin: impl Into<String>) -> Self {
        self.origins.push(origin.into());
        self
    }

    /// Whether a writable server flushes each graph when its journal has grown large for the graph's
    /// size, as it does by default.
    pub fn auto_flush(self, flushes: bool) -> Self {
        Self { flushes, ..self }
    }

    /// Makes a writable server [prune](crate::Store::prune) the commits that are older than this, as
    /// far as no tag needs them. By default it keeps them all.
    pub fn prune_after(self, age: Duration) -> Self {
        Self { keeps_for: Some(age), ..self }
    }

    /// Adds a name under which clients reach the server, such as that of a proxy before it, with
    /// the port if their URLs have one. `localhost` and IP addresses always do. Off loopback, any
    /// name does until one is given here.
    pub fn allow_host(mut self, host: impl Into<String>) -> Self {
        self.hosts.push(host.into());
        self
    }

    /// Whether a query's default graph is the union of all graphs, as it is by default.
    pub fn union(self, is_union: bool) -> Self {
        Self { is_union, ..self }
    }

    /// Lets `SERVICE` ask any endpoint that this machine can reach.
    pub fn allow_service(self, allows_service: bool) -> Self {
        Self { allows_service, ..self }
    }

    /// Lets `LOAD` fetch any `http:` or `https:` URL that this machine can reach. It never reads a
    /// `file:` URL.
    pub fn allow_load(self, allows_load: bool) -> Self {
        Self { allows_load, ..self }
    }

    /// The rules that every goal at `/rules` can use. A client's own program can import the
    /// libraries on this program's [search path](Program::search_path), and no other files.
    pub fn rules(self, program: Program) -> Self {
        Self { rules: Arc::new(program.for_clients()), ..self }
    }

    /// How long a request may take, with its body and its answer; a minute by default.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout: timeout.min(LONGEST_TIMEOUT), ..self }
    }

    /// How many bytes a request's body may have; 64 MiB by default.
    pub fn max_body(self, bytes: usize) -> Self {
        Self { max_body: bytes, ..self }
    }

    /// About how many bytes one request may hold in tables, sorted rows and triples; 1 GiB by default.
    pub fn memory(self, bytes: usize) -> Self {
        Self { memory: bytes, ..self }
    }

    /// How many requests are worked on at once, from 1 to 1,024; 16 by default.
    pub fn concurrency(self, requests: usize) -> Self {
        Self { concurrency: requests.clamp(1, 1024), ..self }
    }
}

/// Without the token.
impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Options");
        fields.field("writable", &self.is_writable).field("timeout", &self.timeout);
        fields.finish_non_exhaustive()
    }
}
