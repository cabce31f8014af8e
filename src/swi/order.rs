//! Joins the parts of each transaction across journals, and puts the transactions in order.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use foldhash::HashMap;

use super::journals::{Journal, Part};
use super::report::{Note, excerpt};
use crate::commit::Timestamp;

/// `start` records are rounded to seconds, and `begin` records to hundredths.
const ROUNDING: i64 = 505_000;

/// A journal, and a part in it.
pub(super) type PartId = (usize, usize);

/// What becomes one commit.
pub(super) struct Commit {
    pub time: Option<Timestamp>,
    pub parts: Vec<PartId>,
}

/// The finished transactions, oldest first, in an order that agrees with every journal.
/// `journal_of` finds a journal by its graph's name.
pub(super) fn commits(
    journals: &[Journal],
    journal_of: impl Fn(&str) -> Option<usize>,
    notes: &mut Vec<Note>,
) -> Vec<Commit> {
    let parts = Parts::new(journals);
    let (groups, broken) = parts.join(journal_of);
    let mut commits = Vec::new();
    for (group, members, is_split) in parts.schedule(&groups) {
        let (journal, part) = parts.get(members[0]);
        let mut note = |text: &str| {
            let message = excerpt(part.message.as_deref().unwrap_or_default());
            let text = format!("the transaction {message} {text}");
            notes.push(Note::new(&journal.path, text).at(part.line));
        };
        if broken[group] {
            note("is unfinished, and was left out of every graph");
            continue;
        } else if is_split {
            note("became several commits, since the journals disagree about its order");
        }
        let time = parts.times[members[0]];
        commits.push(Commit { time, parts: members.iter().map(|&m| parts.ids[m]).collect() });
    }
    commits
}

/// The parts of all journals in one numbering, journal by journal.
struct Parts<'a> {
    journals: &'a [Journal],
    ids: Vec<PartId>,
    times: Vec<Option<Timestamp>>,
}

impl<'a> Parts<'a> {
    fn new(journals: &'a [Journal]) -> Self {
        let (mut ids, mut times) = (Vec::new(), Vec::new());
        for (number, journal) in journals.iter().enumerate() {
            ids.extend((0..journal.parts.len()).map(|part| (number, part)));
            // A time that is only rounded or guessed must not pass the next exact one.
            let (start, mut next) = (times.len(), None);
            for part in journal.parts.iter().rev() {
                let is_exact = !part.marks.is_empty();
                next = if is_exact { part.time } else { part.time.into_iter().chain(next).min() };
                times.push(next);
            }
            times[start..].reverse();
        }
        Self { journals, ids, times }
    }

    fn get(&self, number: usize) -> (&'a Journal, &'a Part) {
        let (journal, part) = self.ids[number];
        (&self.journals[journal], &self.journals[journal].parts[part])
    }

    /// Each part's group, which is the lowest number in it, and for each group whether a part of
    /// it is unfinished or lost.
    fn join(&self, journal_of: impl Fn(&str) -> Option<usize>) -> (Vec<usize>, Vec<bool>) {
        let numbers = 0..self.ids.len();
        let marks =
            || numbers.clone().flat_map(|n| self.get(n).1.marks.iter().map(move |mark| (n, mark)));
        // Ids start again at 1 in each session, so it takes the time to tell them apart.
        let by_mark: HashMap<_, _> =
            marks().map(|(n, mark)| ((self.ids[n].0, mark.id, mark.time), n)).collect();
        let spans: Vec<_> = self.journals.iter().map(Span::of).collect();
        let mut groups: Vec<_> = numbers.clone().collect();
        let mut broken: Vec<_> = numbers.clone().map(|n| !self.get(n).1.finished).collect();
        for (number, mark) in marks() {
            for (journal, id) in
                mark.others.iter().filter_map(|(g, id)| Some((journal_of(g)?, *id)))
            {
                if let Some(&other) = by_mark.get(&(journal, id, mark.time)) {
                    let (a, b) = (root(&mut groups, number), root(&mut groups, other));
                    groups[a.max(b)] = a.min(b);
                } else {
                    broken[number] |= spans[journal].should_hold(mark.time);
                }
            }
        }
        for number in numbers {
            groups[number] = root(&mut groups, number);
            broken[groups[number]] |= broken[number];
        }
        (groups, broken)
    }

    /// Groups with their parts, each after all that precedes it in a journal, and otherwise by
    /// time. Where no such order exists, a part goes alone and is marked as split off.
    fn schedule(&self, groups: &[usize]) -> Vec<(usize, Vec<usize>, bool)> {
        let count = groups.len();
        let waits = |n: usize| n < count && self.ids[n].1 > 0 && groups[n - 1] != groups[n];
        let (mut members, mut waiting) = (vec![Vec::new(); count], vec![0; count]);
        for (number, &group) in groups.iter().enumerate() {
            members[group].push(number);
            waiting[group] += usize::from(waits(number));
        }
        let entry = |group: usize| Reverse((self.times[group], group));
        let is_ready = |&group: &usize| groups[group] == group && waiting[group] == 0;
        let mut ready: BinaryHeap<_> = (0..count).filter(is_ready).map(entry).collect();
        // Every journal's first part that is not yet placed is in here, among placed ones.
        let mut heads: BinaryHeap<_> =
            (0..count).filter(|&n| self.ids[n].1 == 0).map(entry).collect();
        let (mut placed, mut order) = (vec![false; count], Vec::new());
        loop {
            let (group, mut parts, is_split) = match ready.pop() {
                Some(Reverse((_, group))) => (group, std::mem::take(&mut members[group]), false),
                None => match heads.pop() {
                    Some(Reverse((_, head))) => (groups[head], vec![head], true),
                    None => return order,
                },
            };
            parts.retain(|&number| !std::mem::replace(&mut placed[number], true));
            for next in parts.iter().map(|number| number + 1) {
                heads.extend(self.ids.get(next).filter(|id| id.1 > 0).map(|_| entry(next)));
                if waits(next) {
                    waiting[groups[next]] -= 1;
                    ready.extend((waiting[groups[next]] == 0).then(|| entry(groups[next])));
                }
            }
            order.extend((!parts.is_empty()).then_some((group, parts, is_split)));
        }
    }
}

fn root(groups: &mut [usize], mut number: usize) -> usize {
    while groups[number] != number {
        groups[number] = groups[groups[number]];
        number = groups[number];
    }
    number
}

/// A journal, with the times of its first and last logged transactions.
struct Span<'a> {
    journal: &'a Journal,
    logged: Option<(Timestamp, Timestamp)>,
}

impl<'a> Span<'a> {
    fn of(journal: &'a Journal) -> Self {
        let times = || journal.parts.iter().flat_map(|part| &part.marks).map(|mark| mark.time);
        Self { journal, logged: times().min().zip(times().max()) }
    }

    /// A journal can lack its part of a transaction at `time` for two reasons: a flush moved it
    /// into the snapshot, or a crash lost it. This says whether it was the crash.
    fn should_hold(&self, time: Timestamp) -> bool {
        let Journal { opened, closed, has_snapshot, ref parts, .. } = *self.journal;
        let lead = opened.map(|opened| time.0.saturating_sub(opened.0));
        let is_older = lead.is_some_and(|lead| lead > ROUNDING)
            || self.logged.is_some_and(|(first, _)| first < time);
        let is_cut_short = !closed && self.logged.is_none_or(|(_, last)| last < time);
        let may_be_as_old = lead.map_or(!has_snapshot, |lead| lead >= -ROUNDING);
        is_older || is_cut_short && may_be_as_old && (parts.is_empty() || !has_snapshot)
    }
}
