//! What happens to every request before it is routed, and to every response after that.

use std::convert::Infallible;
use std::net::SocketAddr;
use std::sync::Arc;

use axum::Router;
use axum::body::Body;
use axum::extract::Request;
use axum::http::header::{self, HeaderName};
use axum::http::{HeaderValue, StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use hyper::service::Service;
use hyper_util::service::TowerToHyperService;

use super::cors;
use super::http_error::HttpError;
use super::record::Record;
use super::shared::Shared;

/// Were stored text ever taken for markup, it could neither run nor fetch anything.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; \
                      img-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
                      require-trusted-types-for 'script'; trusted-types 'none'";

const ALWAYS: [(HeaderName, HeaderValue); 4] = [
    (header::CONTENT_SECURITY_POLICY, HeaderValue::from_static(POLICY)),
    (header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff")),
    (header::CACHE_CONTROL, HeaderValue::from_static("no-cache")),
    (header::VARY, HeaderValue::from_static("Accept, Accept-Encoding, Origin")),
];
const WARNING: HeaderName = HeaderName::from_static("tripledger-warning");

/// The routes that can stand behind `/at/WHEN`.
const IN_THE_PAST: [&str; 3] = ["sparql", "store", "rules"];

pub(super) struct Front {
    pub shared: Arc<Shared>,
    router: TowerToHyperService<Router>,
}

impl Front {
    pub fn new(shared: Arc<Shared>, router: Router) -> Self {
        Self { shared, router: TowerToHyperService::new(router) }
    }

    pub async fn respond(
        self: Arc<Self>,
        client: SocketAddr,
        mut request: Request,
    ) -> Result<Response, Infallible> {
        let (method, uri) = (request.method().clone(), request.uri().clone());
        let record = Arc::new(Record::new(self.shared.metrics.clone(), client, method, uri));
        let guard = &self.shared.guard;
        let (mut response, origin) = match guard.check_source(request.headers()) {
            Err(refusal) => (refusal.into_response(), None),
            Ok(Some(origin)) if cors::is_preflight(request.method(), request.headers()) => {
                let headers = cors::preflight(request.headers());
                ((StatusCode::NO_CONTENT, headers, Body::empty()).into_response(), Some(origin))
            }
            Ok(origin) => {
                let caller = guard.identify(request.headers(), origin.as_ref());
                record.outcome().user.clone_from(&caller.name);
                request.extensions_mut().insert(caller);
                request.extensions_mut().insert(record.clone());
                if let Some(uri) = with_at_as_parameter(request.uri()) {
                    *request.uri_mut() = uri;
                }
                (self.router.call(request).await?, origin)
            }
        };
        record.outcome().status = Some(response.status());
        if let Some(HttpError { status, message }) = response.extensions_mut().remove() {
            let mut outcome = record.outcome();
            (outcome.bytes, outcome.failure) = (message.len() as u64 + 1, Some((status, message)));
        }
        let headers = response.headers_mut();
        headers.extend(ALWAYS);
        origin.iter().for_each(|origin| headers.extend(cors::permission(origin)));
        record.warnings().into_iter().for_each(|warning| _ = headers.append(WARNING, warning));
        Ok(response)
    }
}

/// Turns `/at/WHEN/sparql?…` into `/sparql?at=WHEN&…`.
fn with_at_as_parameter(uri: &Uri) -> Option<Uri> {
    let (when, path) = uri.path().strip_prefix("/at/")?.split_once('/')?;
    if when.is_empty() || !IN_THE_PAST.contains(&path.split('/').next()?) {
        return None;
    }
    // In a path these two stand for themselves, and a time may have `+02:00`.
    let when = when.replace('+', "%2B").replace('&', "%26");
    format!("/{path}?at={when}&{}", uri.query().unwrap_or_default()).parse().ok()
}
