//! The operators that SWI-Prolog starts with. It has no postfix ones.

/// The priority of a whole clause.
pub(super) const CLAUSE: u16 = 1200;
/// The highest priority that an argument or list item has without parentheses.
pub(super) const ARGUMENT: u16 = 999;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Fixity {
    Prefix,
    Infix,
    Postfix,
}

/// An operator's priority, and the highest that each operand may have.
#[derive(Clone, Copy)]
pub(super) struct Operator {
    pub priority: u16,
    pub left: u16,
    pub right: u16,
}

pub(super) const fn xfx(priority: u16) -> Operator {
    Operator { priority, left: priority - 1, right: priority - 1 }
}

pub(super) const fn xfy(priority: u16) -> Operator {
    Operator { right: priority, ..xfx(priority) }
}

pub(super) const fn yfx(priority: u16) -> Operator {
    Operator { left: priority, ..xfx(priority) }
}

/// The standard ones, and the two that `library(semweb/rdf11)` adds for literals.
pub(super) fn infix(name: &str) -> Option<Operator> {
    match name {
        "^^" => Some(xfx(650)),
        "@" => Some(xfx(110)),
        _ => standard_infix(name),
    }
}

/// Those that any reader knows.
pub(super) fn standard_infix(name: &str) -> Option<Operator> {
    Some(match name {
        ":-" | "-->" | "=>" => xfx(1200),
        "|" => xfy(1105),
        ";" => xfy(1100),
        "->" | "*->" => xfy(1050),
        "," => xfy(1000),
        ":=" => xfx(800),
        "<" | "=" | "=.." | "=@=" | "\\=@=" | "=:=" | "=<" | "==" | "=\\=" | ">" | ">=" | "@<"
        | "@=<" | "@>" | "@>=" | "\\=" | "\\==" | "as" | "is" | ">:<" | ":<" => xfx(700),
        ":" => xfy(600),
        "+" | "-" | "/\\" | "\\/" => yfx(500),
        "*" | "/" | "//" | "mod" | "rdiv" | "<<" | ">>" | "rem" | "div" | "xor" => yfx(400),
        "**" => xfx(200),
        "^" => xfy(200),
        _ => return None,
    })
}

/// A prefix operator's operand is on its `right`.
pub(super) fn prefix(name: &str) -> Option<Operator> {
    Some(match name {
        ":-" | "?-" => xfx(1200),
        "dynamic"
        | "discontiguous"
        | "initialization"
        | "meta_predicate"
        | "module_transparent"
        | "multifile"
        | "public"
        | "volatile"
        | "thread_local"
        | "thread_initialization"
        | "table" => xfx(1150),
        "\\+" => xfy(900),
        "-" | "+" | "\\" => xfy(200),
        "$" => xfx(1),
        _ => return None,
    })
}

pub(super) fn standard(fixity: Fixity, name: &str) -> Option<Operator> {
    match fixity {
        Fixity::Prefix => prefix(name),
        Fixity::Infix => infix(name),
        Fixity::Postfix => None,
    }
}

pub(super) fn is_operator(name: &str) -> bool {
    infix(name).is_some() || prefix(name).is_some()
}
