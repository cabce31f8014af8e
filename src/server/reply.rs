//! What a handler answers.

use std::io::Write;

use axum::http::header::{CONTENT_TYPE, HeaderName};
use axum::http::{HeaderMap, StatusCode};

use crate::commit::CommitId;
use crate::error::{Error, Result};

const COMMIT: HeaderName = HeaderName::from_static("tripledger-commit");

type Content = Box<dyn FnOnce(&mut dyn Write) -> Result<()>>;

pub(super) struct Reply {
    pub status: StatusCode,
    pub headers: HeaderMap,
    pub content: Content,
}

impl Reply {
    pub fn empty(status: StatusCode) -> Self {
        Self { status, headers: HeaderMap::new(), content: Box::new(|_| Ok(())) }
    }

    /// UTF-8 that goes to the client as it is written. The writer fails once the time is up or the
    /// client has gone.
    pub fn stream(
        media_type: &str,
        write: impl FnOnce(&mut dyn Write) -> Result<()> + 'static,
    ) -> Self {
        let charset = if media_type.starts_with("text/") { "; charset=utf-8" } else { "" };
        let reply = Self { content: Box::new(write), ..Self::empty(StatusCode::OK) };
        reply.header(CONTENT_TYPE, &format!("{media_type}{charset}"))
    }

    pub fn json(value: serde_json::Value) -> Self {
        Self::stream("application/json", move |out| writeln!(out, "{value}").map_err(Error::Output))
    }

    pub fn header(mut self, name: HeaderName, value: &str) -> Self {
        self.headers.extend(value.parse().ok().map(|value| (name, value)));
        self
    }

    /// Names the commit that was read or made.
    pub fn at(self, commit: Option<CommitId>) -> Self {
        commit.iter().fold(self, |reply, commit| reply.header(COMMIT, &commit.to_string()))
    }
}
