//! The preview of an update, and the undoing of a commit.

use axum::http::StatusCode;
use serde_json::json;

use super::diff::changes;
use super::names::Names;
use super::request::{required, within_limits};
use crate::engine::View;
use crate::error::Error;
use crate::history::{Undo, When};
use crate::server::call::Call;
use crate::server::etag::store_state;
use crate::server::http_error::HttpError;
use crate::server::reply::Reply;
use crate::sparql::Parser;

/// How many of the commits that stand in the way of an undo are named.
const CONFLICTS_SHOWN: usize = 10;

/// Runs an update on a copy of the store, and commits nothing. The page then sends the update to
/// `/sparql`, with the `state` of this answer as `If-Match`.
pub(in crate::server) fn preview(call: &Call<'_>) -> Result<Reply, HttpError> {
    call.writer()?;
    let (before, text) = (call.view()?, required(call.parameters.one("update")?, "update")?);
    // A later page of a preview must be about the same state as the first.
    call.conditions()?.check_read(&before.dataset, None)?;
    let update = Parser::new().prefixes(&before.prefixes()?).update(text)?;
    let options = call.update_options().entailment(call.entailment()?);
    let after = before.what_if(|tx| {
        update.run(tx, &options)?;
        Ok(View::clone(tx))
    })?;
    let mut answer = changes(call, before.outline(&after), None, Names::new(call, &after)?)?;
    answer["state"] = store_state(&before.dataset).into();
    answer["summary"] = update.summary().into();
    Ok(Reply::json(answer))
}

/// Later changes to the same quads give a 409, unless the request has `force`.
pub(in crate::server) fn undo(call: &Call<'_>) -> Result<Reply, HttpError> {
    let commit = required(call.parameters.parsed::<When>("commit")?, "commit")?;
    let undo = Undo::commit(commit).force(call.parameters.parsed("force")?.unwrap_or(false));
    let mut conflict = None;
    let committed = call.writer()?.commit(None, "undo", |tx| {
        within_limits(call, |budget| call.store().undo_in(tx, undo, budget)).inspect_err(|error| {
            if let Error::Conflict { changes, .. } = error {
                let mut commits = Vec::from_iter(changes.iter().map(|(_, it)| it.to_string()));
                commits.dedup();
                commits.truncate(CONFLICTS_SHOWN);
                conflict = Some(format!("{error}, first in commit {}", commits.join(", then ")));
            }
        })
    });
    match conflict {
        Some(message) => Err(HttpError::new(StatusCode::CONFLICT, message)),
        None => {
            committed.map(|_| Reply::json(json!({ "commit": call.commit().map(|it| it.get()) })))
        }
    }
}
