//! The token that a command shows to a server.

use std::path::PathBuf;

use crate::failure::Failure;

pub const VARIABLE: &str = "TRIPLEDGER_TOKEN";

/// It is never an argument, which every user of the machine could see.
pub fn read(file: Option<&PathBuf>) -> Result<Option<String>, Failure> {
    let token = match file {
        Some(path) => {
            let name = path.display().to_string();
            let unreadable = |error| Failure::new(format!("cannot read {name}: {error}"));
            tripledger::unstable::read_text(&name, std::fs::File::open(path).map_err(unreadable)?)?
        }
        None => std::env::var_os(VARIABLE).unwrap_or_default().to_string_lossy().into_owned(),
    };
    match token.trim() {
        "" if file.is_none() => Ok(None),
        token if !token.is_empty() && token.chars().all(|c| c.is_ascii_graphic()) => {
            Ok(Some(token.to_owned()))
        }
        _ => Err(Failure::usage("the token must be one word of visible ASCII characters")),
    }
}
