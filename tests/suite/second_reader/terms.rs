//! From the keys of terms to N-Quads.

pub type Key = Vec<u8>;

pub const LEDGER: &[u8] = &[0];

pub fn text(bytes: &[u8]) -> &str {
    str::from_utf8(bytes).unwrap()
}

fn split(bytes: &[u8]) -> (&[u8], &[u8]) {
    let at = bytes.iter().position(|&byte| byte == 0xFF).expect("a key lacks its FF");
    (&bytes[..at], &bytes[at + 1..])
}

fn quoted(bytes: &[u8]) -> String {
    let mut out = String::from('"');
    for letter in text(bytes).chars() {
        match letter {
            '\u{8}' => out += "\\b",
            '\t' => out += "\\t",
            '\n' => out += "\\n",
            '\u{C}' => out += "\\f",
            '\r' => out += "\\r",
            '"' | '\\' => out.extend(['\\', letter]),
            ..' ' | '\u{7F}' | '\u{FFFE}' | '\u{FFFF}' => {
                out += &format!("\\u{:04X}", u32::from(letter));
            }
            _ => out.push(letter),
        }
    }
    out + "\""
}

pub fn term(key: &[u8]) -> String {
    let (kind, rest) = (key[0], &key[1..]);
    match kind {
        1 => format!("<{}>", text(rest)),
        2 => format!("_:{}", text(rest)),
        3 => {
            let (subject, rest) = split(rest);
            let (predicate, object) = split(rest);
            format!("<<( {} {} {} )>>", term(subject), term(predicate), term(object))
        }
        4 => quoted(rest),
        5..=7 => {
            let (tag, value) = split(rest);
            let direction = ["", "--ltr", "--rtl"][usize::from(kind - 5)];
            format!("{}@{}{direction}", quoted(value), text(tag))
        }
        8 | 9 => {
            let (datatype, value) = split(rest);
            let namespace = if kind == 8 { "http://www.w3.org/2001/XMLSchema#" } else { "" };
            format!("{}^^<{namespace}{}>", quoted(value), text(datatype))
        }
        _ => panic!("no key starts with {kind}"),
    }
}

pub fn quad(triple: &[Key; 3], graph: &[u8]) -> String {
    let keys = triple.iter().map(Vec::as_slice).chain((!graph.is_empty()).then_some(graph));
    keys.map(|key| term(key) + " ").collect::<String>() + "."
}
