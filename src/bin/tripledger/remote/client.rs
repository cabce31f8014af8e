//! Sends a command to a server, and prints what it answers.

use std::cell::Cell;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use clap::ArgMatches;
use clap::parser::ValueSource;
use tripledger::unstable::remote::{Answer, Body, Client, Commits, Form, Frame, Refusal};
use tripledger::unstable::{OneFile, Output};

use super::parameters::{COMMANDS, Side, TOKEN_FILE, name, side};
use crate::failure::{Failure, Outcome};
use crate::progress::Bar;
use crate::{attach, output, token};

/// A command whose DB is a URL.
pub struct Remote {
    client: Client,
    has_token: bool,
    command: String,
    parameters: Vec<(String, String)>,
    commits: Cell<Option<Commits>>,
}

impl Remote {
    /// `None` if the command is for a directory.
    pub fn of(parser: &clap::Command, matches: &ArgMatches) -> Result<Option<Self>, Failure> {
        let chosen = matches.subcommand().filter(|(command, _)| COMMANDS.contains(command));
        let Some((command, matches)) = chosen else { return Ok(None) };
        let token_file = matches.get_one::<PathBuf>(TOKEN_FILE);
        let Some(url) = matches.get_one::<PathBuf>("db").and_then(|db| attach::url(db)) else {
            return match token_file {
                Some(_) => Err(Failure::usage("--token-file is for a server, not a directory")),
                None => Ok(None),
            };
        };
        let token = token::read(token_file)?;
        let (client, has_token) = (Client::new(url, token.as_deref()), token.is_some());
        if client.url().contains('?') {
            return Err(Failure::usage("the URL of a server has no `?`; give flags instead"));
        }
        let (parameters, commits) = Default::default();
        let mut remote = Self { client, has_token, command: command.into(), parameters, commits };
        let args = parser.find_subcommand(command).into_iter().flat_map(|it| it.get_arguments());
        let is_given = |id: &str| {
            matches.try_contains_id(id).is_ok()
                && matches.value_source(id) == Some(ValueSource::CommandLine)
        };
        for arg in args.filter(|arg| is_given(arg.get_id().as_str())) {
            match side(command, arg) {
                Side::Client => {}
                Side::Neither(reason) => {
                    let flag = name(arg);
                    return Err(Failure::usage(&format!("--{flag} needs a directory: {reason}")));
                }
                Side::Server => {
                    let values = matches.get_raw(arg.get_id().as_str()).into_iter().flatten();
                    let pair =
                        |it: &std::ffi::OsStr| (name(arg).into(), it.to_string_lossy().into());
                    remote.parameters.extend(values.map(pair));
                }
            }
        }
        remote.add_surroundings();
        Ok(Some(remote))
    }

    /// Adds what the command would find out from its process.
    fn add_surroundings(&mut self) {
        if ["show", "diff", "load"].contains(&&*self.command) {
            self.parameters.extend(output::Terminal::current().parameters());
        }
        if let Some(author) =
            attach::usual_author().filter(|_| self.writes() && !self.has("author"))
        {
            self.set("default-author", author);
        }
    }

    fn has(&self, name: &str) -> bool {
        self.parameters.iter().any(|(given, _)| given == name)
    }

    pub fn set(&mut self, name: &str, value: impl ToString) {
        self.parameters.retain(|(given, _)| given != name);
        self.parameters.push((name.to_owned(), value.to_string()));
    }

    fn writes(&self) -> bool {
        match &*self.command {
            "load" => !self.has("dry-run"),
            "tag" => self.has("name") || self.has("remove"),
            "prefix" => self.has("alias") || self.has("remove"),
            "declare" => {
                ["inverse", "symmetric", "transitive", "remove"].iter().any(|it| self.has(it))
            }
            command => {
                ["apply", "update", "drop", "undo", "restore", "flush", "prune"].contains(&command)
            }
        }
    }

    /// For a command that has no input.
    pub fn run(&self) -> Outcome {
        if self.writes() { self.send(b"") } else { self.print(self.start(Body::None)?, None) }
    }

    pub fn send(&self, text: &[u8]) -> Outcome {
        self.print(self.start(Body::Text(text))?, None)
    }

    /// The bar is shown until there is something to print.
    pub fn upload(&self, mut form: Form, bar: Bar) -> Outcome {
        let answer = self.start(Body::Form(&mut form));
        form.take_failure().map_or(Ok(()), Err)?;
        self.print(answer?, Some(bar))
    }

    /// As [`run`](Self::run), for a command that reads, with its output going to `out`.
    pub fn download(&self, out: &mut dyn Output) -> Outcome {
        self.receive(self.start(Body::None)?, out, None)?;
        Ok(out.flush()?)
    }

    /// The failure, with the commits that the command has made before it.
    pub fn explain(&self, failure: Failure) -> Failure {
        self.commits.get().into_iter().fold(failure, |failure, it| failure.with(it.remark()))
    }

    fn start(&self, body: Body<'_>) -> Result<Answer, Failure> {
        self.client.send(&self.command, &self.parameters, body).map_err(|refusal| {
            let Refusal { reason, status, may_have_run } = refusal;
            let failure = self.failure(&reason, may_have_run);
            match status {
                Some(401) if !self.has_token => {
                    failure.with(format!("give it in {} or --token-file", token::VARIABLE))
                }
                None if reason.contains("certificate") => {
                    failure.with("SSL_CERT_FILE names a file of certificates to trust")
                }
                _ => failure,
            }
        })
    }

    fn failure(&self, reason: &str, may_have_run: bool) -> Failure {
        let failure = Failure::new(format!("{}: {reason}", self.client.url()));
        match may_have_run && self.writes() {
            true => failure
                .with("the outcome is unknown; `tripledger log` shows whether the change is there"),
            false => failure,
        }
    }

    fn print(&self, answer: Answer, bar: Option<Bar>) -> Outcome {
        if !self.writes() {
            let mut out = OneFile(BufWriter::with_capacity(64 << 10, io::stdout().lock()));
            let received = self.receive(answer, &mut out, bar);
            return received.and(out.flush().map_err(Failure::from));
        }
        // As with a directory, a change that has been made does not fail for want of an output.
        let mut out = OneFile(Vec::new());
        let received = self.receive(answer, &mut out, bar);
        let text = String::from_utf8_lossy(&out.0);
        if let Some(done) = text.lines().next_back() {
            output::confirm(done, text.lines().map(str::to_owned));
        }
        received
    }

    fn receive(&self, mut answer: Answer, out: &mut dyn Output, mut bar: Option<Bar>) -> Outcome {
        loop {
            let cut = |why| self.failure(&format!("the answer is cut short: {why}"), true);
            let frame = answer.frame().map_err(cut)?;
            if frame != Frame::Wait {
                drop(bar.take());
            }
            match frame {
                Frame::Out(bytes) => out.write_all(&bytes)?,
                Frame::NextFile => out.next_file()?,
                Frame::Note(line) => {
                    out.flush()?;
                    output::note_line(&line);
                }
                Frame::Commit(commit) => {
                    self.commits.set(Commits::with(self.commits.get(), commit))
                }
                Frame::MediaType(_) | Frame::Wait => {}
                Frame::Exit(0, _) => return Ok(()),
                Frame::Exit(status, message) => return Err(Failure::Status(status, message)),
            }
        }
    }
}
