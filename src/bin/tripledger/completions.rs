//! The command `completions`.

use std::io::Write;

use clap::{Args, Command};
use clap_complete::Shell;

use crate::failure::Outcome;
use crate::output;

/// Print the script that lets a shell complete commands and flags
#[derive(Args)]
#[command(after_help = "\
Examples:
  tripledger completions bash > ~/.local/share/bash-completion/completions/tripledger
  tripledger completions fish > ~/.config/fish/completions/tripledger.fish")]
pub struct Completions {
    /// The shell that is to read the script
    shell: Shell,
}

impl Completions {
    pub fn run(self, mut root: Command) -> Outcome {
        // The generator panics if a write fails, as it does on a closed pipe.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut root, "tripledger", &mut script);
        output::with_stdout(|out| Ok(out.write_all(&script)?))
    }
}
