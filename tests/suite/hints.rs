//! Advice in errors: an embedder reads the library's names, and the binary's user reads flags.

use std::fs;
use std::path::Path;

use tripledger::io::{Load, Source};
use tripledger::{Hint, Store};

use crate::support::{Shell, files};

fn source(path: &str) -> String {
    fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(path)).unwrap()
}

/// Whether a line of code names a flag or a command of the binary.
fn names_the_command_line(line: &str) -> bool {
    // These are the base directions of RDF, and flags of other programs.
    let is_foreign = |rest: &str| {
        ["ltr", "rtl", "noent", "no-packs", "no-tty"].iter().any(|it| rest.starts_with(it))
    };
    let is_flag = |rest: &str| rest.starts_with(char::is_lowercase) && !is_foreign(rest);
    !line.trim_start().starts_with("//")
        && (line.contains("`tripledger ") || line.split("--").skip(1).any(is_flag))
}

#[test]
fn no_message_of_the_library_names_a_flag_or_a_command() {
    assert!(names_the_command_line(&source("src/bin/tripledger/hint.rs").replace("//", "")));
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    for path in files(&root) {
        if path.extension().is_some_and(|it| it == "rs") && !path.starts_with(root.join("bin")) {
            let code = fs::read_to_string(&path).unwrap();
            assert_eq!(code.lines().find(|line| names_the_command_line(line)), None, "{path:?}");
        }
    }
}

/// `Hint` is not exhaustive, so the compiler does not check this.
#[test]
fn the_binary_has_its_own_words_for_every_hint() {
    let arms = |path: &str, start: &str| -> Vec<String> {
        let code = source(path);
        let arms = code.lines().filter_map(|it| it.trim().strip_prefix(start)?.split_once(" =>"));
        arms.map(|(variant, _)| variant.to_owned()).collect()
    };
    let hints = arms("src/hint.rs", "Self::");
    assert!(hints.contains(&"NameEncoding".to_owned()));
    assert_eq!(arms("src/bin/tripledger/hint.rs", "Hint::"), hints);
}

#[test]
fn each_reader_gets_the_advice_in_their_own_names() {
    let shell = Shell::new();
    let quad = "<a:s> <a:p> <a:o> <a:g> .\n";
    let path = shell.write("a.nt", quad);
    let error = Store::in_memory().load([Source::path(path)], &Load::new()).unwrap_err();
    assert_eq!(error.hint(), Some(Hint::ReadAsNQuads));
    assert!(error.to_string().ends_with("no graph names; N-Quads needs `Format::NQuads`"));
    assert!(error.without_hint().ends_with("no graph names"));
    let with_flag = "no graph names; N-Quads needs --format nq\n";
    assert!(shell.run(&["load", "db", "a.nt"]).fails(1).ends_with(with_flag));
    assert!(shell.run(&["load", "db", "a.nt", "--on-error", "skip"]).stderr.contains(with_flag));
}

#[test]
fn a_file_that_is_named_like_a_hint_keeps_its_name() {
    let shell = Shell::new();
    let name = format!("a; {}.nt", Hint::SkipBadStatements);
    shell.write(&name, "<a:s> <a:p> .\n");
    let message = shell.run(&["load", "db", &name]).fails(1);
    assert!(message.contains(&name) && message.contains("--on-error skip"), "{message}");
}

#[cfg(feature = "sparql")]
#[test]
fn sparql_load_recommends_no_option_of_a_load() {
    let shell = Shell::new();
    let path = shell.write("a.nt", "<a:s> <a:p> .\n");
    let message =
        shell.run(&["update", "db", &format!("LOAD <file://{}>", path.display())]).fails(1);
    assert!(message.contains("a.nt:1:"), "{message}");
    assert!(!message.contains("--on-error") && !message.contains("OnError"), "{message}");
}
