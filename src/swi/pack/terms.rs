//! The mapping of terms that an import and an export use, for one term at a time.

use std::borrow::Cow;

use oxrdf::{
    BaseDirection, GraphName, GraphNameRef, Literal, NamedNode, NamedOrBlankNode, Term, TermRef,
};

use crate::error::{Error, Result};
use crate::syntax::prolog::{self, Spacing};
use crate::syntax::swi::literal::{self, Qualifier, Value};
use crate::syntax::swi::resource::{self, Role};
use crate::term::{GraphKey, key};

/// A term as `library(semweb/rdf_db)` has it.
#[derive(Debug)]
pub enum Shape<'a> {
    /// An IRI or a blank node.
    Atom(Cow<'a, str>),
    /// `literal(Text)`
    Text(&'a str),
    /// `literal(lang(Tag, Text))`
    Language(Cow<'a, str>, &'a str),
    /// `literal(type(Type, Text))`
    Typed(Cow<'a, str>, &'a str),
    /// A triple term, or a literal that holds a Prolog term. The text is in Prolog's syntax.
    Written(String),
}

impl<'a> Shape<'a> {
    pub(super) fn of_key(key: &'a [u8], role: Role) -> Option<Self> {
        if key::is_iri(key) || key::is_blank(key) {
            return resource::atom(key, role).map(Self::Atom);
        }
        Some(match literal::atoms(key) {
            Some((Qualifier::None, text)) => Self::Text(text),
            Some((Qualifier::Language(tag), text)) => Self::Language(tag, text),
            Some((Qualifier::Type(name), text))
                if name != literal::PROLOG_TERM || literal::kept_term(key).is_none() =>
            {
                Self::Typed(name, text)
            }
            _ => {
                let mut text = String::new();
                prolog::write_argument(&mut text, &literal::object_term(key)?, Spacing::Tight);
                Self::Written(text)
            }
        })
    }
}

/// What a term is in Prolog. The result borrows from `scratch`.
///
/// # Errors
///
/// [`Error::Limit`] if the term is too large or too deeply nested.
pub fn shape<'a>(term: TermRef<'_>, role: Role, scratch: &'a mut Vec<u8>) -> Result<Shape<'a>> {
    scratch.clear();
    key::encode(term, scratch)?;
    Shape::of_key(scratch, role).ok_or_else(Error::malformed_term)
}

/// The atom for a graph.
pub fn graph_atom(graph: GraphNameRef<'_>) -> String {
    resource::atom(GraphKey::new(graph).as_bytes(), Role::Graph).unwrap_or_default().into_owned()
}

/// The subject or object that an atom stands for.
pub fn node(atom: &str) -> NamedOrBlankNode {
    match resource::blank_node(atom) {
        Some(node) => node.into(),
        None => iri(atom).into(),
    }
}

/// The predicate or datatype that an atom stands for.
pub fn iri(atom: &str) -> NamedNode {
    NamedNode::new_unchecked(resource::iri(atom))
}

/// The graph that an atom stands for.
pub fn graph(atom: &str) -> GraphName {
    resource::graph(atom).name().unwrap_or_default()
}

/// `literal(lang(Tag, Text))`. The tag may end in a base direction, as that of a [`Shape`] does.
///
/// # Errors
///
/// [`Error::Limit`] if the literal is too large.
pub fn language(tag: &str, text: &str) -> Result<Literal> {
    for (suffix, direction) in [("--ltr", BaseDirection::Ltr), ("--rtl", BaseDirection::Rtl)] {
        if let Some(tag) = tag.strip_suffix(suffix)
            && let Ok(it) = Literal::new_directional_language_tagged_literal(text, tag, direction)
        {
            return Ok(it);
        }
    }
    qualified(Qualifier::Language(tag.into()), text)
}

/// `literal(type(Type, Text))`
///
/// # Errors
///
/// [`Error::Limit`] if the literal is too large.
pub fn typed(datatype: &str, text: &str) -> Result<Literal> {
    qualified(Qualifier::Type(datatype.into()), text)
}

/// `literal(Argument)`, given any argument in Prolog's syntax.
///
/// # Errors
///
/// [`Error::Syntax`] if the text cannot be read, as when it has a stream or a dict in it.
pub fn literal(argument: &str) -> Result<Literal> {
    to_rdf(&literal::Literal::new(&prolog::parse("a literal", argument)?))
}

fn qualified(qualifier: Qualifier<Cow<'_, str>>, text: &str) -> Result<Literal> {
    to_rdf(&literal::Literal { qualifier, value: Value::Atom(text.into()) })
}

pub(super) fn to_rdf(literal: &literal::Literal<'_>) -> Result<Literal> {
    let mut key = Vec::with_capacity(128);
    literal.push_key(&mut key);
    key::check_size(&key)?;
    match key::decode(&key) {
        Some(Term::Literal(literal)) => Ok(literal),
        _ => Err(Error::malformed_term()),
    }
}
