//! The web page: its files, which are in `web/`, and the JSON that it reads under `/page/`.
//!
//! Only the page uses that JSON, so its shape may change in any release. `web/types.d.ts` describes it.

mod blank_nodes;
mod bundle;
mod commits;
mod diff;
mod edit;
mod files;
mod log;
mod names;
mod overview;
mod plan;
mod ranges;
mod request;
mod resource;
mod search;
mod state;

pub(super) use diff::diff;
pub(super) use edit::{preview, undo};
pub(super) use files::files;
pub(super) use log::{activity, log};
pub(super) use names::names;
pub(super) use overview::overview;
pub(super) use plan::plan;
pub(super) use resource::{resource, triples};
pub(super) use search::search;
pub(super) use state::{access, state};
