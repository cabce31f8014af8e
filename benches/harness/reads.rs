//! Lookups, and reading the history.

use std::hint::black_box;
use std::time::Instant;

use tripledger::history::History;
use tripledger::oxrdf::NamedNodeRef;
use tripledger::{CommitId, Options, Pattern};

use crate::{Outcome, Random};

/// For each line of a subject and a predicate, the quads of all graphs. Prints the microseconds that
/// one takes in the second pass, and the number of answers.
pub fn lookup(db: &str, keys: &str) -> Outcome {
    let (view, text) =
        (Options::new().read_only(true).attach(db)?.view(), std::fs::read_to_string(keys)?);
    let keys: Vec<(&str, &str)> = text.lines().filter_map(|line| line.split_once('\t')).collect();
    let pass = || -> tripledger::Result<(f64, u64)> {
        let (start, mut answers) = (Instant::now(), 0);
        for &(subject, predicate) in &keys {
            let [subject, predicate] = [subject, predicate].map(NamedNodeRef::new_unchecked);
            for quad in view.quads(Pattern::any().subject(subject).predicate(predicate)) {
                black_box(quad?);
                answers += 1;
            }
        }
        Ok((start.elapsed().as_secs_f64() * 1e6 / keys.len() as f64, answers))
    };
    pass()?;
    let (micros, answers) = pass()?;
    println!("{micros} {answers}");
    Ok(())
}

/// Prints the seconds to read every commit, the newest ten, and one by its number; each from opening on.
pub fn history(db: &str) -> Outcome {
    let timed = |work: &mut dyn FnMut(History) -> tripledger::Result<()>| {
        let start = Instant::now();
        work(History::open(db)?).map(|()| start.elapsed().as_secs_f64())
    };
    let newest = |history: History, count| {
        history.log().take(count).try_for_each(|it| it.map(|it| drop(black_box(it))))
    };
    let all = timed(&mut |history| newest(history, usize::MAX))?;
    let ten = timed(&mut |history| newest(history, 10))?;
    let (mut random, mut one) = (Random(1), 0.0);
    for _ in 0..20 {
        one +=
            timed(&mut |it| it.commit(CommitId::new(1 + random.below(it.last().get()))).map(drop))?
                / 20.0;
    }
    println!("{all} {ten} {one}");
    Ok(())
}
