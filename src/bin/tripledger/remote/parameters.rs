//! A command's arguments as the parameters of a request, which have the names of its flags.

use std::any::TypeId;
use std::path::PathBuf;

use clap::{Arg, Command, value_parser};

/// The commands that take a server's URL.
pub const COMMANDS: [&str; 19] = [
    "load", "apply", "update", "match", "dump", "log", "show", "diff", "blame", "undo", "restore",
    "tag", "prefix", "declare", "stats", "flush", "prune", "info", "drop",
];

pub const TOKEN_FILE: &str = "token-file";

/// Tells those commands that DB may be a URL.
pub fn with_flags(root: Command) -> Command {
    let token = Arg::new(TOKEN_FILE)
        .long(TOKEN_FILE)
        .value_name("FILE")
        .value_parser(value_parser!(PathBuf))
        .display_order(899)
        .help_heading(None::<&str>)
        .help("Send the token in this file to the server [default: $TRIPLEDGER_TOKEN]");
    // Unlike `mut_arg`, `mut_args` keeps the order of the arguments.
    let with_url = |command: Command, whose: &str| {
        command.mut_args(|arg| match arg.get_id() == "db" {
            true => arg.help(format!("The store's directory, or the URL of {whose}")),
            false => arg,
        })
    };
    root.mut_subcommands(|command| match command.get_name() {
        "query" | "rules" => with_url(command, "a SPARQL endpoint"),
        name if COMMANDS.contains(&name) => with_url(command.arg(&token), "its server"),
        _ => command,
    })
}

/// Where an argument takes effect.
pub enum Side {
    Server,
    /// It is no parameter. The client deals with it.
    Client,
    /// It cannot work with a server, for this reason.
    Neither(&'static str),
}

pub fn name(arg: &Arg) -> &str {
    arg.get_long().unwrap_or(arg.get_id().as_str())
}

pub fn side(command: &str, arg: &Arg) -> Side {
    match (command, name(arg)) {
        ("load", "cache") => Side::Neither("the server parses the sources, and keeps no cache"),
        ("load", "jobs") => Side::Neither("the server chooses its number of threads"),
        ("load", "memory") => Side::Neither("the server's own --memory applies"),
        ("apply", "durability") => Side::Neither("a server makes every commit durable"),
        ("apply", "auto-flush") => Side::Neither("a server flushes by itself"),
        ("load", "auth" | "timeout") | ("update", "text") | (_, "verbose" | "help") => Side::Client,
        // So no request can name a file on the server's machine, whatever flags a command gains.
        _ if arg.get_value_parser().type_id() == TypeId::of::<PathBuf>() => Side::Client,
        _ => Side::Server,
    }
}
