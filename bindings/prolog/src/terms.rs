//! RDF terms from the terms of `library(semweb/rdf_db)`, and back.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use tripledger::oxrdf::{self, GraphName, Literal, NamedNode, NamedOrBlankNode, TermRef, Triple};
use tripledger::unstable::prolog::{self, Role};

use crate::atoms::Atoms;
use crate::ffi::{self, Atom, Functor, Kind, Result, Term};

pub static LITERAL: LazyLock<Functor> = LazyLock::new(|| Functor::new("literal", 1));
pub static SEARCH: LazyLock<Functor> = LazyLock::new(|| Functor::new("literal", 2));
pub static LANG: LazyLock<Functor> = LazyLock::new(|| Functor::new("lang", 2));
pub static TYPE: LazyLock<Functor> = LazyLock::new(|| Functor::new("type", 2));
pub static TRIPLE: LazyLock<Functor> = LazyLock::new(|| Functor::new("triple", 3));
pub static COLON: LazyLock<Functor> = LazyLock::new(|| Functor::new(":", 2));

/// What `rdf_set(plain_numbers(Boolean))` has said.
static GIVES_NUMBERS: AtomicBool = AtomicBool::new(false);

/// As deep as the store lets triple terms nest. This also stops at a cyclic term.
const MAX_NESTING: usize = 256;

pub fn give_numbers([flag]: [Term; 1]) -> Result<bool> {
    GIVES_NUMBERS.store(flag.text()? == "true", Relaxed);
    Ok(true)
}

/// Whether the term is `Alias:Local`, and not `Graph:Line`.
pub fn is_prefixed(term: Term) -> Result<bool> {
    Ok(term.has_functor(*COLON)
        && term.argument(1)?.kind() == Kind::Atom
        && term.argument(2)?.kind() == Kind::Atom)
}

/// The text of an atom or of `Alias:Local`. Anything else is not of the type `expected`.
pub fn name(term: Term, expected: &std::ffi::CStr) -> Result<String> {
    if term.kind() == Kind::Atom {
        return term.text();
    } else if !is_prefixed(term)? {
        return Err(term.type_error(expected));
    }
    let alias = term.argument(1)?;
    let namespace = ffi::call(c"namespace", alias)?;
    let namespace = namespace.ok_or_else(|| alias.existence_error(c"rdf_prefix"))?;
    Ok(namespace.text()? + &term.argument(2)?.text()?)
}

/// A load keeps an IRI that is not valid. Where the store has such a term, its atom must lead to it
/// again, and not to the `local:/` name that the atom stands for otherwise.
fn as_loaded(atom: String, mapped: NamedNode) -> Result<NamedNode> {
    if mapped.as_str().len() == atom.len() || !atom.contains(':') {
        return Ok(mapped);
    }
    let raw = NamedNode::new_unchecked(atom);
    Ok(if is_stored(raw.as_ref().into())? { raw } else { mapped })
}

fn is_stored(term: TermRef<'_>) -> Result<bool> {
    Ok(crate::database::view().has_term(tripledger::rdfs::Role::Any, term)?)
}

pub fn node(term: Term) -> Result<NamedOrBlankNode> {
    let atom = name(term, c"atom")?;
    Ok(match prolog::node(&atom) {
        NamedOrBlankNode::NamedNode(iri) => as_loaded(atom, iri)?.into(),
        blank => blank,
    })
}

pub fn iri(term: Term) -> Result<NamedNode> {
    let atom = name(term, c"atom")?;
    let mapped = prolog::iri(&atom);
    as_loaded(atom, mapped)
}

pub fn graph(term: Term) -> Result<GraphName> {
    Ok(prolog::graph(&name(term, c"rdf_graph")?))
}

/// `Graph` or `Graph:Line`. The line is 0 if there is none.
pub fn graph_and_line(term: Term) -> Result<(GraphName, u32)> {
    if !term.has_functor(*COLON) || is_prefixed(term)? {
        return Ok((graph(term)?, 0));
    }
    let line = term.argument(2)?;
    let number = line.integer()?.try_into().map_err(|_| line.domain_error(c"line_number"))?;
    Ok((graph(term.argument(1)?)?, number))
}

/// An object, which must be ground.
pub fn object(term: Term) -> Result<oxrdf::Term> {
    object_within(term, MAX_NESTING)
}

fn object_within(term: Term, nesting: usize) -> Result<oxrdf::Term> {
    if term.kind() == Kind::Atom || is_prefixed(term)? {
        Ok(node(term)?.into())
    } else if term.has_functor(*LITERAL) {
        Ok(literal(term.argument(1)?)?.into())
    } else if term.has_functor(*TRIPLE) && nesting > 0 {
        let (subject, predicate) = (node(term.argument(1)?)?, iri(term.argument(2)?)?);
        Ok(Triple::new(subject, predicate, object_within(term.argument(3)?, nesting - 1)?).into())
    } else {
        Err(term.type_error(c"rdf_object"))
    }
}

/// From the argument of `literal/1`.
pub fn literal(value: Term) -> Result<Literal> {
    if value.kind() == Kind::Atom {
        return Ok(Literal::new_simple_literal(value.text()?));
    } else if value.kind() == Kind::Integer
        && let Ok(float) = value.float()
        && float.abs() < 1e18
    {
        return Ok(value.integer()?.into());
    }
    let mut value = value;
    if value.has_functor(*TYPE) {
        let (datatype, text) = (name(value.argument(1)?, c"atom")?, value.argument(2)?);
        if text.kind() == Kind::Atom {
            return Ok(prolog::typed(&datatype, &text.text()?)?);
        }
        value = Term::new()?;
        value.unify_functor(*TYPE)?;
        value.argument(1)?.unify_atom(&Atom::new(&datatype))?;
        value.argument(2)?.unify(text)?;
    } else if value.has_functor(*LANG) {
        let (tag, text) = (name(value.argument(1)?, c"atom")?, value.argument(2)?);
        if text.kind() == Kind::Atom {
            return language(&tag, text.text()?);
        }
    }
    let written = ffi::call(c"ground_text", value)?.map(Term::text).transpose()?;
    let literal = written.and_then(|text| prolog::literal(&text).ok());
    literal.ok_or_else(|| value.type_error(c"rdf_object"))
}

/// A load also keeps a language tag that is not valid.
fn language(tag: &str, text: String) -> Result<Literal> {
    let mapped = prolog::language(tag, &text)?;
    if mapped.language().is_some() {
        return Ok(mapped);
    }
    let raw = Literal::new_language_tagged_literal_unchecked(text, tag);
    Ok(if is_stored(raw.as_ref().into())? { raw } else { mapped })
}

pub fn atoms<'a>(term: impl Into<TermRef<'a>>, role: Role) -> Result<Atoms> {
    Ok(prolog::shape(term.into(), role, &mut Vec::with_capacity(128))?.into())
}

/// Unifies a term with a subject, a predicate or an object.
#[inline]
pub fn unify(term: Term, atoms: &Atoms) -> Result<bool> {
    match atoms {
        Atoms::Resource(atom) => term.unify_atom(atom),
        Atoms::Written(text) => term.unify(read(text)?),
        _ => Ok(term.unify_functor(*LITERAL)? && unify_value(term.argument(1)?, atoms)?),
    }
}

/// Unifies a term with the argument of `literal/1`.
#[inline]
pub fn unify_value(value: Term, atoms: &Atoms) -> Result<bool> {
    let (functor, qualifier, text) = match atoms {
        Atoms::Resource(_) => return Ok(false),
        Atoms::Text(text) => return value.unify_atom(text),
        Atoms::Written(text) => {
            let object = read(text)?;
            return Ok(object.has_functor(*LITERAL) && value.unify(object.argument(1)?)?);
        }
        Atoms::Language(tag, text) => (*LANG, tag, text),
        Atoms::Typed(datatype, text)
            if GIVES_NUMBERS.load(Relaxed) && !value.has_functor(*TYPE) =>
        {
            return unify_number(value, datatype, text);
        }
        Atoms::Typed(datatype, text) => (*TYPE, datatype, text),
    };
    unify_pair(value, functor, qualifier, text)
}

/// As [`unify_value`] for a typed literal, but an `xsd:integer` or an `xsd:double` is a Prolog number.
pub fn unify_number(value: Term, datatype: &Atom, text: &Atom) -> Result<bool> {
    let typed = Term::new()?;
    unify_pair(typed, *TYPE, datatype, text)?;
    value.unify(ffi::call(c"plain_number", typed)?.unwrap_or(typed))
}

#[inline]
fn unify_pair(value: Term, functor: Functor, qualifier: &Atom, text: &Atom) -> Result<bool> {
    Ok(value.unify_functor(functor)?
        && value.argument(1)?.unify_atom(qualifier)?
        && value.argument(2)?.unify_atom(text)?)
}

fn read(text: &Atom) -> Result<Term> {
    let term = Term::new()?;
    term.unify_atom(text)?;
    ffi::call(c"text_term", term)?.ok_or_else(|| term.type_error(c"rdf_object"))
}
