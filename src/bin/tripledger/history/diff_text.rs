//! A difference as text for people.

use std::io::Write;

use clap::ColorChoice;
use clap::builder::styling::{AnsiColor, Style};
use tripledger::history::{Change, Diff, NodeShape, NodeStatus, Outline, OutlineNode};
use tripledger::oxrdf::vocab::rdf;
use tripledger::oxrdf::{GraphName, Term, TermRef};
use tripledger::term::Declaration;
use tripledger::{Error, Result, View};

use super::names::Names;
use crate::failure::Outcome;
use crate::output;

/// A blank node or a list stays on one line if that is no longer than this.
const WIDTH: usize = 120;
/// How many unchanged values are shown on each side of a change.
const CONTEXT: usize = 3;
/// The same for the words of a long literal.
const WORDS: usize = 8;

/// A piece of a line. The text is safe on a terminal.
struct Span(String, Emphasis);

#[derive(Clone, Copy)]
enum Emphasis {
    None,
    Label,
    Heading,
    /// The part in which a literal differs from the one that it replaces.
    Edit,
}

fn plain(text: impl Into<String>) -> Span {
    Span(text.into(), Emphasis::None)
}

fn brackets(shape: NodeShape) -> [&'static str; 2] {
    match shape {
        NodeShape::List => ["(", ")"],
        NodeShape::Annotation => ["{|", "|}"],
        _ => ["[", "]"],
    }
}

fn is_type(node: &OutlineNode) -> bool {
    node.predicate().is_some_and(|it| *it == rdf::TYPE)
}

/// A node's own children, and its annotations. The type of a list's cells counts only as a change.
fn parts(node: &OutlineNode) -> (&[OutlineNode], &[OutlineNode]) {
    let children = match node.children() {
        [first, rest @ ..]
            if node.shape() == NodeShape::List
                && is_type(first)
                && first.status() == NodeStatus::Unchanged =>
        {
            rest
        }
        children => children,
    };
    let annotations = children.iter().rev().take_while(|it| it.shape() == NodeShape::Annotation);
    children.split_at(children.len() - annotations.count())
}

pub struct DiffText<'a> {
    outline: &'a Outline,
    names: Names,
    has_colour: bool,
    out: &'a mut dyn Write,
}

impl<'a> DiffText<'a> {
    /// Labels come from the outline's two states, and prefixes from the `present`.
    pub fn new(
        outline: &'a Outline,
        present: &View,
        colour: ColorChoice,
        out: &'a mut dyn Write,
    ) -> Result<Self> {
        let has_colour = match colour {
            ColorChoice::Auto => output::Terminal::current().has_colour,
            choice => choice == ColorChoice::Always,
        };
        Ok(Self { outline, names: Names::new(outline, present)?, has_colour, out })
    }

    /// `diff` has the same changes as the outline, and also those to settings and to whole graphs.
    pub fn print(mut self, diff: &Diff) -> Outcome {
        let (mut triples, mut has_lines) = ([0_u64; 2], false);
        diff.for_each_change(|change| {
            let (status, text) = match change {
                Change::Assert(_) | Change::Retract(_) => {
                    triples[usize::from(matches!(change, Change::Retract(_)))] += 1;
                    return Ok(());
                }
                Change::CreateGraph(graph) => (NodeStatus::Added, graph_name(&graph)),
                Change::DropGraph(graph) => (NodeStatus::Removed, graph_name(&graph)),
                Change::AddPrefix(alias, iri) => (NodeStatus::Added, prefix(&alias, &iri)),
                Change::RemovePrefix(alias, iri) => (NodeStatus::Removed, prefix(&alias, &iri)),
                Change::Declare(it) => (NodeStatus::Added, declaration(&it)),
                Change::Undeclare(it) => (NodeStatus::Removed, declaration(&it)),
                _ => return Ok(()),
            };
            has_lines = true;
            self.line(status, 0, &[plain(text)])
        })?;
        let (mut current, mut subjects) = (None, [0_u64; 3]);
        self.outline.for_each_subject(|graph, subject| {
            if std::mem::replace(&mut has_lines, true) {
                writeln!(self.out).map_err(Error::Output)?;
            }
            if current.as_ref() != Some(graph) {
                let heading = Span(format!("in {}", graph_name(graph)), Emphasis::Heading);
                self.line(NodeStatus::Unchanged, 0, &[heading])?;
                writeln!(self.out).map_err(Error::Output)?;
                current = Some(graph.clone());
            }
            let place = [NodeStatus::Added, NodeStatus::Removed]
                .iter()
                .position(|it| *it == subject.status());
            subjects[place.unwrap_or(2)] += 1;
            self.subject(subject)
        })?;
        if has_lines {
            writeln!(self.out)?;
        }
        for (alias, namespace) in std::mem::take(&mut self.names.invented) {
            let text = output::printable(&format!("{alias}: stands for <{namespace}>"));
            self.line(NodeStatus::Unchanged, 0, &[Span(text, Emphasis::Label)])?;
        }
        let [added, removed, changed] = subjects;
        Ok(match (subjects, triples) {
            ([0, 0, 0], [0, 0]) => writeln!(self.out, "no triple differs"),
            ([0, 0, 0], _) => writeln!(self.out, "only the labels of blank nodes differ"),
            _ => {
                let changed = output::count(changed, "subject");
                writeln!(self.out, "{changed} changed, {added} added, {removed} removed")
            }
        }?)
    }

    fn subject(&mut self, subject: &OutlineNode) -> Result<()> {
        if subject.shape() != NodeShape::Term {
            return self.value(subject, None, 0);
        }
        let mut heading = Vec::new();
        self.term(subject.term().as_ref(), false, &mut heading)?;
        heading.iter_mut().for_each(|span| span.1 = Emphasis::Heading);
        self.line(subject.status(), 0, &heading)?;
        self.values(subject.children(), 1)
    }

    /// Leaves out the unchanged values that are far from any change.
    fn values(&mut self, nodes: &[OutlineNode], depth: usize) -> Result<()> {
        let is_unchanged = |it: &OutlineNode| it.status() == NodeStatus::Unchanged;
        let mut at = 0;
        for run in nodes.chunk_by(|a, b| is_unchanged(a) && is_unchanged(b)) {
            let hidden =
                if run.len() > 2 * CONTEXT + 1 { CONTEXT..run.len() - CONTEXT } else { 0..0 };
            for (place, node) in run.iter().enumerate() {
                if !hidden.contains(&place) {
                    self.value(node, counterpart(nodes, at + place), depth)?;
                } else if place == hidden.start {
                    let text = format!("… {} unchanged", hidden.len());
                    self.line(NodeStatus::Unchanged, depth, &[Span(text, Emphasis::Label)])?;
                }
            }
            at += run.len();
        }
        Ok(())
    }

    fn value(&mut self, node: &OutlineNode, other: Option<&Term>, depth: usize) -> Result<()> {
        let (status, (children, annotations)) = (node.status(), parts(node));
        let (mut line, mut room) = (Vec::new(), WIDTH.saturating_sub(2 + 4 * depth));
        let is_uniform = children.iter().all(|it| it.status() == NodeStatus::Unchanged)
            || status != NodeStatus::Changed;
        if node.shape() == NodeShape::Term {
            self.inline(node, &mut line, &mut room)?;
            if let Some(other) = other {
                let (other, _) = self.names.of(other.as_ref(), false)?;
                let spans = line.pop().map(|Span(text, _)| mark_edit(&text, &other));
                line.extend(spans.into_iter().flatten());
            }
            self.line(status, depth, &line)?;
        } else if is_uniform && self.inline(node, &mut line, &mut room)? {
            self.line(status, depth, &line)?;
        } else {
            let [open, close] = brackets(node.shape());
            line.clear();
            self.predicate(node, &mut line)?;
            line.push(plain(open));
            self.line(status, depth, &line)?;
            self.values(children, depth + 1)?;
            self.line(status, depth, &[plain(close)])?;
        }
        self.values(annotations, depth + 1)
    }

    /// Writes a node without its annotations, and gives up with `false` once there is no `room`.
    fn inline(
        &mut self,
        node: &OutlineNode,
        line: &mut Vec<Span>,
        room: &mut usize,
    ) -> Result<bool> {
        let (start, [open, close]) = (line.len(), brackets(node.shape()));
        self.predicate(node, line)?;
        if node.shape() == NodeShape::Term {
            self.term(node.term().as_ref(), is_type(node), line)?;
        }
        // The three are for a separator or for brackets.
        let width = 3 + line[start..].iter().map(|span| span.0.chars().count()).sum::<usize>();
        let Some(left) = room.checked_sub(width) else { return Ok(false) };
        *room = left;
        if node.shape() != NodeShape::Term {
            let mut separator = format!("{open} ");
            for child in parts(node).0 {
                line.push(plain(separator));
                if !self.inline(child, line, room)? {
                    return Ok(false);
                }
                separator = if child.predicate().is_some() { " ; " } else { " " }.to_owned();
            }
            line.push(plain(format!(
                "{} {close}",
                if parts(node).0.is_empty() { open } else { "" }
            )));
        }
        Ok(true)
    }

    fn predicate(&mut self, node: &OutlineNode, line: &mut Vec<Span>) -> Result<()> {
        match node.predicate() {
            Some(_) if is_type(node) => line.push(plain("a")),
            Some(predicate) => self.term(predicate.into(), true, line)?,
            None => return Ok(()),
        }
        line.push(plain(" "));
        Ok(())
    }

    fn term(&mut self, term: TermRef<'_>, is_vocabulary: bool, line: &mut Vec<Span>) -> Result<()> {
        let (id, label) = self.names.of(term, is_vocabulary)?;
        line.push(plain(id));
        line.extend(label.map(|label| Span(format!(" '{label}'"), Emphasis::Label)));
        Ok(())
    }

    fn line(&mut self, status: NodeStatus, depth: usize, spans: &[Span]) -> Result<()> {
        let (sign, colour) = match status {
            NodeStatus::Added => ('+', AnsiColor::Green.on_default()),
            NodeStatus::Removed => ('-', AnsiColor::Red.on_default()),
            _ => (' ', Style::new()),
        };
        let margin = plain(format!("{sign} {}", "    ".repeat(depth)));
        let written = [&margin].into_iter().chain(spans).try_for_each(|Span(text, emphasis)| {
            let style = match emphasis {
                _ if !self.has_colour || text.is_empty() => Style::new(),
                Emphasis::None => colour,
                Emphasis::Label => colour.italic().dimmed(),
                Emphasis::Heading => colour.bold(),
                Emphasis::Edit => colour.invert(),
            };
            write!(self.out, "{style}{text}{style:#}")
        });
        written.and_then(|()| writeln!(self.out)).map_err(Error::Output)
    }
}

fn graph_name(graph: &GraphName) -> String {
    match graph {
        GraphName::DefaultGraph => "the default graph".to_owned(),
        named => output::printable(&format!("the graph {named}")),
    }
}

fn declaration(declaration: &Declaration) -> String {
    output::printable(&format!("the declaration {declaration}"))
}

fn prefix(alias: &str, namespace: &str) -> String {
    output::printable(&format!("the prefix {alias}: <{namespace}>"))
}

/// The literal that the one at `at` replaces or is replaced by, if there is just that pair.
fn counterpart(nodes: &[OutlineNode], at: usize) -> Option<&Term> {
    let start = at.checked_sub(usize::from(nodes[at].status() == NodeStatus::Added))?;
    let is = |at: usize, status| {
        let is_alike = |it: &OutlineNode| it.predicate() == nodes[start].predicate();
        nodes
            .get(at)
            .is_some_and(|it| it.status() == status && it.term().is_literal() && is_alike(it))
    };
    let is_pair = is(start, NodeStatus::Removed) && is(start + 1, NodeStatus::Added);
    let has_rivals =
        start > 0 && is(start - 1, NodeStatus::Removed) || is(start + 2, NodeStatus::Added);
    (is_pair && !has_rivals).then(|| nodes[if at == start { at + 1 } else { start }].term())
}

/// Sets off the words of `text` between those that it shares with `other` at the start and the end.
/// Of a long shared part, only the words beside the edit are kept.
fn mark_edit(text: &str, other: &str) -> Vec<Span> {
    let [ours, theirs] = [text, other].map(|it| Vec::from_iter(it.split_inclusive([' ', '"'])));
    let start = ours.iter().zip(&theirs).take_while(|(a, b)| a == b).count();
    let tails = ours[start..].iter().rev().zip(theirs[start..].iter().rev());
    let end = ours.len() - tails.take_while(|(a, b)| a == b).count();
    let shared = |words: &[&str]| match words.len() > 4 * WORDS {
        true => vec![
            plain(words[..WORDS].concat()),
            Span("[…] ".to_owned(), Emphasis::Label),
            plain(words[words.len() - WORDS..].concat()),
        ],
        false => vec![plain(words.concat())],
    };
    let edit = Span(ours[start..end].concat(), Emphasis::Edit);
    shared(&ours[..start]).into_iter().chain([edit]).chain(shared(&ours[end..])).collect()
}
