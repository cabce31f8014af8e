//! The text of an `rdf:XMLLiteral`: exclusive canonical XML, with comments.

use super::Tag;
use crate::term::markup::{push_attribute, push_declaration, push_text};

#[derive(Default)]
pub(crate) struct XmlLiteral {
    text: String,
    /// The namespaces that the text so far has in scope.
    declared: Vec<(String, String)>,
    /// Each open element, with the length of `declared` outside it.
    open: Vec<(String, usize)>,
}

impl XmlLiteral {
    pub fn start(&mut self, tag: &Tag) {
        self.open.push((tag.name.qualified.clone(), self.declared.len()));
        self.text.extend(["<", &tag.name.qualified]);
        let names =
            tag.attributes.iter().map(|(name, _)| name).filter(|name| !name.namespace.is_empty());
        let mut used: Vec<_> =
            names.chain([&tag.name]).map(|name| (name.prefix(), &*name.namespace)).collect();
        used.sort_unstable();
        for (prefix, namespace) in used {
            let bound = self.declared.iter().rfind(|(declared, _)| declared == prefix);
            if prefix != "xml" && bound.map_or("", |(_, bound)| bound) != namespace {
                push_declaration(&mut self.text, prefix, namespace);
                self.declared.push((prefix.to_owned(), namespace.to_owned()));
            }
        }
        let mut attributes: Vec<_> = tag.attributes.iter().collect();
        attributes.sort_by_key(|&(name, _)| (&name.namespace, name.local()));
        for (name, value) in attributes {
            push_attribute(&mut self.text, &name.qualified, value);
        }
        self.text.push('>');
    }

    /// Closes the innermost element; `false` if none is open.
    pub fn end(&mut self) -> bool {
        let Some((name, declared)) = self.open.pop() else { return false };
        self.declared.truncate(declared);
        self.text.extend(["</", &name, ">"]);
        true
    }

    pub fn text(&mut self, text: &str) {
        push_text(&mut self.text, text);
    }

    pub fn aside(&mut self, markup: &str) {
        self.text.push_str(markup);
    }

    pub fn finish(self) -> String {
        self.text
    }
}
