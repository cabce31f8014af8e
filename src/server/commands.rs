//! The routes `/commands/NAME`, which run the binary's own code for a command.
//!
//! A command runs on a thread of its own. The worker passes on what it prints, and tells the client
//! every few seconds that it is still at work.

use std::io::{self, Write};
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use axum::http::StatusCode;
use axum::http::header::{ACCEPT, CONTENT_TYPE};
use crossbeam_channel::{Receiver, RecvTimeoutError};
use parking_lot::Mutex;

use super::access::Access;
use super::call::Call;
use super::form::Uploads;
use super::http_error::HttpError;
use super::reply::Reply;
use crate::engine::Guest;
use crate::error::Error;
use crate::remote::session::SharedBody;
use crate::remote::{Commits, Ending, Frame, Printer, Session};
use crate::sparql::Cancel;

pub(super) const PREFIX: &str = "/commands/";

/// What each command needs. Those that only read take GET, and the others POST.
pub(super) const ROUTES: [(Access, &[&str]); 3] = [
    (
        Access::Read,
        &[
            "match", "dump", "log", "show", "diff", "blame", "tag", "prefix", "declare", "info",
            "stats",
        ],
    ),
    (
        Access::Write,
        &["load", "apply", "update", "drop", "undo", "restore", "tag", "prefix", "declare"],
    ),
    (Access::Administer, &["flush", "prune"]),
];

/// Proxies commonly give up on a minute of silence.
const HEARTBEAT: Duration = Duration::from_secs(10);
/// So much output is held back, so that an early failure gets its status.
const HELD_BYTES: usize = 64 << 10;
/// Parsers recurse. Only what is used is resident.
const STACK: usize = 64 << 20;

pub(super) fn handle(call: &Call<'_>) -> Result<Reply, HttpError> {
    let is_framed = call.header(ACCEPT).is_some_and(|it| it.contains(Frame::MEDIA_TYPE));
    let mut command = Command::start(call, is_framed)?;
    let (mut held, mut bytes, mut media_type) = (Vec::new(), 0, "text/plain".to_owned());
    while bytes < HELD_BYTES && command.failure.is_none() {
        let Some(frame) = command.next(call) else { break };
        match &frame {
            Frame::Out(output) => bytes += output.len(),
            Frame::MediaType(name) => media_type.clone_from(name),
            Frame::Note(line) => bytes += line.len(),
            Frame::Wait if is_framed => bytes = HELD_BYTES,
            Frame::Wait => continue,
            _ => {}
        }
        held.push(frame);
    }
    if !is_framed {
        command.failure.clone().map_or(Ok(()), Err)?;
        return Ok(Reply::stream_with(&media_type, move |call, out| {
            let mut held = held.into_iter();
            while let Some(frame) = held.next().or_else(|| command.next(call)) {
                if let Frame::Out(output) = frame {
                    out.write_all(&output).map_err(Error::Output)?;
                }
            }
            command.failure.take().map_or(Ok(()), Err)
        }));
    }
    let status = command.failure.as_ref().map_or(StatusCode::OK, |failure| failure.status);
    let send = move |call: &Call<'_>, out: &mut dyn Write| {
        held.iter().try_for_each(|frame| frame.write(out)).map_err(Error::Output)?;
        while command.thread.is_some() {
            if command.frames.is_empty() {
                // This fails once the request is cancelled, and the client must still hear the end.
                let _ = out.flush();
            }
            command.next(call).map_or(Ok(()), |frame| frame.write(out)).map_err(Error::Output)?;
        }
        call.record.outcome().failure = command.failure.take().map(|it| (it.status, it.message));
        Ok(())
    };
    Ok(Reply { status, ..Reply::stream_with(Frame::MEDIA_TYPE, send).live() })
}

/// A command that runs. Dropping it ends the command, and waits for that.
struct Command {
    frames: Receiver<Frame>,
    /// `None` once it has ended.
    thread: Option<JoinHandle<Ending>>,
    cancel: Cancel,
    is_framed: bool,
    commits: Option<Commits>,
    failure: Option<HttpError>,
}

impl Command {
    fn start(call: &Call<'_>, is_framed: bool) -> Result<Self, HttpError> {
        let Some(run) = call.options.commands else {
            let message = "this server is part of another program, and runs no commands";
            return Err(HttpError::new(StatusCode::NOT_IMPLEMENTED, message));
        };
        let (sender, frames) = crossbeam_channel::bounded(4);
        let session = session(call, Printer(sender), is_framed)?;
        let mut body = session.body.clone();
        let work = move || {
            let ending = run(session);
            // The binary reads no answer until it has sent all, and would only see a broken pipe.
            if is_framed || ending.status == 0 {
                let _ = io::copy(&mut body, &mut io::sink());
            }
            ending
        };
        let thread =
            thread::Builder::new().name("command".to_owned()).stack_size(STACK).spawn(work);
        let thread = Some(thread.map_err(Error::io("start", "a thread".as_ref()))?);
        let cancel = call.deadline.cancel.clone();
        Ok(Self { frames, thread, cancel, is_framed, commits: None, failure: None })
    }

    /// `None` after the frame that ends it.
    fn next(&mut self, call: &Call<'_>) -> Option<Frame> {
        self.thread.as_ref()?;
        let frame = match self.frames.recv_timeout(HEARTBEAT) {
            Ok(frame) => frame,
            Err(RecvTimeoutError::Timeout) => Frame::Wait,
            Err(RecvTimeoutError::Disconnected) => return self.end(call),
        };
        match &frame {
            Frame::Commit(commit) => {
                call.set_commit(Some(*commit));
                self.commits = Commits::with(self.commits, *commit);
            }
            Frame::Note(line) if !self.is_framed => {
                call.record.warn(line.strip_prefix("warning: ").unwrap_or(line));
            }
            _ => {}
        }
        Some(frame)
    }

    fn end(&mut self, call: &Call<'_>) -> Option<Frame> {
        let panicked =
            |_| Ending { status: 1, message: None, cause: Some(Error::abort("a panic")) };
        let Ending { status, message, cause } = self.thread.take()?.join().unwrap_or_else(panicked);
        if status == 0 {
            return Some(Frame::Exit(0, None));
        }
        let code = match cause {
            Some(Error::Conflict { .. }) => StatusCode::CONFLICT,
            Some(cause) => HttpError::from(cause).status,
            None if status == 2 => StatusCode::BAD_REQUEST,
            None => StatusCode::CONFLICT,
        };
        let own = HttpError::new(code, message.unwrap_or(HttpError::lost().message));
        let mut failure = match call.deadline.check() {
            Err(cancelled) if code == StatusCode::SERVICE_UNAVAILABLE => cancelled.into(),
            _ => call.body_failure().unwrap_or(own),
        };
        let exit = Frame::Exit(status, Some(failure.message.clone()));
        self.commits.iter().for_each(|it| failure.message += &format!("; {}", it.remark()));
        self.failure = Some(failure);
        Some(exit)
    }
}

impl Drop for Command {
    fn drop(&mut self) {
        if let Some(thread) = self.thread.take() {
            self.cancel.cancel();
            self.frames = crossbeam_channel::never();
            let _ = thread.join();
        }
    }
}

fn session(call: &Call<'_>, printer: Printer, is_framed: bool) -> Result<Session, HttpError> {
    let (options, may_write) = (call.options, !call.head.method.is_safe());
    let (proven, claimed) = (call.caller.name.clone(), call.parameters.one("author")?);
    let claimed = claimed.filter(|name| may_write && !name.is_empty());
    if let Some(name) = proven.as_deref().filter(|&name| claimed.is_some_and(|it| it != name)) {
        let warning =
            format!("warning: the given author is ignored; the token makes {name} the author");
        let _ = printer.send(Frame::Note(warning));
    }
    let claimed = claimed.or(call.parameters.one("default-author")?.filter(|it| !it.is_empty()));
    let (deadline, commits) = (call.deadline.clone(), printer.clone());
    let store = call.store().for_guest(Guest {
        is_author_proven: proven.is_some(),
        author: proven.or(claimed.map(Arc::from)),
        memory: options.memory,
        check: Box::new(move || deadline.check()),
        on_commit: Box::new(move |commit| drop(commits.send(Frame::Commit(commit)))),
    });
    let body = SharedBody(Arc::new(Mutex::new(call.body_reader())));
    let content_type = call.header(CONTENT_TYPE).map(str::to_owned);
    let uploads = Uploads { body: body.clone(), content_type, may_fetch: options.allows_load };
    Ok(Session {
        command: call.head.uri.path().trim_start_matches(PREFIX).to_owned(),
        parameters: call.parameters.to_vec(),
        store,
        may_write,
        is_framed,
        memory: options.memory,
        timeout: options.timeout,
        max_body: options.max_body,
        update_options: call.update_options(),
        printer,
        body,
        sources: Box::new(move |name| uploads.sources(name)),
    })
}
