//! The commands `query` and `update`.

use std::io::{self, IsTerminal, Read, Write};
use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use tripledger::sparql::{Answer, Options, Parser, ResultFormat};
use tripledger::{Format, Portray, Store};

use crate::attach::{self, Message, Viewed};
use crate::failure::{Failure, Outcome};
use crate::{output, table};

/// Answer a SPARQL query
///
/// The store's prefixes are declared, and the default graph is the union of all graphs. With an
/// http: or https: URL in place of DB, the query goes to that endpoint as it is.
#[derive(Args)]
#[command(
    after_help = "Example:\n  tripledger query db 'SELECT ?work ?title { ?work rdfs:label ?title } LIMIT 10'"
)]
pub struct Ask {
    #[command(flatten)]
    store: Viewed,
    #[command(flatten)]
    request: Request,
    #[command(flatten)]
    printing: Printing,
    /// Let patterns outside GRAPH see only the default graph
    #[arg(long)]
    no_union: bool,
    /// Print the plan instead of the answer
    #[arg(long)]
    explain: bool,
    /// Send this parameter to the endpoint too
    #[arg(long, value_name = "NAME=VALUE", value_parser = |text: &str| pair(text, '='))]
    parameter: Vec<(String, String)>,
    /// Send this header to the endpoint
    #[arg(long, value_name = "NAME:VALUE", value_parser = |text: &str| pair(text, ':'))]
    header: Vec<(String, String)>,
}

/// Run a SPARQL Update request as one commit
///
/// The store's prefixes are declared. Prints `committed N`, or `unchanged`. Without -m, the commit's
/// message is the start of the request.
#[derive(Args)]
#[command(
    after_help = "Example:\n  tripledger update db 'INSERT DATA { <watch> rdfs:label \"Night Watch\" }' -m 'by(jan)'"
)]
pub struct Change {
    /// The store's directory
    db: PathBuf,
    #[command(flatten)]
    request: Request,
    /// Let WHERE see the union of all graphs, as a query does; templates outside GRAPH still change
    /// only the default graph
    #[arg(long)]
    union: bool,
    #[command(flatten)]
    message: Message,
}

#[derive(Args)]
struct Request {
    /// The text, or `-` for standard input
    #[arg(value_name = "SPARQL", required_unless_present = "file", conflicts_with = "file")]
    text: Option<String>,
    /// Read the text from this file, or `-` for standard input
    #[arg(short, long)]
    file: Option<PathBuf>,
    /// Resolve relative IRIs against this one [default: local:/]
    #[arg(long, value_name = "IRI")]
    base: Option<String>,
    /// Give up after this many seconds
    #[arg(long, value_name = "S", value_parser = seconds)]
    timeout: Option<Duration>,
}

#[derive(Args)]
pub struct Printing {
    /// table, tsv, csv, json or xml; for CONSTRUCT and DESCRIBE also nt, ttl, rdfxml or jsonld
    /// [default: table on a terminal, else tsv]
    #[arg(long, value_name = "F", value_parser = style)]
    format: Option<Style>,
}

#[derive(Clone, Copy)]
enum Style {
    Table,
    Rows(ResultFormat),
    Rdf(Format),
}

fn style(name: &str) -> Result<Style, String> {
    let rows = name.parse().ok().map(Style::Rows).or((name == "table").then_some(Style::Table));
    let style = rows.or_else(|| name.parse().ok().map(Style::Rdf));
    style.ok_or_else(|| "use table, tsv, csv, json, xml, nt, ttl, rdfxml or jsonld".to_owned())
}

pub fn seconds(text: &str) -> Result<Duration, String> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.filter(|it| !it.is_zero()).ok_or_else(|| "give a number of seconds above 0".to_owned())
}

fn pair(text: &str, separator: char) -> Result<(String, String), String> {
    let (name, value) =
        text.split_once(separator).ok_or(format!("there is no `{separator}` after the name"))?;
    Ok((name.to_owned(), value.trim_start().to_owned()))
}

impl Request {
    /// The text, and a parser that knows its name and base.
    fn read(&self) -> Result<(String, Parser), Failure> {
        let parser = self.base.iter().fold(Parser::new(), Parser::base);
        let (name, input): (_, io::Result<Box<dyn Read>>) = match (&self.text, &self.file) {
            (Some(text), _) if text != "-" => return Ok((text.clone(), parser)),
            (_, Some(path)) if path.as_os_str() != "-" => (
                path.display().to_string(),
                std::fs::File::open(path).map(|file| Box::new(file) as _),
            ),
            _ => ("standard input".to_owned(), Ok(Box::new(io::stdin()))),
        };
        // A byte-order mark tells UTF-16.
        let decoded = |input| {
            encoding_rs_io::DecodeReaderBytesBuilder::new()
                .utf8_passthru(true)
                .strip_bom(true)
                .build(input)
        };
        let text = input.map(decoded).and_then(io::read_to_string);
        Ok((
            text.map_err(|error| Failure::new(format!("cannot read {name}: {error}")))?,
            parser.name(name),
        ))
    }

    fn options(&self) -> Options {
        let options = Options::new().allow_service(true).allow_load(true).allow_load_files(true);
        self.timeout.into_iter().fold(options, Options::timeout)
    }
}

impl Printing {
    pub fn print(&self, answer: Answer, portray: &Portray) -> Outcome {
        let usual =
            if io::stdout().is_terminal() { Style::Table } else { Style::Rows(ResultFormat::Tsv) };
        output::with_stdout(|out| match (answer, self.format.unwrap_or(usual)) {
            (Answer::Graph(triples), style) => Ok(triples.write(
                out,
                match style {
                    Style::Rdf(format) => format,
                    Style::Table => Format::Turtle,
                    Style::Rows(ResultFormat::Json) => Format::JsonLd,
                    Style::Rows(ResultFormat::Xml) => Format::RdfXml,
                    Style::Rows(_) => Format::NTriples,
                },
            )?),
            (Answer::Solutions(rows), Style::Table) => table::print(out, rows, portray),
            (answer, Style::Table) => Ok(answer.write(out, ResultFormat::Tsv)?),
            (answer, Style::Rows(format)) => Ok(answer.write(out, format)?),
            (_, Style::Rdf(format)) => Err(Failure::new(format!(
                "only CONSTRUCT and DESCRIBE can be written as {format}; use table, tsv, csv, json or xml"
            ))),
        })
    }
}

impl Ask {
    pub fn run(self) -> Outcome {
        let (text, parser) = self.request.read()?;
        if let Some(url) = url(&self.store) {
            if self.explain
                || self.no_union
                || self.store.at.is_some()
                || self.request.base.is_some()
            {
                return Err(usage(
                    "--at, --explain, --no-union and --base are for a store, not an endpoint",
                ));
            }
            return self
                .printing
                .print(self.ask(url, &text)?, &Store::in_memory().view().portray()?);
        }
        if !self.parameter.is_empty() || !self.header.is_empty() {
            return Err(usage("--parameter and --header are for an endpoint, not a store"));
        }
        let view = self.store.view()?;
        let (prefixes, options) = (view.prefixes()?, self.request.options().union(!self.no_union));
        let query = parser.prefixes(&prefixes).query(&text)?;
        if self.explain {
            let plan = query.explain(&view, &options)?;
            return output::with_stdout(|out| {
                Ok(plan
                    .lines()
                    .try_for_each(|line| writeln!(out, "{}", output::printable(line)))?)
            });
        }
        self.printing.print(query.run(&view, &options)?, &view.portray()?)
    }

    #[cfg(feature = "http")]
    fn ask(&self, url: &str, text: &str) -> Result<Answer, Failure> {
        use tripledger::sparql::Client;
        let client = self.request.timeout.into_iter().fold(Client::new(url), Client::timeout);
        let client = self
            .parameter
            .iter()
            .fold(client, |client, (name, value)| client.parameter(name, value));
        Ok(self
            .header
            .iter()
            .fold(client, |client, (name, value)| client.header(name, value))
            .query(text)?)
    }

    #[cfg(not(feature = "http"))]
    fn ask(&self, _: &str, _: &str) -> Result<Answer, Failure> {
        Err(Failure::new("this tripledger was built without the feature `http`"))
    }
}

/// The endpoint that stands in place of DB, if one does.
pub fn url(store: &Viewed) -> Option<&str> {
    let db = store.db.to_str()?;
    let (scheme, _) = db.split_once("://")?;
    ["http", "https"].iter().any(|it| scheme.eq_ignore_ascii_case(it)).then_some(db)
}

pub fn usage(message: &str) -> Failure {
    Failure::Status(2, Some(message.to_owned()))
}

impl Change {
    pub fn run(self) -> Outcome {
        let (text, parser) = self.request.read()?;
        attach::write(&self.db, |store| {
            let update = parser.prefixes(&store.view().prefixes()?).update(&text)?;
            let committed = store.transaction(|tx| {
                tx.log(update.summary());
                self.message.log(tx);
                update.run(tx, &self.request.options().union(self.union))
            })?;
            output::acknowledge(&committed)
        })
    }
}
