//! What every view needs first: what the caller may do, and where the store stands.

use serde_json::{Map, Value, json};

use super::commits::describe;
use super::names::Names;
use crate::error::Error;
use crate::history::When;
use crate::server::access::Access;
use crate::server::call::Call;
use crate::server::http_error::HttpError;
use crate::server::reply::Reply;

/// Anyone may ask, so it tells nothing about the data. The page asks here because a 401 from any
/// other route would open the browser's own dialog for a password.
pub(in crate::server) fn access(call: &Call<'_>) -> Result<Reply, HttpError> {
    let may = |access| call.shared.guard.check(&call.caller, access).is_ok();
    Ok(Reply::json(json!({
        "mayRead": may(Access::Read),
        "mayWrite": may(Access::Write),
        "isWritable": call.options.is_writable,
        "hasTokens": call.options.has_tokens(),
        "isKnown": call.caller.is_known,
        "name": call.caller.name.as_deref(),
    })))
}

/// It says which commit `at` names, and does not build that state.
pub(in crate::server) fn state(call: &Call<'_>) -> Result<Reply, HttpError> {
    let view = call.store().view();
    let prefixes = view.prefixes()?;
    let prefixes = prefixes.iter().map(|(alias, iri)| (alias.to_owned(), Value::from(iri)));
    let tags = view.tags()?.into_iter().map(|(name, it)| (name.to_string(), it.get().into()));
    let history = match call.history() {
        Err(Error::NotAttached) => None,
        history => Some(history?),
    };
    let oldest = history.as_ref().map(|it| it.oldest()).transpose()?;
    let mut state = json!({
        "head": view.commit().get(),
        "oldest": oldest.map(|it| it.get()),
        "prefixes": Map::from_iter(prefixes),
        "tags": Map::from_iter(tags),
        "isUnion": call.options.is_union,
    });
    if let Some(when) = call.parameters.parsed::<When>("at")? {
        let history = history.ok_or(Error::NotAttached)?;
        let (at, oldest) = (history.resolve(when)?, oldest.unwrap_or_default());
        state["at"] = at.get().into();
        // The oldest state can be seen, though its commit cannot.
        if at != oldest {
            state["commit"] =
                describe(&history.commit_by_index(at)?, &mut Names::new(call, &view)?)?;
        }
    }
    Ok(Reply::json(state))
}
