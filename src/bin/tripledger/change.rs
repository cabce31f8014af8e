//! The commands that commit: `apply`, `drop` and `prefix`.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use tripledger::history::Patch;
use tripledger::{Durability, Error, Options, Store};

use crate::attach::{self, Message};
use crate::failure::{Failure, Outcome};
use crate::{output, session, units};

/// Apply RDF Patch from a file or standard input
///
/// Each `TX . … TC .` is one commit, `TA .` aborts one, and rows outside any TX form one commit.
/// Prints `committed N` the moment that a commit is acknowledged, or `unchanged`.
#[derive(Args)]
#[command(
    after_help = "Example:\n  echo 'A <s> <p> <o> <mydb> .' | tripledger apply db -m 'by(jan)'"
)]
pub struct Apply {
    /// The store's directory
    db: PathBuf,
    /// The patch; standard input if it is left out or `-`
    patch: Option<PathBuf>,
    /// What an acknowledged commit survives
    #[arg(long, value_enum, default_value = "full")]
    durability: DurabilityFlag,
    /// Flush a graph whenever its journal grows above this size
    #[arg(long, value_name = "KB", value_parser = units::kilobytes)]
    auto_flush: Option<u64>,
    #[command(flatten)]
    message: Message,
}

#[derive(Clone, Copy, ValueEnum)]
enum DurabilityFlag {
    /// A kill and a power cut
    Full,
    /// A kill; a power cut may lose the newest commits
    Relaxed,
}

impl Apply {
    /// The patch, and its name.
    fn input(&self) -> Result<(Box<dyn Read>, String), Failure> {
        Ok(match (session::current(), &self.patch) {
            (Some(session), _) => (session.body(), session.input_name().to_owned()),
            (_, Some(path)) if path.as_os_str() != "-" => {
                let unreadable =
                    |error| Failure::new(format!("cannot open {}: {error}", path.display()));
                (Box::new(File::open(path).map_err(unreadable)?), path.display().to_string())
            }
            _ => (Box::new(io::stdin()), "standard input".to_owned()),
        })
    }

    /// Each transaction is a request, since the patch may be a stream that never ends.
    #[cfg(feature = "http")]
    pub fn send(self, remote: &mut crate::remote::Remote) -> Outcome {
        let (input, name) = self.input()?;
        remote.set("input", &name);
        for piece in tripledger::unstable::remote::Pieces::new(input, name) {
            let piece = piece?;
            remote.set("line", piece.line);
            remote.send(&piece.text)?;
            piece.flaw.map_or(Ok(()), Err)?;
        }
        Ok(())
    }

    pub fn run(self) -> Outcome {
        let (input, name) = self.input()?;
        let line = session::current().and_then(|it| it.parameter("line")?.parse().ok());
        let mut patch = Patch::new(input).name(name).first_line(line.unwrap_or(1));
        if let Some(message) = self.message.message {
            patch = patch.message(message);
        }
        // The patch's own authors give way to the flag, but not to the environment.
        let author = &self.message.author;
        patch = author.name.iter().filter(|name| !name.is_empty()).fold(patch, Patch::author);
        let mut options = author.options().durability(match self.durability {
            DurabilityFlag::Full => Durability::Full,
            DurabilityFlag::Relaxed => Durability::Relaxed,
        });
        options = self.auto_flush.into_iter().fold(options, Options::auto_flush);
        attach::write_with(&self.db, options, |store| {
            while let Some(committed) = store.apply(&mut patch)? {
                output::acknowledge(committed.number());
            }
            Ok(())
        })
    }
}

/// Remove graphs, as one commit
#[derive(Args)]
#[command(after_help = "Example:\n  tripledger drop db mydb http://example.org/graph")]
pub struct DropGraphs {
    /// The store's directory
    db: PathBuf,
    /// The graphs to remove
    #[arg(id = "graph", value_name = "GRAPH", required = true)]
    graphs: Vec<String>,
    #[command(flatten)]
    message: Message,
}

impl DropGraphs {
    pub fn run(self) -> Outcome {
        attach::maintain(&self.db, &self.message.author, |store| {
            let committed = store.transaction(|tx| {
                self.message.log(tx);
                let (prefixes, before) = (tx.prefixes()?, tx.clone());
                for text in &self.graphs {
                    let graph = prefixes.parse_graph(text)?;
                    if before.graph(&graph).is_none() {
                        output::note("warning", Error::NoSuchGraph(graph.clone()));
                    }
                    tx.drop_graph(&graph)?;
                }
                Ok(())
            })?;
            output::acknowledge(committed.number());
            Ok(())
        })
    }
}

/// List the prefixes, or register or forget one
#[derive(Args)]
#[command(after_help = "Example:\n  tripledger prefix db ex http://example.org/")]
pub struct Prefix {
    /// The store's directory
    db: PathBuf,
    /// The alias to register, with or without its colon
    #[arg(requires = "iri")]
    alias: Option<String>,
    /// The namespace that it stands for
    iri: Option<String>,
    /// Register it even if the alias stands for another namespace
    #[arg(long, requires = "alias")]
    force: bool,
    /// Forget a registered alias
    #[arg(long, value_name = "ALIAS", conflicts_with = "alias")]
    remove: Option<String>,
    #[command(flatten)]
    message: Message,
}

impl Prefix {
    pub fn run(self) -> Outcome {
        let Some(alias) = self.alias.as_ref().or(self.remove.as_ref()) else {
            let prefixes = attach::reader(&self.db)?.view().prefixes()?;
            return output::with_stdout(|out| {
                Ok(prefixes.iter().try_for_each(|(alias, iri)| writeln!(out, "{alias}\t{iri}"))?)
            });
        };
        let alias = alias.strip_suffix(':').unwrap_or(alias);
        let iri = self.iri.as_deref().map(|iri| iri.trim_start_matches('<').trim_end_matches('>'));
        let attach = if iri.is_some() { attach::write } else { attach::maintain };
        attach(&self.db, &self.message.author, |store: &Store| {
            let committed = store.try_transaction(|tx| {
                self.message.log(tx);
                match (iri, tx.prefixes()?.get(alias)) {
                    (None, _) => {
                        if !tx.remove_prefix(alias)? {
                            output::note("warning", format!("`{alias}` is not registered"));
                        }
                    }
                    (Some(iri), Some(bound)) if bound != iri && !self.force => {
                        let problem =
                            format!("`{alias}` already stands for <{bound}>; --force replaces it");
                        return Err(Failure::new(problem));
                    }
                    (Some(iri), _) => tx.replace_prefix(alias, iri)?,
                }
                Ok(())
            })?;
            output::acknowledge(committed.number());
            Ok(())
        })
    }
}
