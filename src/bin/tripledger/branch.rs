//! The commands `branch` and `merge`.

use std::path::PathBuf;

use clap::Args;
use tripledger::history::{Conflict, Merge, MergeReport, Side, When};
use tripledger::oxrdf::{NamedOrBlankNode, Term, Triple};
use tripledger::term::{Prefixes, to_ntriples};
use tripledger::{Error, Options, Store};

use crate::attach::{self, Message};
use crate::failure::{Failure, Outcome};
use crate::history::print_difference;
use crate::output;

/// A dropped graph or a long list can bring thousands to one conflict.
const TRIPLES_SHOWN: usize = 20;

/// Make a branch: a new store that can be merged with this one
///
/// The branch has the same history. It shares the files that never change by hard link where it
/// can, so it is no backup. Works beside a writer.
#[derive(Args)]
#[command(after_help = "Example:\n  tripledger branch db draft")]
pub struct Branch {
    /// The store's directory
    db: PathBuf,
    /// A new or empty directory
    #[arg(value_name = "NEWDIR")]
    new: PathBuf,
    /// Fork at this moment, and not at the present
    #[arg(long, value_name = "WHEN")]
    at: Option<When>,
}

impl Branch {
    pub fn run(self) -> Outcome {
        let fork = match self.at {
            Some(when) => {
                Options::new().branch_at(attach::directory(&self.db)?, &self.new, when)?
            }
            None => Options::new().branch(attach::directory(&self.db)?, &self.new)?,
        };
        let done = format!("branched at commit {fork} to {}", self.new.display());
        output::confirm(&done, [done.clone()]);
        Ok(())
    }
}

/// Commit the changes of another branch
///
/// Makes one commit in DB from what OTHER has changed since the fork or the last merge. If there are
/// conflicts, it lists them, changes nothing and exits with status 1.
#[derive(Args)]
#[command(after_help = "Example:\n  tripledger merge db draft -m 'reviewed by jan'")]
pub struct MergeBranch {
    /// The directory of the store that gets the commit ("ours")
    db: PathBuf,
    /// The directory of the store whose changes are merged ("theirs"); it is only read
    other: PathBuf,
    /// Print what would change, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Settle every conflict in favour of DB
    #[arg(long, conflicts_with = "theirs")]
    ours: bool,
    /// Settle every conflict in favour of OTHER
    #[arg(long)]
    theirs: bool,
    #[command(flatten)]
    message: Message,
}

impl MergeBranch {
    pub fn run(self) -> Outcome {
        if self.dry_run {
            let report = self.merge(&attach::reader(&self.db)?)?;
            return print_difference(report.before(), report.after());
        }
        // A new store is a branch of nothing, so a mistyped path must not become one.
        attach::history(&self.db)?;
        attach::write(&self.db, &self.message.author, |store| {
            output::acknowledge(self.merge(store)?.commit());
            Ok(())
        })
    }

    fn merge(&self, store: &Store) -> Result<MergeReport, Failure> {
        let prefer = self.ours.then_some(Side::Ours).or(self.theirs.then_some(Side::Theirs));
        let merge =
            prefer.into_iter().fold(Merge::branch(attach::directory(&self.other)?), Merge::prefer);
        let merge = self.message.message.iter().fold(merge, Merge::message);
        let prefixes = store.view().prefixes()?;
        let merged = store.merge(merge.dry_run(self.dry_run));
        if let Err(Error::MergeConflicts { conflicts, .. }) = &merged {
            conflicts.iter().try_for_each(|it| output::report(describe(it, &prefixes)?))?;
        }
        let report = merged?;
        for (conflict, side) in report.conflicts().iter().zip(prefer.iter().cycle()) {
            output::note(&format!("kept {side}"), headline(conflict, &prefixes)?);
        }
        Ok(report)
    }
}

fn term(term: impl Into<Term>, prefixes: &Prefixes) -> Result<String, Failure> {
    let term = term.into();
    let short = match &term {
        Term::NamedNode(iri) => prefixes.abbreviate(iri.as_str()),
        _ => None,
    };
    Ok(short.map_or_else(|| to_ntriples(&term), |(alias, name)| Ok(format!("{alias}:{name}")))?)
}

fn headline(conflict: &Conflict, prefixes: &Prefixes) -> Result<String, Failure> {
    let mut line = conflict.kind().to_string();
    if let Some(resource) = conflict.resource() {
        line += &format!(", at {}", term(resource.clone(), prefixes)?);
    }
    if let Some(graph) = conflict.graph() {
        line += &format!(", in the graph {}", output::graph(graph)?);
    }
    Ok(line)
}

fn describe(conflict: &Conflict, prefixes: &Prefixes) -> Result<Vec<String>, Failure> {
    let row = |triple: &Triple| match (&triple.subject, &triple.object) {
        (NamedOrBlankNode::NamedNode(namespace), Term::Literal(alias))
            if conflict.graph().is_none() =>
        {
            Ok::<_, Failure>(format!("prefix {}: {namespace}", alias.value()))
        }
        (subject, object) => {
            let terms = [subject.clone().into(), triple.predicate.clone().into(), object.clone()];
            let terms: Result<Vec<_>, _> =
                terms.into_iter().map(|it: Term| term(it, prefixes)).collect();
            Ok(terms?.join(" "))
        }
    };
    let mut lines = vec![format!("conflict: {}", headline(conflict, prefixes)?)];
    for side in [Side::Ours, Side::Theirs] {
        let name = side.to_string();
        for (sign, triples) in [('-', conflict.removed(side)), ('+', conflict.added(side))] {
            for triple in triples.iter().take(TRIPLES_SHOWN) {
                lines.push(format!("    {name:6} {sign} {}", row(triple)?));
            }
            if triples.len() > TRIPLES_SHOWN {
                lines.push(format!(
                    "    {name:6} {sign} and {} more",
                    triples.len() - TRIPLES_SHOWN
                ));
            }
        }
    }
    Ok(lines)
}
