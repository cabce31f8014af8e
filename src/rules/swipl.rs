//! Has SWI-Prolog run the Prolog code that a program needs: its `term_expansion`, and the goals in
//! `pre/1`. It gets the clauses that have been read, and loads none of the program's files itself.

use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};
use std::sync::Arc;

use super::clause::MAX_TEXT_BYTES;
use crate::syntax::prolog::{Spacing, Term, sparqlprog, write_argument};

const SCRIPT: &str = include_str!("swipl.pl");
/// Loads the script, which comes first on the standard input and ends in `end_of_file`.
const START: &str =
    "prompt(_, ''), load_files(expansion, [stream(user_input)]), expansion:serve, halt";
/// They keep the user's start-up file and packs out.
const FLAGS: [&str; 7] = ["-q", "-f", "none", "--no-packs", "--no-tty", "-g", START];

/// The process starts with the first question.
#[derive(Default)]
pub(super) struct Swipl(Option<Process>);

impl Swipl {
    /// The terms that answer a question, if there are any, or else why it went wrong. `messages` is
    /// all that it must know by now.
    pub fn ask(
        &mut self,
        messages: &[Arc<Term>],
        question: &Term,
    ) -> Result<Option<Vec<Term>>, String> {
        let process = match &mut self.0 {
            Some(process) => process,
            none => {
                none.insert(Process::start().map_err(|it| format!("cannot start swipl: {it}"))?)
            }
        };
        let line = process.ask(messages, question).map_err(|it| format!("swipl failed: {it}"))?;
        let answer = sparqlprog::term(&line, &[]);
        let answer = answer.map_err(|(_, why)| format!("in the answer of swipl, {why}"))?;
        match answer.as_callable() {
            Some(("terms", [Term::List(terms, None)])) => Ok(Some(terms.clone())),
            Some(("error", [Term::String(why)])) => Err(why.clone()),
            _ => Ok(None),
        }
    }
}

struct Process {
    child: Child,
    input: BufWriter<ChildStdin>,
    output: BufReader<ChildStdout>,
    /// How many of the program's messages it has got.
    told: usize,
}

impl Process {
    fn start() -> io::Result<Self> {
        let mut command = Command::new("swipl");
        let mut child = command.args(FLAGS).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let pipes = child.stdin.take().zip(child.stdout.take());
        let (input, output) = pipes.ok_or(io::ErrorKind::BrokenPipe)?;
        let mut process =
            Self { child, input: BufWriter::new(input), output: BufReader::new(output), told: 0 };
        writeln!(process.input, "{SCRIPT}\nend_of_file.")?;
        Ok(process)
    }

    fn ask(&mut self, messages: &[Arc<Term>], question: &Term) -> io::Result<String> {
        let question = Term::compound("ask", [question.clone()]);
        for term in messages[self.told..].iter().map(Arc::as_ref).chain([&question]) {
            let mut text = String::new();
            write_argument(&mut text, term, Spacing::Tight);
            writeln!(self.input, "{text} .")?;
        }
        self.told = messages.len();
        self.input.flush()?;
        let mut line = String::new();
        match self.output.by_ref().take(MAX_TEXT_BYTES as u64).read_line(&mut line)? {
            0 => Err(io::Error::other("it has ended")),
            _ => Ok(line),
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
