//! Writes Turtle and TriG for people to read.
//!
//! A first pass counts namespaces and the uses of blank nodes. The second streams the triples, and
//! looks up a blank node that is used once when it gets to that use.

use foldhash::{HashMap, HashMapExt};

use super::namespaces::{NamespaceCounts, by_alias, takes_names};
use super::quads::{Quads, Visit};
use super::style::Style;
use super::text::Text;
use super::turtle_terms::{Terms, rdf_name};
use crate::error::Result;
use crate::io::keys::no_term;
use crate::term::nested;
use crate::term::{GraphKey, TermId, TermTable, key, ntriples};

/// A blank node deeper than this gets a label and a statement of its own.
const MAX_INLINE_DEPTH: usize = 24;
const INDENT: &str = "    ";
/// Objects go on a new line beyond this width.
const WIDTH: usize = 80;

/// How a blank node is used.
#[derive(Clone, Copy, Default)]
struct Use {
    graph: usize,
    /// It is in several graphs, in a triple term, or the name of a graph.
    needs_label: bool,
    as_object: u8,
    /// The runs of triples with it as their subject.
    runs: u8,
    is_written: bool,
    is_no_list: bool,
}

impl Use {
    fn goes_inline(&self) -> bool {
        !self.needs_label && self.as_object == 1
    }
}

/// The statement or the `[ … ]` that is being written.
#[derive(Default)]
struct Group {
    predicate: Vec<u8>,
    /// About how long the line of the predicate is.
    width: usize,
}

struct Writer<'a, 'o> {
    quads: &'a dyn Quads,
    out: &'a mut Text<'o>,
    terms: Terms<'a>,
    blanks: TermTable,
    uses: Vec<Use>,
    /// Nodes that were named where they could have been inline, and are still to be described.
    deferred: Vec<TermId>,
    needs_gap: bool,
}

/// Puts what a subject is in front of what else is said about it.
struct TypesFirst<'a>(&'a dyn Quads);

impl Quads for TypesFirst<'_> {
    fn graphs(&self) -> &[GraphKey] {
        self.0.graphs()
    }

    fn scan(&self, graph: &GraphKey, subject: Option<&[u8]>, visit: Visit<'_>) -> Result<()> {
        const MAX_BUFFERED: usize = 256;
        let (mut current, mut held) = (Vec::new(), Vec::<[Vec<u8>; 2]>::new());
        self.0.scan(graph, subject, &mut |triple @ [subject, predicate, object], line| {
            if current != subject || held.len() == MAX_BUFFERED {
                held.drain(..).try_for_each(|[p, o]| visit([&current, &p, &o], None))?;
                subject.clone_into(&mut current);
            }
            if rdf_name(predicate) == Some(b"type") {
                return visit(triple, line);
            }
            held.push([predicate.to_vec(), object.to_vec()]);
            Ok(())
        })?;
        held.into_iter().try_for_each(|[p, o]| visit([&current, &p, &o], None))
    }
}

pub(crate) fn write(quads: &dyn Quads, style: &Style, out: &mut Text<'_>) -> Result<()> {
    let types_first = TypesFirst(quads);
    let terms = Terms {
        style,
        namespace_counts: NamespaceCounts::new(&style.prefixes),
        aliases: HashMap::new(),
    };
    let (blanks, uses, deferred) = Default::default();
    let mut writer = Writer { quads, out, terms, blanks, uses, deferred, needs_gap: false };
    let ends = writer.first_pass()?;
    writer.quads = &types_first;
    writer.terms.aliases = writer.terms.namespace_counts.choose(|_, _| true);
    writer.terms.aliases.retain(|namespace, _| takes_names(namespace));
    if let Some(base) = &style.base {
        writer.out.extend(["@base <", base, "> .\n"]);
        writer.needs_gap = true;
    }
    for (alias, namespace) in by_alias(&writer.terms.aliases) {
        writer.out.extend(["@prefix ", alias, ": "]);
        ntriples::write_iri(writer.out, namespace);
        writer.out.push_str(" .\n");
        writer.needs_gap = true;
    }
    let starts = [0].into_iter().chain(ends.iter().copied());
    for (graph, (start, &end)) in quads.graphs().iter().zip(starts.zip(&ends)) {
        writer.graph(graph, start..end)?;
    }
    Ok(())
}

impl Writer<'_, '_> {
    /// Returns, for each graph, the number of blank nodes that were met up to its end.
    fn first_pass(&mut self) -> Result<Vec<u32>> {
        let mut ends = Vec::new();
        for (number, graph) in self.quads.graphs().iter().enumerate() {
            self.note(graph.as_bytes(), number, |used| used.needs_label = true);
            let mut previous = [Vec::new(), Vec::new()];
            self.quads.scan(graph, None, &mut |[subject, predicate, object], _| {
                if previous[0] != subject {
                    self.note(subject, number, |used| used.runs = used.runs.saturating_add(1));
                    previous = [subject.to_vec(), Vec::new()];
                }
                // Mostly these vanish into `a` and `( … )`.
                if previous[1] != predicate
                    && !matches!(rdf_name(predicate), Some(b"type" | b"first" | b"rest"))
                {
                    self.terms.count(predicate);
                    predicate.clone_into(&mut previous[1]);
                }
                nested::leaves(object, |leaf| {
                    self.note(leaf, number, |used| {
                        used.as_object = used.as_object.saturating_add(1);
                        used.needs_label |= leaf.len() < object.len();
                    });
                });
                Ok(())
            })?;
            ends.push(self.uses.len() as u32);
        }
        Ok(ends)
    }

    fn note(&mut self, key: &[u8], graph: usize, change: impl FnOnce(&mut Use)) {
        if !key::is_blank(key) {
            return if rdf_name(key) != Some(b"nil") {
                self.terms.count(key)
            };
        }
        let id = self.blanks.intern(key).index();
        self.uses.resize(self.blanks.len(), Use { graph, ..Use::default() });
        self.uses[id].needs_label |= self.uses[id].graph != graph;
        change(&mut self.uses[id]);
    }

    fn blank(&self, key: &[u8]) -> Option<TermId> {
        key::is_blank(key).then(|| self.blanks.find(key, TermTable::hash(key)))?
    }

    /// The node, if it is yet to be written where it is used.
    fn inline(&self, key: &[u8]) -> Option<TermId> {
        self.blank(key)
            .filter(|id| self.uses[id.index()].goes_inline() && !self.uses[id.index()].is_written)
    }

    fn new_line(&mut self, depth: usize) {
        self.out.push('\n');
        self.out.extend(std::iter::repeat_n(INDENT, depth));
    }

    /// `blanks` are the blank nodes that were first met in this graph.
    fn graph(&mut self, graph: &GraphKey, blanks: std::ops::Range<u32>) -> Result<()> {
        let depth = usize::from(!graph.as_bytes().is_empty());
        if depth > 0 {
            self.start_statement(0);
            self.terms.push(self.out, graph.as_bytes()).ok_or_else(no_term)?;
            self.out.push_str(" {\n");
            self.needs_gap = false;
        }
        self.statements(graph, None, depth)?;
        // What is left refers to itself in a circle, which a label must break.
        let mut candidates = blanks.map(TermId);
        while let Some(id) = self
            .deferred
            .pop()
            .or_else(|| candidates.find(|&id| self.inline(self.blanks.get(id)).is_some()))
        {
            self.uses[id.index()].is_written = true;
            let subject = self.blanks.get(id).to_vec();
            self.statements(graph, Some(&subject), depth)?;
        }
        if depth > 0 {
            self.out.push_str("}\n");
            self.needs_gap = true;
        }
        self.out.flush_if_full()
    }

    fn start_statement(&mut self, depth: usize) {
        if std::mem::replace(&mut self.needs_gap, true) {
            self.out.push('\n');
        }
        self.out.extend(std::iter::repeat_n(INDENT, depth));
    }

    /// Writes the statement of one subject, or of all that do not go inline.
    fn statements(&mut self, graph: &GraphKey, only: Option<&[u8]>, depth: usize) -> Result<()> {
        let mut current = Vec::new();
        let mut group = None;
        self.quads.scan(graph, only, &mut |[subject, predicate, object], _| {
            if current != subject {
                subject.clone_into(&mut current);
                self.out.extend(group.take().map(|_| " .\n"));
                let used = self.blank(subject).map(|id| self.uses[id.index()]);
                if only.is_some() || !used.is_some_and(|used| used.goes_inline()) {
                    self.start_statement(depth);
                    match used {
                        Some(Use { needs_label: false, as_object: 0, runs: 1, .. }) => {
                            self.out.push_str("[]")
                        }
                        _ => self.terms.push(self.out, subject).ok_or_else(no_term)?,
                    }
                    group = Some(Group::default());
                }
            }
            group
                .as_mut()
                .map_or(Ok(()), |group| self.property(graph, group, predicate, object, depth + 1))
        })?;
        self.out.extend(group.map(|_| " .\n"));
        Ok(())
    }

    fn property(
        &mut self,
        graph: &GraphKey,
        group: &mut Group,
        predicate: &[u8],
        object: &[u8],
        depth: usize,
    ) -> Result<()> {
        if group.predicate != predicate {
            self.out.extend((!group.predicate.is_empty()).then_some(" ;"));
            self.new_line(depth);
            let start = self.out.len();
            self.terms.push_predicate(self.out, predicate).ok_or_else(no_term)?;
            self.out.push(' ');
            group.width = depth * INDENT.len() + self.out.len() - start;
            predicate.clone_into(&mut group.predicate);
        } else if group.width > WIDTH * 3 / 4 && self.inline(object).is_none() {
            self.out.push(',');
            self.new_line(depth + 1);
            group.width = (depth + 1) * INDENT.len();
        } else {
            self.out.push_str(", ");
        }
        group.width += self.object(graph, object, depth)?;
        self.out.flush_if_full()
    }

    /// Returns about how wide it is.
    fn object(&mut self, graph: &GraphKey, object: &[u8], depth: usize) -> Result<usize> {
        let start = self.out.len();
        if let Some(id) = self.inline(object) {
            if depth <= MAX_INLINE_DEPTH {
                self.nested(graph, id, depth)?;
                return Ok(WIDTH);
            }
            self.uses[id.index()].is_written = true;
            self.deferred.push(id);
        }
        if rdf_name(object) == Some(b"nil") {
            self.out.push_str("()");
        } else {
            self.terms.push(self.out, object).ok_or_else(no_term)?;
        }
        Ok(self.out.len() - start + 2)
    }

    fn nested(&mut self, graph: &GraphKey, id: TermId, depth: usize) -> Result<()> {
        if let Some(items) = self.list(graph, id)? {
            self.out.push('(');
            let is_short = items
                .iter()
                .map(|item| if key::is_blank(item) { WIDTH } else { item.len().min(WIDTH / 6) })
                .sum::<usize>()
                < WIDTH;
            for item in items {
                if is_short {
                    self.out.push(' ')
                } else {
                    self.new_line(depth + 1)
                }
                self.object(graph, &item, depth + 1)?;
                self.out.flush_if_full()?;
            }
            if is_short {
                self.out.push(' ')
            } else {
                self.new_line(depth)
            }
            self.out.push(')');
            return Ok(());
        }
        self.uses[id.index()].is_written = true;
        self.out.push('[');
        let (subject, mut group) = (self.blanks.get(id).to_vec(), Group::default());
        self.quads.scan(graph, Some(&subject), &mut |[_, predicate, object], _| {
            self.property(graph, &mut group, predicate, object, depth + 1)
        })?;
        if !group.predicate.is_empty() {
            self.new_line(depth);
        }
        self.out.push(']');
        Ok(())
    }

    /// The items, if the node starts a list whose cells are used for nothing else. The cells then
    /// count as written.
    fn list(&mut self, graph: &GraphKey, head: TermId) -> Result<Option<Vec<Vec<u8>>>> {
        let (mut cells, mut items) = (Vec::new(), Vec::new());
        let mut next = Some(head);
        while let Some(cell) = next.take().filter(|cell| !self.uses[cell.index()].is_no_list) {
            // At once, so that a circle of cells ends the walk.
            self.uses[cell.index()].is_no_list = true;
            cells.push(cell);
            let (mut first, mut rest, mut count) = (None, None, 0);
            self.quads.scan(
                graph,
                Some(self.blanks.get(cell)),
                &mut |[_, predicate, object], _| {
                    match rdf_name(predicate) {
                        Some(b"first") => first = Some(object.to_vec()),
                        Some(b"rest") => rest = Some(object.to_vec()),
                        _ => {}
                    }
                    count += 1;
                    Ok(())
                },
            )?;
            let (Some(first), Some(rest), 2) = (first, rest, count) else { break };
            items.push(first);
            if rdf_name(&rest) == Some(b"nil") {
                cells.iter().for_each(|cell| self.uses[cell.index()].is_written = true);
                return Ok(Some(items));
            }
            next = self.inline(&rest);
        }
        Ok(None)
    }
}
