//! Asks other endpoints, by the SPARQL Protocol.

use std::fmt;
use std::io::Read;
use std::time::{Duration, Instant};

use oxiri::Iri;
use ureq::Body;
use ureq::http::{Request, Response};

use super::syntax::lexer;
use super::watch::Watch;
use super::worker::Stream;
use super::{Answer, ResultFormat, Solutions, Statements};
use crate::error::{Error, Result};
use crate::io::source::http;
use crate::io::source::url::{self, Remote};
use crate::io::{Format, Load, Source};

/// A query goes in the body of a POST if the URL would be longer than this.
const LONGEST_URL: usize = 2000;
const MAX_REDIRECTS: usize = 10;
/// How much of a server's complaint is shown.
const LONGEST_MESSAGE: u64 = 2000;
/// How long a server may stay silent if there is no timeout.
const IDLE_TIMEOUT: Duration = Duration::from_secs(300);

const ACCEPT_ROWS: &str = "application/sparql-results+json, application/sparql-results+xml;q=0.9";
const ACCEPT_TRIPLES: &str = "application/n-triples, text/turtle, application/rdf+xml;q=0.9";

/// A SPARQL endpoint at an `http:` or `https:` URL.
///
/// ```no_run
/// use std::time::Duration;
/// use tripledger::sparql::Client;
///
/// let client = Client::new("http://localhost:7878/sparql").timeout(Duration::from_secs(10));
/// for row in client.query("SELECT ?s { ?s ?p ?o } LIMIT 3")?.into_solutions()? {
///     println!("{:?}", row?.get("s"));
/// }
/// # Ok::<(), tripledger::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Client {
    endpoint: Remote,
    parameters: Vec<(String, String)>,
    headers: Vec<(String, String)>,
    timeout: Option<Duration>,
}

impl Client {
    /// A user and password in the URL are sent as basic authentication, and never shown.
    pub fn new(endpoint: &str) -> Self {
        Self {
            endpoint: Remote::parse(endpoint),
            parameters: Vec::new(),
            headers: Vec::new(),
            timeout: None,
        }
    }

    /// Sends another parameter with each query, such as `default-graph-uri`.
    pub fn parameter(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.parameters.push((name.into(), value.into()));
        self
    }

    /// Sends a header with each query; an `Accept` replaces the client's own. Other headers do not
    /// follow a redirect to another server.
    pub fn header(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.headers.push((name.into().to_ascii_lowercase(), value.into()));
        self
    }

    /// Limits a query's whole time, reading the answer included. Without it, the client gives up on
    /// a server that is silent for five minutes.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout: Some(timeout), ..self }
    }

    /// Sends the text as it is, so it may use the server's own extensions. The answer is read as it
    /// is iterated.
    ///
    /// # Errors
    ///
    /// [`Error::Fetch`] if the server cannot be reached, refuses the query, or sends something that
    /// is no answer. For a refusal it has the status and the server's message. [`Error::TimedOut`]
    /// if the client's timeout runs out.
    pub fn query(&self, text: &str) -> Result<Answer> {
        let forms = ["SELECT", "ASK", "CONSTRUCT", "DESCRIBE"];
        let form =
            lexer::tokens(text, 0).find_map(|token| forms.iter().position(|form| token.is(form)));
        let wants_triples = form.is_some_and(|form| form >= 2);
        let start = Instant::now();
        let response =
            self.send(text, if wants_triples { ACCEPT_TRIPLES } else { ACCEPT_ROWS }, start)?;
        let media_type = http::header(&response, "content-type").unwrap_or_default();
        let (body, url) = (response.into_body().into_reader(), self.endpoint.url.clone());
        let client = self.clone();
        let blame = move |error: Error| {
            client.failure(
                start,
                None,
                format!("its answer cannot be read: {}", error.without_hint()),
            )
        };
        if wants_triples
            && !media_type.contains("html")
            && ResultFormat::from_media_type(&media_type).is_none()
        {
            let source = Source::reader("answer", body).base(url);
            let source =
                Format::from_media_type(&media_type).into_iter().fold(source, Source::format);
            let triples = Stream::start(&Watch::default(), move |_, sink| {
                Load::new().stream(source, |quad, _| Ok(sink.send(quad.into())?)).map_err(blame)?;
                Ok(())
            })?;
            return Ok(Answer::Graph(Statements::new(triples)));
        }
        let essence = media_type.split(';').next().unwrap_or_default().trim();
        let format = match (ResultFormat::from_media_type(essence), essence) {
            (Some(format), _) => format,
            (None, "application/json") => ResultFormat::Json,
            (None, "application/xml" | "text/xml") => ResultFormat::Xml,
            _ => {
                let mut problem = format!("it answers with `{essence}`, which is no SPARQL result");
                if essence == "text/html" && !url.contains("sparql") {
                    problem.push_str("; most servers answer queries at /sparql");
                }
                return Err(self.failure(start, None, problem));
            }
        };
        Ok(match Answer::read("answer", body, format).map_err(&blame)? {
            Answer::Solutions(rows) => {
                let variables = rows.variables().to_vec();
                Answer::Solutions(Solutions::new(
                    variables,
                    rows.map(move |row| Ok(row.map_err(&blame)?.into_values())),
                ))
            }
            answer => answer,
        })
    }

    fn failure(&self, start: Instant, status: Option<u16>, reason: String) -> Error {
        match self.timeout {
            Some(after) if status.is_none() && start.elapsed() >= after => {
                Error::TimedOut { after }
            }
            _ => Error::Fetch { url: self.endpoint.url.clone(), status, reason, hint: None },
        }
    }

    fn send(&self, query: &str, accept: &str, start: Instant) -> Result<Response<Body>> {
        let parameters =
            self.parameters.iter().map(|(name, value)| (name.as_str(), value.as_str()));
        let pairs = [("query", query)].into_iter().chain(parameters);
        let form = pairs
            .map(|(name, value)| [escaped(name), escaped(value)].join("="))
            .collect::<Vec<_>>()
            .join("&");
        let mut url = self.endpoint.url.split('#').next().unwrap_or_default().to_owned();
        let mut body = Some(form.as_str());
        if url.len() + form.len() < LONGEST_URL {
            url = format!(
                "{url}{}{}",
                if url.contains('?') { '&' } else { '?' },
                body.take().unwrap_or_default()
            );
        }
        for _ in 0..=MAX_REDIRECTS {
            let response = self
                .request(&url, body, accept, start)
                .map_err(|reason| self.failure(start, None, reason))?;
            match (response.status().as_u16(), http::header(&response, "location")) {
                (200..=299, _) => return Ok(response),
                (code @ (301..=303 | 307 | 308), Some(location)) => {
                    url = Iri::parse_unchecked(url).resolve_unchecked(&location).into_inner();
                    body = body.filter(|_| code != 303);
                }
                (code, _) => {
                    let (refusal, mut message) = (http::refusal(&response), Vec::new());
                    // The status says enough if the rest does not arrive.
                    let _ = response
                        .into_body()
                        .into_reader()
                        .take(LONGEST_MESSAGE)
                        .read_to_end(&mut message);
                    let reason = format!("{refusal}: {}", String::from_utf8_lossy(&message).trim());
                    return Err(self.failure(
                        start,
                        Some(code),
                        reason.trim_end_matches([':', ' ']).to_owned(),
                    ));
                }
            }
        }
        Err(self.failure(start, None, format!("it redirects more than {MAX_REDIRECTS} times")))
    }

    fn request(
        &self,
        url: &str,
        body: Option<&str>,
        accept: &str,
        start: Instant,
    ) -> Result<Response<Body>, String> {
        let server = |url: &str| url.split(['/', '?']).take(3).collect::<Vec<_>>().join("/");
        let is_own = server(url) == server(&self.endpoint.url);
        let mut request = Request::builder().uri(url::ascii(url));
        for (name, value) in self.headers.iter().filter(|(name, _)| is_own || name == "accept") {
            request = request.header(name, value);
        }
        if !self.headers.iter().any(|(name, _)| name == "accept") {
            request = request.header("accept", accept);
        }
        if let Some(credentials) = self.endpoint.credentials.as_deref().filter(|_| is_own) {
            request = request.header("authorization", http::basic(credentials));
        }
        let left = self.timeout.map(|timeout| timeout.saturating_sub(start.elapsed()));
        let silence = left.unwrap_or(IDLE_TIMEOUT);
        match body {
            None => http::run(request.body(()), silence, left),
            Some(form) => {
                let request = request
                    .method("POST")
                    .header("content-type", "application/x-www-form-urlencoded");
                http::run(request.body(form), silence, left)
            }
        }
    }
}

fn escaped(text: &str) -> String {
    let mut escaped = String::new();
    url::push_escaped(&mut escaped, text.as_bytes(), |c| {
        c.is_ascii_alphanumeric() || "-._~".contains(c)
    });
    escaped
}

/// Headers can hold secrets, so they are not shown.
impl fmt::Debug for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Client").field("endpoint", &self.endpoint.url).finish_non_exhaustive()
    }
}
