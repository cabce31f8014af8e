//! The plan of a query.

use serde_json::json;

use super::request::required;
use crate::server::call::Call;
use crate::server::http_error::HttpError;
use crate::server::reply::Reply;
use crate::sparql::Parser;

/// With `analyze`, the query is run, and each step has its rows and its time.
pub(in crate::server) fn plan(call: &Call<'_>) -> Result<Reply, HttpError> {
    let text = required(call.parameters.one("query")?, "query")?;
    let query = Parser::new().prefixes(&call.prefixes()?).query(text)?;
    let (view, options) = (call.view()?, call.query_options().entailment(call.entailment()?));
    let plan = match call.parameters.parsed("analyze")? {
        Some(true) => query.analyze(&view, &options)?,
        _ => query.explain(&view, &options)?,
    };
    Ok(Reply::json(json!({ "plan": plan })))
}
