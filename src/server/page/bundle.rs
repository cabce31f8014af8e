//! Joins the page's modules into one script, since a browser takes far longer to fetch them one by one.
//!
//! Each module becomes a function that returns its exports. That is right for modules which have no
//! cycle and use only these forms, each at the start of a line:
//!
//! ```text
//! import { one, other } from "./module.js";
//! export const name …      and the same with `class`, `function` and `async function`
//! ```

use std::fmt::Write;

/// The name and the text of each module.
type Modules<'a> = &'a [(&'a str, &'a str)];

const DECLARATIONS: [&str; 4] = ["const ", "class ", "function ", "async function "];

/// The script that runs the module `main`, after those that it imports.
pub(super) fn bundle(modules: Modules, main: &str) -> String {
    let mut script = String::from("const modules = {};\n");
    add(modules, main, &mut Vec::new(), &mut script);
    script
}

fn add<'a>(modules: Modules<'a>, name: &'a str, added: &mut Vec<&'a str>, script: &mut String) {
    let found = modules.iter().find(|(other, _)| *other == name && !added.contains(other));
    let Some((_, text)) = found else { return };
    added.push(name);
    let (mut body, mut exports) = (String::new(), Vec::new());
    for line in text.lines() {
        if let Some((names, module)) = import(line) {
            add(modules, module, added, script);
            let _ = writeln!(body, "const {names} = modules[\"{module}\"];");
            continue;
        }
        let export = export(line);
        exports.extend(export.map(|(name, _)| name));
        let _ = writeln!(body, "{}", export.map_or(line, |(_, declaration)| declaration));
    }
    let exports = exports.join(", ");
    let _ = writeln!(
        script,
        "\nmodules[\"{name}\"] = (() => {{\n{body}return {{ {exports} }};\n}})();"
    );
}

/// The names in their braces, and the module that they come from.
fn import(line: &str) -> Option<(&str, &str)> {
    line.strip_prefix("import ")?.strip_suffix("\";")?.split_once(" from \"./")
}

/// The name, and the line without `export`.
fn export(line: &str) -> Option<(&str, &str)> {
    let declaration = line.strip_prefix("export ")?;
    let rest = DECLARATIONS.iter().find_map(|start| declaration.strip_prefix(start))?;
    Some((rest.split([' ', '(']).next()?, declaration))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_module_comes_once_and_before_those_that_import_it() {
        let modules = [
            ("main.js", "import { f } from \"./a.js\";\nimport { n } from \"./b.js\";\nf(n);"),
            ("a.js", "import { n } from \"./b.js\";\nexport async function f() {}"),
            ("b.js", "export const n = 1;\nconst own = 2;"),
        ];
        let expected = r#"const modules = {};

modules["b.js"] = (() => {
const n = 1;
const own = 2;
return { n };
})();

modules["a.js"] = (() => {
const { n } = modules["b.js"];
async function f() {}
return { f };
})();

modules["main.js"] = (() => {
const { f } = modules["a.js"];
const { n } = modules["b.js"];
f(n);
return {  };
})();
"#;
        assert_eq!(bundle(&modules, "main.js"), expected);
    }
}
