//! Reading a store as RDF Schema sees it: hierarchies, paths, collections and labels.

mod containers;
mod has;
mod lists;
mod portray;
mod predicates;
mod reachable;
mod relation;
mod schema;
mod terms;

pub use containers::{Container, ContainerKind, membership_number, membership_property};
pub use has::{Fact, Facts};
pub use portray::{Portray, PortrayStyle};
pub use predicates::PredicateInfo;
pub use reachable::Reachable;
pub use schema::Schema;
pub use terms::{Role, Statistics, Terms};
