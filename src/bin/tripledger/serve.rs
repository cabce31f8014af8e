//! The command `serve`.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use tracing::Level;
use tripledger::Store;
use tripledger::server::{Options, Server};

use crate::failure::Outcome;
use crate::rules::ProgramFlags;
use crate::{attach, logging, output, units};

/// Serve a store over HTTP
///
/// SPARQL is at /sparql, the Graph Store Protocol at /store, goals at /rules, and a page at /.
/// Without --writable it takes no lock, and shows what other processes commit.
/// /health and /metrics are for monitoring, and each request is logged to standard error.
/// SIGHUP reloads tokens and certificates. SIGTERM or Ctrl-C stops it.
#[derive(Args)]
#[command(after_help = "Example:\n  tripledger serve db --writable\n  \
    curl localhost:7878/sparql --data-urlencode 'query=SELECT * { ?s ?p ?o } LIMIT 10'")]
pub struct Serve {
    /// The store's directory
    db: PathBuf,
    /// Where to listen; port 0 is any free one
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:7878")]
    bind: String,
    /// Take updates and changes to graphs; off loopback this needs a token
    #[arg(long)]
    writable: bool,
    /// Take only writes with the bearer token in this file [default: $TRIPLEDGER_TOKEN]
    #[arg(long, value_name = "FILE", requires = "writable")]
    token_file: Option<PathBuf>,
    /// Require one of the tokens in this file, which has lines of NAME read|write|admin TOKEN
    #[arg(long, value_name = "FILE")]
    tokens: Option<PathBuf>,
    /// Let anyone read, in spite of --tokens
    #[arg(long, requires = "tokens")]
    public: bool,
    /// Speak HTTPS, with the certificate chain in this PEM file
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// The certificate's private key, in a PEM file
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// Let the pages of this site use the server, such as https://example.org, or * for any
    #[arg(long, value_name = "ORIGIN")]
    cors: Vec<String>,
    /// Answer to this name too, such as that of a proxy
    #[arg(long, value_name = "NAME[:PORT]")]
    allow_host: Vec<String>,
    /// Let SERVICE ask any endpoint that this machine can reach
    #[arg(long)]
    allow_service: bool,
    /// Let LOAD fetch any http: or https: URL that this machine can reach
    #[arg(long, requires = "writable")]
    allow_load: bool,
    #[command(flatten)]
    rules: ProgramFlags,
    /// Let a query's patterns outside GRAPH see only the default graph
    #[arg(long)]
    no_union: bool,
    /// Give up on a request after this long [default: 60]
    #[arg(long, value_name = "SECONDS", value_parser = units::seconds)]
    timeout: Option<Duration>,
    /// Refuse a body that is larger than this [default: 64]
    #[arg(long, value_name = "MB", value_parser = units::megabytes)]
    max_body: Option<usize>,
    /// Let a request hold about this much memory [default: 1024]
    #[arg(long, value_name = "MB", value_parser = units::megabytes)]
    memory: Option<usize>,
    /// Work on this many requests at once [default: 16]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    concurrency: Option<u16>,
    /// Delete the history that is older than this, such as 90d or 12h, as far as no tag needs it
    #[arg(long, value_name = "AGE", value_parser = units::age, requires = "writable")]
    prune_after: Option<Duration>,
    /// Never flush unless a client asks for it, so that memory and journals grow
    #[arg(long, requires = "writable")]
    no_auto_flush: bool,
    /// Log only warnings and errors
    #[arg(short, long)]
    quiet: bool,
    #[command(flatten)]
    author: attach::Author,
}

impl Serve {
    pub fn run(self) -> Outcome {
        limit_arenas();
        // These come first, so that a server which cannot start creates no store.
        let rules = self.rules.read(false)?;
        rules.warnings().iter().for_each(|it| output::note("warning", it));
        let server = Server::bind(&self.bind, self.options().rules(rules))?;
        server.reload_on_signal()?;
        let serve = |store: &Store| {
            server.stop_on_signals()?;
            let _log = logging::in_background(if self.quiet { Level::WARN } else { Level::INFO })?;
            tracing::info!(url = server.url(), commit = store.view().commit().get(), "listening");
            output::report([format!("listening on {}", server.url())])?;
            Ok(server.run(store)?)
        };
        if self.writable {
            attach::write(&self.db, &self.author, serve)
        } else {
            serve(&attach::reader(&self.db)?)
        }
    }

    fn options(&self) -> Options {
        let mut options = Options::new()
            .commands(crate::remote::answer)
            .word_hints(crate::hint::words)
            .writable(self.writable)
            .allow_service(self.allow_service)
            .allow_load(self.allow_load)
            .union(!self.no_union)
            .public(self.public)
            .auto_flush(!self.no_auto_flush);
        // A token is never an argument, which every user of the machine could see.
        let token = std::env::var_os(crate::token::VARIABLE)
            .map(|token| token.to_string_lossy().into_owned());
        options = token.into_iter().fold(options, Options::token);
        options = self.token_file.iter().fold(options, Options::token_file);
        options = self.tokens.iter().fold(options, Options::named_tokens);
        if let (Some(certificate), Some(key)) = (&self.tls_cert, &self.tls_key) {
            options = options.tls(certificate, key);
        }
        options = self.cors.iter().fold(options, Options::cors);
        options = self.prune_after.into_iter().fold(options, Options::prune_after);
        options = self.allow_host.iter().fold(options, Options::allow_host);
        options = self.timeout.into_iter().fold(options, Options::timeout);
        options = self.max_body.into_iter().fold(options, Options::max_body);
        options = self.memory.into_iter().fold(options, Options::memory);
        self.concurrency.map(usize::from).into_iter().fold(options, Options::concurrency)
    }
}

/// glibc makes up to eight arenas for each core, and keeps each near the largest size that it has had.
/// The resident memory would then creep up for days, as large requests come to one thread after another.
#[allow(unsafe_code)]
fn limit_arenas() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    if std::env::var_os("MALLOC_ARENA_MAX").is_none() {
        let cores = std::thread::available_parallelism().map_or(2, |cores| cores.get().max(2));
        // SAFETY: `mallopt` only stores the number, and takes the allocator's lock for that.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, cores.try_into().unwrap_or(i32::MAX)) };
    }
}
