//! The way of an answer from its worker to the connection.
//!
//! The start of an answer is held back, so that an early failure still gets its status. After a
//! later one, the text ends in a line that no syntax takes, and the connection is broken off.

use std::io::{self, Write};
use std::mem::take;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use axum::body::{Body, Bytes, HttpBody};
use axum::http::{HeaderMap, StatusCode, Version};
use axum::response::Response;
use hyper::body::Frame;
use tokio::runtime::Handle;
use tokio::sync::{mpsc, oneshot};

use super::call::Clock;
use super::refusal::Refusal;
use super::reply::Reply;
use crate::error::Result;
use crate::sparql::Cancel;

const CHUNK: usize = 64 << 10;

/// A response's status and headers, and all of its content if that is short.
type Start = (StatusCode, HeaderMap, Option<Vec<u8>>);

pub(super) fn pair(clock: &Clock, version: Version) -> (Outlet, Inlet) {
    let ((start, started), (end, ended)) = (oneshot::channel(), oneshot::channel());
    let (sender, receiver) = mpsc::channel(2);
    let (status, headers, held) = Default::default();
    let (start, runtime) = (Some(start), Handle::current());
    let outlet =
        Outlet { status, headers, held, start, chunks: sender, end, clock: clock.clone(), runtime };
    let rest = Rest {
        chunks: receiver,
        ended,
        is_chunked: version >= Version::HTTP_11,
        stage: Stage::Flowing,
        cancel: clock.cancel.clone(),
    };
    (outlet, Inlet { started, rest })
}

/// The worker's end.
pub(super) struct Outlet {
    status: StatusCode,
    headers: HeaderMap,
    held: Vec<u8>,
    /// `None` once the headers are on their way.
    start: Option<oneshot::Sender<Result<Start, Refusal>>>,
    chunks: mpsc::Sender<Vec<u8>>,
    /// The last bytes, or why the answer is cut short.
    end: oneshot::Sender<Result<Vec<u8>, Refusal>>,
    clock: Clock,
    runtime: Handle,
}

impl Outlet {
    pub fn write_reply(&mut self, reply: Reply) -> Result<()> {
        (self.status, self.headers) = (reply.status, reply.headers);
        // If the clock has run out, that is why a write failed.
        (reply.content)(self).map_err(|error| self.clock.check().err().unwrap_or(error))
    }

    /// Sending fails only if the client has gone.
    pub fn end(self, outcome: Result<(), Refusal>) {
        match self.start {
            Some(start) => {
                drop(start.send(outcome.map(|()| (self.status, self.headers, Some(self.held)))));
            }
            None => drop(self.end.send(outcome.map(|()| self.held))),
        }
    }
}

impl Write for Outlet {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.held.len() >= CHUNK {
            self.clock.check().map_err(io::Error::other)?;
            if let Some(start) = self.start.take() {
                let _ = start.send(Ok((self.status, take(&mut self.headers), None)));
            }
            let (sending, left) = (self.chunks.send(take(&mut self.held)), self.clock.left());
            let sent = self.runtime.block_on(async { tokio::time::timeout(left, sending).await });
            sent?.map_err(|_| io::ErrorKind::BrokenPipe)?;
        }
        self.held.extend_from_slice(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The connection's end. It is dropped when the client goes away, and that stops the work.
pub(super) struct Inlet {
    started: oneshot::Receiver<Result<Start, Refusal>>,
    rest: Rest,
}

impl Inlet {
    pub async fn response(self) -> Result<Response, Refusal> {
        let Self { started, rest } = self;
        let (status, headers, whole) = started.await.map_err(|_| Refusal::lost())??;
        let mut response = Response::new(whole.map_or_else(|| Body::new(rest), Body::from));
        (*response.status_mut(), *response.headers_mut()) = (status, headers);
        Ok(response)
    }
}

enum Stage {
    Flowing,
    /// The line that says so has been handed over, and needs a turn to be sent.
    CutShort,
    Broken,
    Done,
}

/// The content of an answer that streams.
struct Rest {
    chunks: mpsc::Receiver<Vec<u8>>,
    ended: oneshot::Receiver<Result<Vec<u8>, Refusal>>,
    is_chunked: bool,
    stage: Stage,
    cancel: Cancel,
}

impl Rest {
    fn poll_bytes(&mut self, context: &mut Context<'_>) -> Poll<Vec<u8>> {
        if let Some(chunk) = ready!(self.chunks.poll_recv(context)) {
            return Poll::Ready(chunk);
        }
        let end = ready!(Pin::new(&mut self.ended).poll(context));
        self.stage = Stage::Done;
        Poll::Ready(end.unwrap_or_else(|_| Err(Refusal::lost())).unwrap_or_else(|refusal| {
            // HTTP/1.0 cannot tell a broken connection from a whole answer. It has only this line,
            // which breaking off might lose.
            if self.is_chunked {
                self.stage = Stage::CutShort;
            }
            let reason = refusal.message.replace(['"', '\n', '\r'], " ");
            format!("\n\"ERROR <the answer is cut short> {reason}\n").into_bytes()
        }))
    }
}

impl HttpBody for Rest {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        match self.stage {
            Stage::Flowing => self.poll_bytes(context).map(|it| Some(Ok(Frame::data(it.into())))),
            Stage::CutShort => {
                self.stage = Stage::Broken;
                context.waker().wake_by_ref();
                Poll::Pending
            }
            Stage::Broken => Poll::Ready(Some(Err(io::Error::other("the answer is cut short")))),
            Stage::Done => Poll::Ready(None),
        }
    }
}

impl Drop for Rest {
    fn drop(&mut self) {
        self.cancel.cancel();
    }
}
