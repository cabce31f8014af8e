//! Finds the file that `library(…)` names.

use std::env;
use std::path::{Component, Path, PathBuf};

const VARIABLE: &str = "TRIPLEDGER_RULES_PATH";

/// The file at `path`, whose `.pl` may have been left out.
pub(super) fn with_or_without_extension(path: &Path) -> Option<PathBuf> {
    [path.with_added_extension("pl"), path.to_owned()].into_iter().find(|it| it.is_file())
}

/// The first `.pl` file of this name in one of the directories. No name leads out of them.
pub(super) fn find(directories: &[PathBuf], name: &Path) -> Option<PathBuf> {
    if !name.components().all(|it| matches!(it, Component::Normal(_))) {
        return None;
    }
    let has_extension = name.extension().is_some_and(|it| it == "pl");
    let name = if has_extension { name.to_owned() } else { name.with_added_extension("pl") };
    directories.iter().map(|it| it.join(&name)).find(|it| it.is_file())
}

/// The directories in [`VARIABLE`], and then the `prolog` folder of each pack of SWI-Prolog.
pub(super) fn defaults() -> Vec<PathBuf> {
    let listed = |name: &str| -> Vec<PathBuf> {
        let value = env::var_os(name).unwrap_or_default();
        env::split_paths(&value).filter(|it| !it.as_os_str().is_empty()).collect()
    };
    let or =
        |given: Vec<PathBuf>, usual: Vec<PathBuf>| if given.is_empty() { usual } else { given };
    let home = Vec::from_iter(env::home_dir().map(|it| it.join(".local/share")));
    let shared = vec!["/usr/local/share".into(), "/usr/share".into()];
    let data = [
        or(listed("XDG_DATA_HOME"), home),
        listed("LOCALAPPDATA"),
        or(listed("XDG_DATA_DIRS"), shared),
    ];
    let mut directories = listed(VARIABLE);
    for folder in data.concat() {
        let packs = folder.join("swi-prolog/pack").read_dir().into_iter().flatten().flatten();
        let mut packs = Vec::from_iter(packs.map(|it| it.path().join("prolog")));
        packs.sort();
        directories.extend(packs.into_iter().filter(|it| it.is_dir()));
    }
    directories
}
