//! A graph, and what records do to it in either direction.

use std::collections::BTreeMap;

use super::records::{Properties, Record, Statement};
use super::terms::Key;

#[derive(Clone, Default)]
pub struct Graph {
    /// Each with its source line.
    pub triples: BTreeMap<[Key; 3], Option<u64>>,
    pub properties: Properties,
}

pub type Graphs = BTreeMap<Key, Graph>;

impl Graph {
    pub fn apply(&mut self, records: &[Record]) {
        for record in records {
            match record {
                Record::Assert(new) => self.add(new),
                Record::Retract(old) => self.remove(old),
                Record::Update { old, new } => self.exchange(old, new),
                Record::Properties { old, new } => self.set(old, new),
                _ => {}
            }
        }
    }

    pub fn undo(&mut self, records: &[Record]) {
        for record in records.iter().rev() {
            match record {
                Record::Assert(new) => self.remove(new),
                Record::Retract(old) => self.add(old),
                Record::Update { old, new } => self.exchange(new, old),
                Record::Properties { old, new } => self.set(new, old),
                _ => {}
            }
        }
    }

    fn add(&mut self, it: &Statement) {
        assert_eq!(self.triples.insert(it.triple.clone(), it.line), None, "no real change");
    }

    fn remove(&mut self, it: &Statement) {
        assert_eq!(self.triples.remove(&it.triple), Some(it.line), "no real change");
    }

    fn exchange(&mut self, from: &Statement, to: &Statement) {
        self.remove(from);
        self.add(to);
    }

    fn set(&mut self, from: &Properties, to: &Properties) {
        assert_eq!(self.properties, *from);
        self.properties = to.clone();
    }
}
