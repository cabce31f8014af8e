//! Runs the real SWI-Prolog, as an oracle.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::{Shell, files};

/// One of the stores that `tests/fixtures/swi/make.pl` wrote, or a file beside them.
pub fn fixture(name: &str) -> String {
    format!("{}/tests/fixtures/swi/{name}", env!("CARGO_MANIFEST_DIR"))
}

/// The one file below `dir` whose name starts and ends so.
#[track_caller]
pub fn find(dir: impl AsRef<Path>, start: &str, end: &str) -> PathBuf {
    let is_it = |path: &PathBuf| {
        let name = path.file_name().unwrap().to_str().unwrap();
        name.starts_with(start) && name.ends_with(end)
    };
    let found: Vec<_> = files(dir.as_ref()).into_iter().filter(is_it).collect();
    assert_eq!(found.len(), 1, "{found:?}");
    found[0].clone()
}

pub struct Swipl<'a>(&'a Shell);

impl<'a> Swipl<'a> {
    /// `None`, with a line that says so, where it is not installed. CI must have it.
    pub fn of(shell: &'a Shell) -> Option<Self> {
        if Command::new("swipl").arg("--version").output().is_ok() {
            return Some(Self(shell));
        }
        assert_ne!(std::env::var("CI").as_deref(), Ok("true"), "swipl is not installed");
        // The test harness captures `eprintln!`, and would hide this.
        let name = std::thread::current().name().unwrap_or_default().to_owned();
        let line = format!("skipped {name}: swipl is not installed\n");
        std::io::Write::write_all(&mut std::io::stderr(), line.as_bytes()).unwrap();
        None
    }

    /// What a goal prints. It must succeed without a warning.
    #[track_caller]
    pub fn run(&self, goal: &str) -> String {
        let libraries = "use_module([library(semweb/rdf_db), library(semweb/rdf_persistency)])";
        self.0.write("goal.pl", format!(":- encoding(utf8).\n:- {libraries}.\nmain :- {goal}.\n"));
        let output = Command::new("swipl")
            .args(["-q", "-f", "none", "-g", "main", "-t", "halt", "goal.pl"])
            .env("LC_ALL", "C.UTF-8")
            .current_dir(self.0.path(""))
            .output()
            .unwrap();
        let errors = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success() && errors.is_empty(), "{goal}: {errors}");
        String::from_utf8(output.stdout).unwrap()
    }

    /// Runs a goal with a store attached. One thread loads it, so that a run repeats.
    #[track_caller]
    pub fn attached(&self, dir: &str, goal: &str) -> String {
        self.run(&format!("rdf_attach_db('{dir}', [silent(true), concurrency(1)]), {goal}"))
    }
}
