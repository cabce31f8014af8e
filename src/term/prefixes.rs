//! Short names for namespaces.

use std::collections::BTreeMap;

use oxrdf::NamedNode;

use crate::error::{Error, Result};

/// The prefixes of SWI-Prolog's semweb package.
const PREDEFINED: [(&str, &str); 11] = [
    ("dc", "http://purl.org/dc/elements/1.1/"),
    ("dcterms", "http://purl.org/dc/terms/"),
    ("eor", "http://dublincore.org/2000/03/13/eor#"),
    ("foaf", "http://xmlns.com/foaf/0.1/"),
    ("owl", "http://www.w3.org/2002/07/owl#"),
    ("rdf", "http://www.w3.org/1999/02/22-rdf-syntax-ns#"),
    ("rdfs", "http://www.w3.org/2000/01/rdf-schema#"),
    ("serql", "http://www.openrdf.org/schema/serql#"),
    ("skos", "http://www.w3.org/2004/02/skos/core#"),
    ("void", "http://rdfs.org/ns/void#"),
    ("xsd", super::key::XSD),
];

/// Aliases and the namespaces that they stand for. The default holds the predefined ones.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Prefixes(BTreeMap<String, String>);

impl Default for Prefixes {
    fn default() -> Self {
        Self(PREDEFINED.iter().map(|&(alias, iri)| (alias.to_owned(), iri.to_owned())).collect())
    }
}

impl Prefixes {
    /// The namespace of an alias.
    pub fn get(&self, alias: &str) -> Option<&str> {
        self.0.get(alias).map(String::as_str)
    }

    /// Every alias with its namespace, ordered by alias.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(alias, iri)| (alias.as_str(), iri.as_str()))
    }

    /// The IRI that `alias:name` stands for, if the alias is known.
    pub fn expand(&self, alias: &str, name: &str) -> Option<NamedNode> {
        Some(NamedNode::new_unchecked([self.get(alias)?, name].concat()))
    }

    /// The alias of the longest namespace that an IRI starts with, and the rest of the IRI. Of two
    /// aliases for one namespace, the first is taken.
    pub fn abbreviate<'a>(&self, iri: &'a str) -> Option<(&str, &'a str)> {
        let split = |(alias, namespace)| Some((alias, iri.strip_prefix(namespace)?));
        self.iter().filter_map(split).min_by_key(|(_, name)| name.len())
    }

    pub(crate) fn insert(&mut self, alias: &str, namespace: &str) {
        self.0.insert(alias.to_owned(), namespace.to_owned());
    }

    /// Refuses a prefix that Turtle and SPARQL could not declare.
    pub(crate) fn check(alias: &str, namespace: &str) -> Result<()> {
        NamedNode::new(namespace).map_err(|error| {
            Error::invalid(format!("the namespace `{namespace}`"), format!("no IRI: {error}"))
        })?;
        let declaration = format!("PREFIX {alias}: <a:>");
        let mut parser = oxttl::TurtleParser::new().for_slice(&declaration);
        if parser.next().is_some() || !parser.prefixes().map(|(name, _)| name).eq([alias]) {
            let rule = "an alias starts with a letter and holds letters, digits, `_`, `-` and `.`";
            return Err(Error::invalid(format!("the alias `{alias}`"), rule));
        }
        Ok(())
    }
}
