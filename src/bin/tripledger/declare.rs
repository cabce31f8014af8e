//! The command `declare`.

use std::io::Write;

use clap::{ArgGroup, Args};
use tripledger::oxrdf::NamedNode;
use tripledger::term::Declaration;
use tripledger::{Store, Transaction};

use crate::attach::{self, Message, StoreFlags};
use crate::failure::{Failure, Outcome};
use crate::{output, pattern};

/// Declare a predicate inverse, symmetric or transitive, or list what is declared
///
/// `match --has`, `match --reachable`, and rdf_has and rdf_reachable in rules follow inverse and
/// symmetric predicates. A declaration is a commit, and travels in patches, replicas, backups and
/// merges.
#[derive(Args)]
#[command(after_help = "\
Examples:
  tripledger declare db skos:broader --inverse skos:narrower
  tripledger declare db foaf:knows --symmetric
  tripledger declare db skos:broader --remove
  tripledger declare db")]
#[command(group(ArgGroup::new("change").multiple(true).requires("predicate").conflicts_with("at")))]
pub struct Declare {
    #[command(flatten)]
    store: StoreFlags,
    /// The predicate; with no flag, its declarations are listed
    predicate: Option<String>,
    /// It is the inverse of this predicate
    #[arg(long, value_name = "PREDICATE", group = "change", conflicts_with = "symmetric")]
    inverse: Option<String>,
    /// It is its own inverse
    #[arg(long, group = "change")]
    symmetric: bool,
    /// It is transitive
    #[arg(long, group = "change")]
    transitive: bool,
    /// Take back what the other flags say, or without them all that is declared about the predicate
    #[arg(long, group = "change")]
    remove: bool,
    /// Replace an earlier inverse of either predicate
    #[arg(long, requires = "change", conflicts_with = "remove")]
    force: bool,
    #[command(flatten)]
    message: Message,
}

impl Declare {
    fn names_a_kind(&self) -> bool {
        self.inverse.is_some() || self.symmetric || self.transitive
    }

    pub fn run(self) -> Outcome {
        let Some(text) = self.predicate.as_ref().filter(|_| self.remove || self.names_a_kind())
        else {
            return self.list();
        };
        let attach = if self.remove { attach::maintain } else { attach::write };
        attach(&self.store.db, &self.message.author, |store: &Store| {
            let committed = store.try_transaction(|tx| {
                self.message.log(tx);
                let prefixes = tx.prefixes()?;
                pattern::warn_of_unknown_prefixes(
                    &prefixes,
                    self.predicate.iter().chain(&self.inverse),
                );
                let predicate = pattern::predicate(&prefixes, text)?;
                let inverse = self.inverse.as_ref().map(|it| pattern::predicate(&prefixes, it));
                let inverse = inverse.transpose()?.or(self.symmetric.then(|| predicate.clone()));
                if self.remove {
                    self.take_back(tx, &predicate, inverse)
                } else {
                    self.declare(tx, &predicate, inverse)
                }
            })?;
            output::acknowledge(committed.number());
            Ok(())
        })
    }

    fn declare(
        &self,
        tx: &mut Transaction,
        predicate: &NamedNode,
        inverse: Option<NamedNode>,
    ) -> Outcome {
        if let Some(inverse) = &inverse {
            for (one, other) in [(predicate, inverse), (inverse, predicate)] {
                if let Some(old) =
                    tx.predicate(one)?.inverse().filter(|&old| old != other && !self.force)
                {
                    let state = if old == one {
                        "symmetric".to_owned()
                    } else {
                        format!("the inverse of {old}")
                    };
                    return Err(Failure::new(format!("{one} is already {state}"))
                        .with("--force replaces that"));
                }
            }
            tx.set_inverse(predicate, Some(inverse.as_ref()))?;
        }
        if self.transitive {
            tx.set_transitive(predicate, true)?;
        }
        Ok(())
    }

    fn take_back(
        &self,
        tx: &mut Transaction,
        predicate: &NamedNode,
        inverse: Option<NamedNode>,
    ) -> Outcome {
        let (known, is_all) = (tx.predicate(predicate)?, !self.names_a_kind());
        let warn =
            |what: &str| output::note("warning", format!("{predicate} is not declared {what}"));
        match &inverse {
            Some(inverse) if known.inverse() == Some(inverse) => tx.set_inverse(predicate, None)?,
            Some(inverse) if inverse == predicate => warn("symmetric"),
            Some(inverse) => warn(&format!("the inverse of {inverse}")),
            None if is_all => tx.set_inverse(predicate, None)?,
            None => {}
        }
        if self.transitive || is_all {
            tx.set_transitive(predicate, false)?;
        }
        if self.transitive && !known.is_transitive() {
            warn("transitive");
        } else if is_all && known.inverse().is_none() && !known.is_transitive() {
            warn("inverse, symmetric or transitive");
        }
        Ok(())
    }

    fn list(&self) -> Outcome {
        let view = self.store.view()?;
        let prefixes = view.prefixes()?;
        let mut declarations = view.declarations()?;
        if let Some(text) = &self.predicate {
            let predicate = pattern::predicate(&prefixes, text)?;
            declarations.retain(|declaration| match declaration {
                Declaration::Inverse(one, other) => [one, other].contains(&&predicate),
                Declaration::Symmetric(it) | Declaration::Transitive(it) => *it == predicate,
                _ => false,
            });
        }
        if declarations.is_empty() {
            pattern::warn_of_unknown_prefixes(&prefixes, &self.predicate);
        }
        output::with_stdout(|out| {
            Ok(declarations.iter().try_for_each(|it| writeln!(out, "{it}"))?)
        })
    }
}
