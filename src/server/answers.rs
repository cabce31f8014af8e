//! Runs a query, and answers in the format that the client asks for.

use axum::http::StatusCode;
use oxrdf::{GraphName, NamedNode};

use super::call::Call;
use super::etag::{hash, store_state};
use super::http_error::HttpError;
use super::negotiate::{choose, named};
use super::reply::Reply;
use crate::engine::View;
use crate::error::{Error, Result};
use crate::io::{Dump, Format};
use crate::sparql::{Answer, Form, Options, Query, ResultFormat};
use crate::term::local;

const ROWS: [ResultFormat; 4] =
    [ResultFormat::Json, ResultFormat::Xml, ResultFormat::Tsv, ResultFormat::Csv];
pub(super) const TRIPLES: [Format; 4] =
    [Format::Turtle, Format::NTriples, Format::RdfXml, Format::JsonLd];

/// `may_vary` is as for [`answer_by`].
pub(super) fn answer(
    call: &Call<'_>,
    query: &Query,
    may_vary: impl FnOnce() -> bool,
) -> Result<Reply, HttpError> {
    let gives_rows = matches!(query.form(), Form::Select | Form::Ask);
    answer_by(call, gives_rows, may_vary, |view, options| query.run(view, options))
}

/// Takes `at`, `entailment`, `default-graph-uri` and `named-graph-uri` from the request. `may_vary` says whether
/// the answer depends on more than the store, so that the client's copy may be out of date.
pub(super) fn answer_by(
    call: &Call<'_>,
    gives_rows: bool,
    may_vary: impl FnOnce() -> bool,
    work: impl FnOnce(&View, &Options) -> Result<Answer>,
) -> Result<Reply, HttpError> {
    // Triples can be had as a table too, but only by name.
    let table = named(call, &[ResultFormat::Csv, ResultFormat::Tsv, ResultFormat::Spreadsheet]);
    let syntax = match table {
        // Its media type is that of standard CSV, so it too is chosen only by name.
        Some(format @ ResultFormat::Spreadsheet) => Syntax::Rows(format),
        _ if gives_rows => Syntax::Rows(choose(call, &ROWS)?),
        Some(format) => Syntax::Rows(format),
        None => Syntax::Triples(choose(call, &TRIPLES)?),
    };
    let (view, conditions) = (call.view()?, call.conditions()?);
    conditions.check_read(&view.dataset, None)?;
    // A query about the past is read with today's prefixes, which its state does not cover.
    let prefixes = call.asks_the_past()?.then(|| call.prefixes()).transpose()?;
    let prefixes: Vec<_> = prefixes.iter().flat_map(|prefixes| prefixes.iter()).collect();
    let variant = hash((syntax, call.options.is_union, call.entailment()?, prefixes)) as u32;
    let tag = format!("{}-{variant:x}", store_state(&view.dataset));
    if let Some(cached) = conditions.cached(&tag).filter(|_| !may_vary()) {
        return Ok(Reply::empty(StatusCode::NOT_MODIFIED).tagged(cached));
    }
    let names = ["default-graph-uri", "named-graph-uri"];
    let answer = work(&view, &with_parameters(call, call.query_options(), names)?)?;
    let reply = match syntax {
        Syntax::Rows(format) => {
            Reply::stream(format.media_type(), move |out| answer.write(out, format))
        }
        Syntax::Triples(format) => as_rdf(call, answer, format)?,
    };
    Ok(reply.tagged(&tag))
}

#[derive(Clone, Copy, Hash)]
enum Syntax {
    Rows(ResultFormat),
    Triples(Format),
}

fn as_rdf(call: &Call<'_>, answer: Answer, format: Format) -> Result<Reply> {
    let (triples, mut budget) = (answer.into_graph()?, call.budget());
    Ok(Reply::stream(format.media_type(), move |out| {
        // N-Triples is Turtle too, and streams.
        if matches!(format, Format::Turtle | Format::NTriples) {
            return triples.write(out, Format::NTriples);
        }
        let mut quads = Vec::new();
        for triple in triples {
            let quad = triple?.in_graph(GraphName::DefaultGraph);
            budget.spend(&quad)?;
            quads.push(quad);
        }
        Dump::new().format(format).write_quads(&quads, out).map(drop)
    }))
}

/// Adds the entailment, and the graphs that the parameters of these names give.
pub(super) fn with_parameters(
    call: &Call<'_>,
    options: Options,
    [default, named]: [&str; 2],
) -> Result<Options, HttpError> {
    let options = options.entailment(call.entailment()?);
    // Forms send an empty field for no graph.
    let graphs = |name| call.parameters.all(name).filter(|it| !it.is_empty()).map(graph_iri);
    let options = graphs(default).try_fold(options, |it, iri| iri.map(|iri| it.default_graph(iri)));
    Ok(graphs(named).try_fold(options?, |it, iri| iri.map(|iri| it.named_graph(iri)))?)
}

/// An IRI, or a bare name as on the command line.
pub(super) fn graph_iri(text: &str) -> Result<NamedNode> {
    if !text.is_empty()
        && !local::has_scheme(text)
        && !text.starts_with('<')
        && !text.starts_with("_:")
    {
        return Ok(local::iri(text));
    }
    NamedNode::new(text).map_err(|why| Error::invalid(format!("the graph `{text}`"), why))
}
