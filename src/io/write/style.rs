//! How a document shortens IRIs.

use oxiri::Iri;

use crate::term::Prefixes;

pub(crate) struct Style {
    pub prefixes: Prefixes,
    pub base: Option<Iri<String>>,
}

impl Style {
    /// The reference for an IRI in or under the base's folder.
    pub fn relative<'i>(&self, iri: &'i str) -> Option<&'i str> {
        let base = self.base.as_ref()?;
        let document = base.split('#').next()?;
        let in_document =
            iri.strip_prefix(document).filter(|rest| rest.is_empty() || rest.starts_with('#'));
        let reference =
            in_document.or_else(|| iri.strip_prefix(&document[..=document.rfind('/')?]))?;
        // Colons, dots and slashes can make a reference mean something else.
        base.resolve(reference).is_ok_and(|resolved| resolved.as_str() == iri).then_some(reference)
    }
}
