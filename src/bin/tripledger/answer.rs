//! Prints the answer to a query or a goal.

use std::io::{self, IsTerminal};

use clap::Args;
use tripledger::View;
use tripledger::io::Format;
use tripledger::sparql::{Answer, ResultFormat};

use crate::failure::{Failure, Outcome};
use crate::{output, table};

#[derive(Args)]
pub struct OutputFlags {
    /// table, tsv, csv, spreadsheet (CSV in which no text is a formula), json or xml; for CONSTRUCT
    /// and DESCRIBE also nt, ttl, rdfxml or jsonld [default: table on a terminal, else tsv or nt]
    #[arg(long, value_name = "FORMAT", value_parser = style)]
    format: Option<Style>,
}

#[derive(Clone, Copy)]
enum Style {
    Table,
    Rows(ResultFormat),
    Rdf(Format),
}

fn style(name: &str) -> Result<Style, String> {
    let rows = name
        .parse()
        .ok()
        .map(Style::Rows)
        .or(name.eq_ignore_ascii_case("table").then_some(Style::Table));
    let style = rows.or_else(|| name.parse().ok().map(Style::Rdf));
    style.ok_or_else(|| {
        "use table, tsv, csv, spreadsheet, json, xml, nt, ttl, rdfxml or jsonld".to_owned()
    })
}

impl OutputFlags {
    /// A table shortens terms as `view` portrays them.
    pub fn print(&self, answer: Answer, view: &View) -> Outcome {
        let usual = match answer {
            _ if io::stdout().is_terminal() => Style::Table,
            Answer::Graph(_) => Style::Rdf(Format::NTriples),
            _ => Style::Rows(ResultFormat::Tsv),
        };
        let style = self.format.unwrap_or(usual);
        let syntax = match style {
            Style::Rdf(format) => Some(format),
            Style::Table => Some(Format::Turtle),
            Style::Rows(ResultFormat::Json) => Some(Format::JsonLd),
            Style::Rows(ResultFormat::Xml) => Some(Format::RdfXml),
            Style::Rows(_) => None,
        };
        output::with_stdout(|out| match (answer, style, syntax) {
            (Answer::Graph(triples), _, Some(syntax)) => Ok(triples.write(out, syntax)?),
            (Answer::Solutions(rows), Style::Table, _) => table::print(out, rows, &view.portray()?),
            (answer, Style::Table, _) => Ok(answer.write(out, ResultFormat::Tsv)?),
            (answer, Style::Rows(format), _) => Ok(answer.write(out, format)?),
            (_, Style::Rdf(format), _) => Err(Failure::new(format!(
                "only CONSTRUCT and DESCRIBE can be written as {format}; use table, tsv, csv, spreadsheet, json or xml"
            ))),
        })
    }
}
