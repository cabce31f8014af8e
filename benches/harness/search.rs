//! Warm word searches and paths. Each prints microseconds a question, and the number of answers.

use std::collections::HashSet;
use std::time::Instant;

use tripledger::oxrdf::{Literal, NamedNode};
use tripledger::text::Spec;
use tripledger::{Options, Pattern};

use crate::Outcome;

/// The fastest of a few passes, in microseconds for each question.
fn timed(questions: usize, pass: impl Fn() -> tripledger::Result<()>) -> tripledger::Result<f64> {
    (0..3).try_fold(f64::INFINITY, |best, _| {
        let start = Instant::now();
        pass().map(|()| best.min(start.elapsed().as_secs_f64() * 1e6 / questions as f64))
    })
}

/// The file has a spec on each line, with Prolog's full stop.
pub fn words(db: &str, file: &str) -> Outcome {
    let (view, text) =
        (Options::new().read_only(true).attach(db)?.view(), std::fs::read_to_string(file)?);
    let specs = text.lines().map(|line| line.trim_end_matches('.').parse());
    let (specs, mut answers) = (specs.collect::<Result<Vec<Spec>, _>>()?, 0);
    for spec in &specs {
        // SWI-Prolog answers with texts, so it has one answer where only the language differs.
        answers +=
            view.find_literals(spec)?.iter().map(Literal::value).collect::<HashSet<_>>().len();
    }
    let pass = || specs.iter().try_for_each(|spec| view.find_literals(spec).map(drop));
    println!("{} {answers}", timed(specs.len(), pass)?);
    Ok(())
}

/// The file has an IRI on each line, in Prolog's quotes and with its full stop.
pub fn reachable(db: &str, file: &str, predicate: &str, backward: bool) -> Outcome {
    let (view, text) =
        (Options::new().read_only(true).attach(db)?.view(), std::fs::read_to_string(file)?);
    let nodes = text.lines().map(|line| NamedNode::new(line.trim_matches(['\'', '.'])));
    let (nodes, predicate) = (nodes.collect::<Result<Vec<_>, _>>()?, NamedNode::new(predicate)?);
    let pass = || {
        let (pattern, mut answers) = (Pattern::any().predicate(&predicate), 0);
        for node in &nodes {
            let found = view.reachable(if backward {
                pattern.object(node)
            } else {
                pattern.subject(node)
            })?;
            answers += found.collect::<Result<Vec<_>, _>>()?.len();
        }
        Ok(answers)
    };
    let answers = pass()?;
    println!("{} {answers}", timed(nodes.len(), || pass().map(drop))?);
    Ok(())
}
