//! Writes a snapshot of version 3.

use std::borrow::Cow;
use std::io::{self, Write};

use foldhash::HashMap;

use super::literal::Qualifier;
use super::snapshot::MAGIC;
use crate::term::Line;

pub(crate) enum Object<'a> {
    Resource(Cow<'a, str>),
    Literal(Qualifier<Cow<'a, str>>, &'a str),
}

pub(crate) struct SnapshotWriter<W> {
    out: W,
    /// Each atom that is likely to come again, with its number.
    atoms: HashMap<Box<str>, i64>,
    atom_count: i64,
    predicates: HashMap<Box<str>, i64>,
}

impl<W: Write> SnapshotWriter<W> {
    /// Writes the header, which names the graph if there is just one. `source` has the source's time, in seconds since 1970.
    pub fn new(out: W, graph: Option<&str>, source: Option<(&str, f64)>) -> io::Result<Self> {
        let mut this =
            Self { out, atoms: HashMap::default(), atom_count: 0, predicates: HashMap::default() };
        this.out.write_all(MAGIC)?;
        this.integer(3)?;
        if let Some(graph) = graph {
            this.marked(b'S', graph)?;
        }
        if let Some((source, modified)) = source {
            this.marked(b'F', source)?;
            this.out.write_all(b"t")?;
            this.out.write_all(&modified.to_le_bytes())?;
        }
        Ok(this)
    }

    pub fn triple(
        &mut self,
        subject: &str,
        predicate: &str,
        object: Object<'_>,
        graph: &str,
        line: Line,
    ) -> io::Result<()> {
        self.marked(b'T', subject)?;
        if let Some(&number) = self.predicates.get(predicate) {
            self.earlier(number)?;
        } else {
            self.predicates.insert(predicate.into(), self.predicates.len() as i64);
            self.marked(b'P', predicate)?;
        }
        match object {
            Object::Resource(atom) => self.marked(b'R', &atom)?,
            Object::Literal(qualifier, text) => {
                match qualifier {
                    Qualifier::None => {}
                    Qualifier::Language(tag) => self.marked(b'l', &tag)?,
                    Qualifier::Type(name) => self.marked(b't', &name)?,
                }
                self.out.write_all(b"L")?;
                self.new_atom(text)?;
            }
        }
        self.atom(graph)?;
        self.integer(line.map_or(0, |line| line.get().into()))
    }

    pub fn finish(mut self) -> io::Result<W> {
        self.out.write_all(b"E").map(|()| self.out)
    }

    fn integer(&mut self, value: i64) -> io::Result<()> {
        let mut bytes = value.to_be_bytes();
        let bits = 65 - value.leading_zeros() as usize;
        if bits <= 22 {
            let more = (bits + 1) / 8;
            bytes[7 - more] |= (more as u8) << 6;
            return self.out.write_all(&bytes[7 - more..]);
        }
        let length = bits.div_ceil(8);
        self.out.write_all(&[0xC0 | length as u8])?;
        self.out.write_all(&bytes[8 - length..])
    }

    fn earlier(&mut self, number: i64) -> io::Result<()> {
        self.out.write_all(b"X")?;
        self.integer(number)
    }

    fn marked(&mut self, mark: u8, atom: &str) -> io::Result<()> {
        self.out.write_all(&[mark])?;
        self.atom(atom)
    }

    fn atom(&mut self, atom: &str) -> io::Result<()> {
        if let Some(&number) = self.atoms.get(atom) {
            return self.earlier(number);
        }
        self.atoms.insert(atom.into(), self.atom_count);
        self.new_atom(atom)
    }

    fn new_atom(&mut self, text: &str) -> io::Result<()> {
        self.atom_count += 1;
        let narrow: Option<Vec<u8>> = text.chars().map(|c| u8::try_from(c).ok()).collect();
        self.out.write_all(if narrow.is_some() { b"A" } else { b"W" })?;
        self.integer(text.chars().count() as i64)?;
        self.out.write_all(narrow.as_deref().unwrap_or(text.as_bytes()))
    }
}

#[cfg(test)]
mod tests {
    use std::num::NonZero;

    use super::*;
    use crate::syntax::swi::snapshot::Snapshot;

    #[test]
    fn integers_of_every_width_are_read_back() {
        let lines: Vec<_> =
            (0..32).flat_map(|bit| [1 << bit, u32::MAX >> bit]).map(NonZero::new).collect();
        let mut writer = SnapshotWriter::new(Vec::new(), Some("g"), None).unwrap();
        for &line in &lines {
            writer.triple("s", "p", Object::Resource("o".into()), "g", line).unwrap();
        }
        let bytes = writer.finish().unwrap();
        let mut snapshot = Snapshot::new(&bytes).unwrap();
        let read = std::iter::from_fn(|| snapshot.next_triple().unwrap());
        assert_eq!(read.map(|triple| triple.line).collect::<Vec<_>>(), lines);
    }
}
