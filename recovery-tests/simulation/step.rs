//! What a process does between attach and detach.

use super::{Change, Dice, GRAPHS};

#[derive(Clone, Debug)]
pub enum Step {
    Commit(Vec<Change>),
    /// Of one graph or of all.
    Flush(Option<usize>),
    /// A flush of all, and a commit just as it creates the file whose name has this in it.
    FlushAround(&'static str, Vec<Change>),
    /// Of the last commit.
    Undo,
    /// Keeps this many commits.
    Prune(u64),
    KeepHistory(bool),
    /// A thread for each list. This alone does not repeat exactly from a seed.
    Together(Vec<Vec<Step>>),
}

impl Step {
    pub fn draw(dice: &mut Dice, count: usize) -> Vec<Self> {
        let mut steps = Vec::new();
        for _ in 0..count {
            let graph = dice.below(GRAPHS);
            match dice.below(25) {
                17 => steps.push(Self::Flush(None)),
                18 => steps.push(Self::Flush(Some(graph))),
                19 => steps.push(Self::FlushAround(".trp.new", Change::draw(dice, true))),
                20 => {
                    // The flush is replacing files then, and a second replacement would wait for it.
                    let file = dice.pick(&["state.", ".jrn.zst"]);
                    steps.push(Self::FlushAround(file, Change::draw(dice, false)));
                }
                // Enough commits to one journal for it to be preallocated.
                21 if dice.one_in(4) => {
                    steps.extend((0..10).map(|n| Self::Commit(vec![Change::Toggle(graph, n)])));
                }
                22 => steps.push(Self::Undo),
                23 => steps.push(Self::Prune(dice.below(4) as u64)),
                24 if dice.one_in(4) => steps.push(Self::KeepHistory(dice.one_in(2))),
                _ => steps.push(Self::Commit(Change::draw(dice, true))),
            }
        }
        steps
    }

    /// Three threads that commit, load, drop, flush and prune at once.
    pub fn draw_together(dice: &mut Dice) -> Self {
        let step = |dice: &mut Dice| match dice.below(16) {
            0..3 => Self::Flush(None),
            3 => Self::Prune(2),
            _ => Self::Commit(Change::draw(dice, true)),
        };
        Self::Together((0..3).map(|_| (0..4).map(|_| step(dice)).collect()).collect())
    }
}
