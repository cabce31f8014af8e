//! The code keeps to the table of layers in `docs/architecture.md`.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use crate::support::files;

#[test]
fn each_module_imports_only_from_the_rows_below_it() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let page = fs::read_to_string(root.join("docs/architecture.md")).unwrap();
    let table = page
        .lines()
        .skip_while(|line| !line.starts_with("|---"))
        .skip(1)
        .take_while(|line| !line.is_empty());
    let mut rows = BTreeMap::new();
    for (row, line) in table.enumerate() {
        let modules = line.split('|').nth(1).unwrap().split_whitespace();
        rows.extend(modules.map(|module| (module.trim_matches('`'), row)));
    }
    let mut wrong = Vec::new();
    for path in
        files(&root.join("src")).iter().filter(|path| path.extension().is_some_and(|it| it == "rs"))
    {
        let first = path.strip_prefix(root.join("src")).unwrap().iter().next().unwrap();
        let module = first.to_str().unwrap().trim_end_matches(".rs");
        if ["bin", "lib", "unstable"].contains(&module) {
            continue;
        }
        let text = fs::read_to_string(path).unwrap();
        let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
        for line in code.filter(|line| !line.trim_start().starts_with("//")) {
            let paths =
                line.split("crate::").skip(1).flat_map(|rest| match rest.strip_prefix('{') {
                    Some(group) => group.split(',').collect(),
                    None => vec![rest],
                });
            for rest in paths.map(str::trim_start) {
                let used = rest.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap();
                // A name that the root exports would hide which module it comes from.
                let is_below =
                    rows.get(used).zip(rows.get(module)).is_some_and(|(used, own)| used > own);
                if used != module && !is_below {
                    wrong.push(format!("{}: {}", path.display(), line.trim()));
                }
            }
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
