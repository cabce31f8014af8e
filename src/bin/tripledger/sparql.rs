//! The commands `query` and `update`.

use std::io::{self, Read};
use std::path::PathBuf;

use clap::Args;
use tripledger::sparql::{Parser, Query};

use crate::attach::{self, Message, StoreFlags};
use crate::failure::{Failure, Outcome};
use crate::query_flags::{Evaluation, QueryFlags};
use crate::{output, session};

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
    store: StoreFlags,
    #[command(flatten)]
    request: Request,
    /// Print the plan instead of the answer
    #[arg(long)]
    explain: bool,
    /// Run the query, and print the plan with each step's estimated and true rows and its time
    #[arg(long)]
    analyze: bool,
    #[command(flatten)]
    query_flags: QueryFlags,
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
    evaluation: Evaluation,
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
}

impl Request {
    /// The text, and a parser that knows its name and base.
    fn read(&self) -> Result<(String, Parser), Failure> {
        let (text, name) = self.named_text()?;
        let parser = self.base.iter().fold(Parser::new(), Parser::base);
        Ok((text, name.into_iter().fold(parser, Parser::name)))
    }

    fn named_text(&self) -> Result<(String, Option<String>), Failure> {
        if let Some(session) = session::current() {
            let mut body = session.body().take(session.max_body as u64 + 1);
            let text = tripledger::unstable::read_text(session.input_name(), &mut body);
            if body.limit() == 0 {
                let limit = session.max_body;
                return Err(Failure::new(format!("the update is over the limit of {limit} bytes")));
            }
            return Ok((text?, session.parameter("input").map(str::to_owned)));
        }
        let (name, input): (_, io::Result<Box<dyn Read>>) = match (&self.text, &self.file) {
            (Some(text), _) if text != "-" => return Ok((text.clone(), None)),
            (_, Some(path)) if path.as_os_str() != "-" => (
                path.display().to_string(),
                std::fs::File::open(path).map(|file| Box::new(file) as _),
            ),
            _ => ("standard input".to_owned(), Ok(Box::new(io::stdin()))),
        };
        let input = input.map_err(|error| Failure::new(format!("cannot read {name}: {error}")))?;
        Ok((tripledger::unstable::read_text(&name, input)?, Some(name)))
    }
}

fn warner() -> impl Fn(&str) + Send + Sync + 'static {
    let note = output::notes();
    move |message| note(&format!("warning: {message}"))
}

impl Ask {
    pub fn run(self) -> Outcome {
        let (text, parser) = self.request.read()?;
        #[cfg(feature = "http")]
        if let Some(url) = attach::url(&self.store.db) {
            if self.explain || self.analyze || self.request.base.is_some() {
                return Err(Failure::usage(
                    "--explain, --analyze and --base are for a store, not an endpoint",
                ));
            }
            let answer = self.query_flags.client(&self.store, url)?.query(&text)?;
            return self.query_flags.printing.print(answer, &tripledger::Store::in_memory().view());
        }
        let (view, options) = (self.query_flags.view(&self.store)?, self.query_flags.options());
        let options = options.on_warning(warner());
        let query = parser.prefixes(&view.prefixes()?).query(&text)?;
        if self.explain || self.analyze {
            let describe = if self.analyze { Query::analyze } else { Query::explain };
            return output::report(describe(&query, &view, &options)?.lines().map(str::to_owned));
        }
        self.query_flags.printing.print(query.run(&view, &options)?, &view)
    }
}

impl Change {
    #[cfg(feature = "http")]
    pub fn send(self, remote: &mut crate::remote::Remote) -> Outcome {
        let (text, name) = self.request.named_text()?;
        name.into_iter().for_each(|name| remote.set("input", name));
        remote.send(text.as_bytes())
    }

    pub fn run(self) -> Outcome {
        let (text, parser) = self.request.read()?;
        attach::write(&self.db, &self.message.author, |store| {
            let update = parser.prefixes(&store.view().prefixes()?).update(&text)?;
            let options = self.evaluation.update_options();
            let committed = store.transaction(|tx| {
                tx.log(update.summary());
                self.message.log(tx);
                update.run(tx, &options.union(self.union).on_warning(warner()))
            })?;
            output::acknowledge(committed.number());
            Ok(())
        })
    }
}
