//! Prints keys in canonical N-Triples syntax, without building terms.
//!
//! Whatever a term holds, it cannot end its token early: a character that the syntax does not
//! allow in an IRI, label or tag is escaped too.

use std::fmt::Write;

use oxrdf::BaseDirection;

use super::key::{self, Parts};

/// Appends `text`, with `escape` writing the characters that `is_special` picks.
fn escaped(
    out: &mut String,
    text: &str,
    is_special: impl Fn(char) -> bool,
    escape: impl Fn(&mut String, char),
) {
    let mut rest = text;
    while let Some((at, c)) = rest.char_indices().find(|&(_, c)| is_special(c)) {
        out.push_str(&rest[..at]);
        escape(out, c);
        rest = &rest[at + c.len_utf8()..];
    }
    out.push_str(rest);
}

fn code_point(out: &mut String, c: char) {
    let _ = match u32::from(c) {
        code @ ..0x1_0000 => write!(out, "\\u{code:04X}"),
        code => write!(out, "\\U{code:08X}"),
    };
}

fn iri_text(out: &mut String, text: &str) {
    let special =
        |c| matches!(c, '\0'..=' ' | '<' | '>' | '"' | '{' | '}' | '|' | '^' | '`' | '\\');
    escaped(out, text, special, code_point);
}

/// Appends an IRI in angle brackets.
pub(crate) fn write_iri(out: &mut String, iri: &str) {
    out.push('<');
    iri_text(out, iri);
    out.push('>');
}

/// Appends a string in double quotes.
pub(crate) fn write_string(out: &mut String, text: &str) {
    let special = |c| matches!(c, '\0'..' ' | '"' | '\\' | '\u{7F}' | '\u{FFFE}' | '\u{FFFF}');
    out.push('"');
    escaped(out, text, special, |out, c| match c {
        '\u{8}' => out.push_str("\\b"),
        '\t' => out.push_str("\\t"),
        '\n' => out.push_str("\\n"),
        '\u{C}' => out.push_str("\\f"),
        '\r' => out.push_str("\\r"),
        '"' => out.push_str("\\\""),
        '\\' => out.push_str("\\\\"),
        _ => code_point(out, c),
    });
    out.push('"');
}

fn write_name(out: &mut String, name: &str) {
    let special = |c: char| c.is_ascii() && !c.is_ascii_alphanumeric() && !"_-.:".contains(c);
    escaped(out, name, special, code_point);
}

/// Appends the term that `key` stands for. `None` if it is no key.
pub(crate) fn write_term(out: &mut String, mut key: &[u8]) -> Option<()> {
    let mut depth = 0;
    loop {
        match key::parts(key)? {
            Parts::Iri(iri) => write_iri(out, iri),
            Parts::Blank(label) => {
                out.push_str("_:");
                write_name(out, label);
            }
            Parts::String(text) => write_string(out, text),
            Parts::Language { text, tag, direction } => {
                write_string(out, text);
                out.push('@');
                write_name(out, tag);
                out.push_str(match direction {
                    None => "",
                    Some(BaseDirection::Ltr) => "--ltr",
                    Some(BaseDirection::Rtl) => "--rtl",
                });
            }
            Parts::Typed { text, namespace, name } => {
                write_string(out, text);
                out.push_str("^^<");
                out.push_str(namespace);
                iri_text(out, name);
                out.push('>');
            }
            Parts::Triple([subject, predicate, object]) => {
                out.push_str("<<( ");
                // Neither can be a triple term: the key of one holds the byte that ended them.
                for part in [subject, predicate] {
                    write_term(out, part)?;
                    out.push(' ');
                }
                (key, depth) = (object, depth + 1);
                continue;
            }
        }
        out.extend(std::iter::repeat_n(" )>>", depth));
        return Some(());
    }
}

/// Appends a line of N-Quads. An empty `graph` is the default graph.
pub(crate) fn write_quad(out: &mut String, triple: [&[u8]; 3], graph: &[u8]) -> Option<()> {
    for key in triple.into_iter().chain((!graph.is_empty()).then_some(graph)) {
        write_term(out, key)?;
        out.push(' ');
    }
    out.push_str(".\n");
    Some(())
}

#[cfg(test)]
mod tests {
    use oxrdf::{NamedNode, Term};

    use super::*;

    fn printed(term: &Term) -> String {
        let mut out = String::new();
        write_term(&mut out, &key::of(term).unwrap()).unwrap();
        out
    }

    #[test]
    fn valid_terms_print_as_oxrdf_prints_them() {
        for text in [
            r#""a\"\\\n\t\u0000\u007F é""#,
            r#"<<( _:s <a:p> <<( <a:s> <a:p> "x"@en--ltr )>> )>>"#,
            r#""1"^^<http://www.w3.org/2001/XMLSchema#int>"#,
        ] {
            let term: Term = text.parse().unwrap();
            assert_eq!(printed(&term), term.to_string());
        }
    }

    #[test]
    fn an_invalid_iri_cannot_break_out_of_its_brackets() {
        let term = NamedNode::new_unchecked("a:b> .\n<c").into();
        assert_eq!(printed(&term), r"<a:b\u003E\u0020.\u000A\u003Cc>");
    }
}
