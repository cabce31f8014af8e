//! What is known of graphs, predicates, terms and the whole store.

use tripledger::oxrdf;
use tripledger::term::compare_terms;

use crate::ffi::{Result, Term};
use crate::value::{Value, Values, compound};
use crate::{session, terms};

pub fn graphs([_]: [Term; 1]) -> Result<Values> {
    let names: Vec<_> = session::view()?.graphs().map(|graph| graph.name().into()).collect();
    Ok(Values::new(names.into_iter().map(Ok)))
}

pub fn graph([graph, name, value]: [Term; 3]) -> Result<bool> {
    let Some(graph) = session::view()?.graph(&terms::graph(graph)?) else { return Ok(false) };
    let found: Option<Value> = match name.text()?.as_str() {
        "hash" => Some(format!("{:032x}", graph.hash()?).into()),
        "modified" => Some(graph.is_modified().into()),
        "persistent" => Some(graph.is_persistent().into()),
        "source" => graph.source().map(Into::into),
        "source_last_modified" => graph.source_time().map(Into::into),
        "triples" => Some(graph.len().into()),
        _ => None,
    };
    found.map_or(Ok(false), |found| found.unify(value))
}

pub fn predicate([predicate, name, value]: [Term; 3]) -> Result<bool> {
    let predicate = session::view()?.predicate(&terms::iri(predicate)?)?;
    let found: Option<Value> = match name.text()?.as_str() {
        "symmetric" => Some(predicate.is_symmetric().into()),
        "inverse_of" => predicate.inverse().cloned().map(Value::Predicate),
        "transitive" => Some(predicate.is_transitive().into()),
        "triples" => Some(predicate.quads()?.into()),
        "rdf_subject_branch_factor" => Some(predicate.branch_factors()?.0.into()),
        "rdf_object_branch_factor" => Some(predicate.branch_factors()?.1.into()),
        "rdfs_subject_branch_factor" => Some(predicate.rdfs_branch_factors()?.0.into()),
        "rdfs_object_branch_factor" => Some(predicate.rdfs_branch_factors()?.1.into()),
        _ => None,
    };
    found.map_or(Ok(false), |found| found.unify(value))
}

pub fn statistics([counts]: [Term; 1]) -> Result<bool> {
    let all = session::view()?.statistics()?;
    compound!("counts", all.resources(), all.predicates(), all.literals()).unify(counts)
}

pub fn standard_term([role, term, standard]: [Term; 3]) -> Result<bool> {
    let term = match role.text()?.as_str() {
        "predicate" => terms::iri(term)?.into(),
        _ => terms::object(term)?,
    };
    let found = match &term {
        oxrdf::Term::NamedNode(iri) => compound!("iri", iri.as_str()),
        oxrdf::Term::BlankNode(node) => compound!("blank", node.as_str()),
        oxrdf::Term::Literal(it) if it.direction().is_none() => match it.language() {
            Some(tag) => compound!("lang", tag, it.value()),
            None => compound!("type", it.datatype().as_str(), it.value()),
        },
        _ => return Ok(false),
    };
    found.unify(standard)
}

pub fn compare([order, left, right]: [Term; 3]) -> Result<bool> {
    let ordering = compare_terms(&terms::object(left)?, &terms::object(right)?);
    Value::from(["<", "=", ">"][(ordering as i8 + 1) as usize]).unify(order)
}
