//! Which path is whose.
//!
//! A route is a line in [`router`] and a handler, which is a plain function from a `Call` to a
//! `Reply`. Handlers run on workers, so they may block.
//!
//! - **Permission.** The line names the [`Access`] that the route needs, and that is checked before
//!   the body is read. Repeat a path to give its methods different needs. A route that only
//!   sometimes writes needs `Read`, and its handler asks `Call::writer`.
//! - **Limits.** A [`work`] route gets its body whole in `Call::body`, within the server's limits on
//!   size and time. A [`transfer`] has neither limit and reads `Call::body_reader`. It fails only if
//!   its client stalls for the timeout, and it should ask `Deadline::check` as it goes.
//! - **The store.** `Call::store` stays valid when the server attaches the store again, and
//!   `Call::view` honours `at`. `Call::writer` makes one commit with the request's message and
//!   author. A handler that commits in another way uses `Call::author` and `Call::set_commit`.
//! - **Answers.** `Reply::stream` and `Reply::stream_with` send content of any size, and
//!   `Reply::live` lets a flush send it at once.

use std::sync::Arc;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::{HeaderMap, StatusCode};
use axum::routing::{MethodFilter, MethodRouter, get, on};

use super::access::Access;
use super::admission::{Admission, Handler, Kind, Task};
use super::http_error::HttpError;
use super::{browse, graph_store, monitoring, page, protocol, replication, rules};

type Route = MethodRouter<Arc<Admission>>;

const READ: MethodFilter = MethodFilter::GET;
const ASK: MethodFilter = READ.or(MethodFilter::POST);
const EDIT: MethodFilter =
    ASK.or(MethodFilter::PUT).or(MethodFilter::PATCH).or(MethodFilter::DELETE);

pub(super) fn router(admission: Arc<Admission>) -> Router {
    let nothing = "there is nothing here; SPARQL is at /sparql, and graphs are at /store";
    Router::new()
        .route("/sparql", work(ASK, Access::Read, protocol::handle))
        .route("/sparql/", work(ASK, Access::Read, protocol::handle))
        .route("/rules", work(ASK, Access::Read, rules::handle))
        .route("/store", work(EDIT, Access::Read, graph_store::handle))
        .route("/store/{*name}", work(EDIT, Access::Read, graph_store::handle))
        .route("/graphs", work(READ, Access::Read, browse::graphs))
        .route("/log", work(READ, Access::Read, browse::log))
        .route("/changes", work(READ, Access::Read, browse::changes))
        .route("/replication", transfer(READ, Access::Read, replication::handle))
        .route("/health", monitor(Access::Nothing, monitoring::health))
        .route("/metrics", monitor(Access::Read, monitoring::metrics))
        .merge(page())
        .merge(commands())
        .fallback(move || async move { HttpError::new(StatusCode::NOT_FOUND, nothing) })
        .with_state(admission)
}

/// The page's files are open to all, so that it can ask for a token. What it reads is not.
fn page() -> Router<Arc<Admission>> {
    let router = Router::new()
        .route("/page/access", monitor(Access::Nothing, page::access))
        .route("/page/state", work(READ, Access::Read, page::state))
        .route("/page/overview", work(READ, Access::Read, page::overview))
        .route("/page/search", work(READ, Access::Read, page::search))
        .route("/page/names", work(ASK, Access::Read, page::names))
        .route("/page/resource", work(READ, Access::Read, page::resource))
        .route("/page/triples", work(READ, Access::Read, page::triples))
        .route("/page/log", work(READ, Access::Read, page::log))
        .route("/page/activity", work(READ, Access::Read, page::activity))
        .route("/page/diff", work(READ, Access::Read, page::diff))
        .route("/page/plan", work(ASK, Access::Read, page::plan))
        .route("/page/preview", work(MethodFilter::POST, Access::Write, page::preview))
        .route("/page/undo", work(MethodFilter::POST, Access::Write, page::undo));
    page::files().into_iter().fold(router, |router, (path, file)| {
        router.route(path, get(move |headers: HeaderMap| async move { file.respond(&headers) }))
    })
}

#[cfg(feature = "cli")]
fn commands() -> Router<Arc<Admission>> {
    use super::commands::{PREFIX, ROUTES, handle};
    let mut router = Router::new();
    for (access, names) in ROUTES {
        let methods = if access == Access::Read { READ } else { MethodFilter::POST };
        for name in names {
            router = router.route(&format!("{PREFIX}{name}"), transfer(methods, access, handle));
        }
    }
    router
}

/// Their code is the binary's.
#[cfg(not(feature = "cli"))]
fn commands() -> Router<Arc<Admission>> {
    Router::new()
}

/// A route whose handler runs within the limits on size and time.
fn work(methods: MethodFilter, access: Access, handler: Handler) -> Route {
    route(methods, Task { kind: Kind::Work, access, handler })
}

/// A route whose request and answer may have any size, and may take any time.
fn transfer(methods: MethodFilter, access: Access, handler: Handler) -> Route {
    route(methods, Task { kind: Kind::Transfer, access, handler })
}

/// A route that answers even when all others are busy.
fn monitor(access: Access, handler: Handler) -> Route {
    route(READ, Task { kind: Kind::Monitor, access, handler })
}

fn route(methods: MethodFilter, task: Task) -> Route {
    on(methods, move |State(admission): State<Arc<Admission>>, request: Request| async move {
        admission.admit(request, task).await
    })
}
