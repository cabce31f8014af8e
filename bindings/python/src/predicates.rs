//! What a view knows about its predicates.

use std::collections::BTreeSet;

use pyo3::prelude::*;
use tripledger::View;
use tripledger::oxrdf::NamedNode;
use tripledger::rdfs::Role;
use tripledger::term::Declaration;

use crate::background;
use crate::convert::Object;
use crate::error::Outcome;
use crate::term::new_node;

/// A predicate, its number of quads, its declared inverse, and whether it is declared transitive.
pub type PredicateParts<'py> = (Object<'py>, u64, Option<Object<'py>>, bool);

/// Describes one predicate, or else all that are used or declared.
pub fn describe(
    py: Python<'_>,
    view: View,
    only: Option<NamedNode>,
) -> Outcome<Vec<PredicateParts<'_>>> {
    let found = background::run(py, move |_| {
        let predicates = only.map_or_else(|| all(&view), |it| Ok([it].into()))?;
        let describe = |predicate| {
            let info = view.predicate(&predicate)?;
            Ok((predicate, info.quads()?, info.inverse().cloned(), info.is_transitive()))
        };
        predicates.into_iter().map(describe).collect::<Outcome<Vec<_>>>()
    })?;
    let node = |iri: NamedNode| new_node(py, iri.into());
    let mut parts = Vec::new();
    for (predicate, quads, inverse, is_transitive) in found {
        parts.push((node(predicate)?, quads, inverse.map(node).transpose()?, is_transitive));
    }
    Ok(parts)
}

fn all(view: &View) -> Outcome<BTreeSet<NamedNode>> {
    let mut predicates = BTreeSet::new();
    for term in view.terms(Role::Predicate) {
        predicates.extend(NamedNode::try_from(term?).ok());
    }
    for declaration in view.declarations()? {
        match declaration {
            Declaration::Inverse(one, other) => predicates.extend([one, other]),
            Declaration::Symmetric(one) | Declaration::Transitive(one) => predicates.extend([one]),
            _ => {}
        }
    }
    Ok(predicates)
}
