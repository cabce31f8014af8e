//! Runs a command for a client of `serve`.

use clap::error::ErrorKind;
use clap::{Arg, CommandFactory, FromArgMatches};
use tripledger::unstable::remote::{Ending, Session};

use super::parameters::{Side, name, side};
use crate::failure::{Failure, Outcome};
use crate::{Arguments, session};

/// Parameters that stand for what a process has around it.
const SURROUNDINGS: [&str; 5] = ["terminal", "locale", "default-author", "input", "line"];

pub fn answer(session: Session) -> Ending {
    session::run(session, run).map_or_else(Failure::into_ending, |()| Ending::default())
}

fn run(session: &Session) -> Outcome {
    let parser = Arguments::command();
    let command = parser.find_subcommand(&session.command);
    let command = command.ok_or_else(|| Failure::usage("there is no such command"))?;
    let words = words(session, command.get_arguments().collect())?;
    let parsed = parser.try_get_matches_from(words).and_then(|it| Arguments::from_arg_matches(&it));
    parsed.map_err(|error| Failure::usage(&complaint(&error)))?.command.run()
}

/// The command line that the parameters stand for.
fn words(session: &Session, args: Vec<&Arg>) -> Result<Vec<String>, Failure> {
    let command = session.command.as_str();
    let refuse = |given: &str, why: &str| Failure::usage(&format!("the parameter `{given}` {why}"));
    for (given, _) in &session.parameters {
        match args.iter().find(|arg| name(arg) == given).map(|arg| side(command, arg)) {
            Some(Side::Server) => {}
            None if SURROUNDINGS.contains(&given.as_str()) => {}
            Some(Side::Neither(reason)) => {
                return Err(refuse(given, &format!("is refused: {reason}")));
            }
            Some(Side::Client) => return Err(refuse(given, "is for the client's own machine")),
            None => return Err(refuse(given, &format!("is not one of `{command}`"))),
        }
    }
    let mut words = vec!["tripledger".to_owned(), command.to_owned()];
    let (mut positional, mut skipped) = (vec!["--".to_owned()], None);
    for arg in args {
        let (flag, given) = (name(arg), session.parameters.iter());
        let values: Vec<_> = given.filter(|it| it.0 == flag).map(|it| it.1.clone()).collect();
        let arity = arg.get_num_args().map_or(1, |it| it.min_values());
        let is_list = arg.get_num_args().is_some_and(|it| it.max_values() > 1);
        match (arg.is_positional(), &values[..]) {
            // The store is the served one, and the input is the body.
            (true, _) if matches!(side(command, arg), Side::Client) => positional.push("-".into()),
            (true, []) => skipped = skipped.or(Some(flag)),
            (true, [_, more @ ..]) if more.is_empty() || is_list => match skipped {
                Some(needed) => return Err(refuse(flag, &format!("needs `{needed}` too"))),
                None => positional.extend(values),
            },
            (false, []) => {}
            (false, [value]) if !arg.get_action().takes_values() => match value.as_str() {
                "" | "true" => words.push(format!("--{flag}")),
                "false" => {}
                _ => return Err(refuse(flag, "must be true or false")),
            },
            // Joined to its flag, a value cannot pass for another flag.
            (false, _) if arity <= 1 => {
                words.extend(values.iter().map(|it| format!("--{flag}={it}")))
            }
            (false, _) if values.len() == arity && arg.is_allow_hyphen_values_set() => {
                words.extend([format!("--{flag}")].into_iter().chain(values));
            }
            _ => return Err(refuse(flag, &format!("must be given {} times", arity.max(1)))),
        }
    }
    words.extend(positional);
    Ok(words)
}

/// clap's message as one line, without its advice on usage.
fn complaint(error: &clap::Error) -> String {
    if error.kind() == ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand {
        return "a parameter is missing".to_owned();
    }
    let text = error.render().to_string();
    let first = text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
    first.split_whitespace().collect::<Vec<_>>().join(" ")
}
