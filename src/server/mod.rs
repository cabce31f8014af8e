//! An HTTP server for a store: the SPARQL Protocol at `/sparql`, the Graph Store Protocol at
//! `/store`, a page at `/`, and `/health` and `/metrics`. Each request is logged as a `tracing` event.
//!
//! ```
//! use tripledger::Store;
//! use tripledger::server::{Options, Server};
//!
//! let store = Store::in_memory();
//! let server = Server::bind("127.0.0.1:0", Options::new().writable(true))?;
//! println!("http://{}/sparql", server.address());
//! let stopper = server.stopper();
//! std::thread::scope(|scope| {
//!     let serving = scope.spawn(|| server.run(&store));
//!     stopper.stop();
//!     serving.join().unwrap()
//! })?;
//! # Ok::<(), tripledger::Error>(())
//! ```

mod access;
mod admission;
mod answers;
mod browse;
mod call;
#[cfg(feature = "cli")]
mod commands;
mod connection;
mod cors;
mod deadline;
mod description;
mod etag;
#[cfg(feature = "cli")]
mod form;
mod front;
mod graph_store;
mod guard;
mod gzip;
mod http_error;
mod listen;
mod metrics;
mod monitoring;
mod negotiate;
mod options;
mod page;
mod parameters;
mod protocol;
mod record;
mod replication;
mod reply;
mod request_body;
mod routes;
mod rules;
mod shared;
mod sink;
mod tls;
mod tokens;
mod upkeep;
mod upload;
mod writer;

pub use listen::{Server, Stopper};
pub use options::Options;
