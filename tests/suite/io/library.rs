//! Manifest, VoID and VANN files.

use super::{assert_says, says};
use crate::support::Shell;

const PREFIXES: &str =
    "PREFIX lib: <http://www.swi-prolog.org/rdf/library/> PREFIX void: <http://rdfs.org/ns/void#>
    PREFIX owl: <http://www.w3.org/2002/07/owl#> PREFIX dc: <http://purl.org/dc/elements/1.1/>
    PREFIX vann: <http://purl.org/vocab/vann/>";

/// A VoID file whose dataset imports, from a folder with a Manifest of its own, a schema that
/// imports the dataset back.
fn museum() -> Shell {
    let shell = Shell::new();
    let void = "[ vann:preferredNamespacePrefix 'art' ; vann:preferredNamespaceUri 'http://e/art/' ] .
        <all> a void:Dataset ; dc:title 'Alles'@nl, 'Everything'@en ; owl:versionInfo '2.0' ; lib:source <http://e/data/> ;
            void:subset <works> ; owl:imports <../schemas/core.ttl> .
        <works> a void:Dataset ; void:dataDump <works.nt>, <packed.nt> .";
    let manifest = "[ a lib:Namespace ; lib:mnemonic 'core' ; lib:namespace <http://e/core#> ] .
        <core.ttl> a lib:Schema ; lib:source <http://e/core#> ; owl:imports <../museum/all> ; lib:schema <extra.ttl> .";
    shell.write("museum/void.ttl", [PREFIXES, void].concat());
    shell.write("museum/Manifest.ttl", "not read, because void.ttl goes first");
    shell.write("museum/works.nt", says("works", ""));
    shell
        .write("museum/packed.nt.zst", zstd::encode_all(says("packed", "").as_bytes(), 0).unwrap());
    shell.write("schemas/Manifest.ttl", [PREFIXES, manifest].concat());
    shell.write("schemas/core.ttl", "<#Work> <a:p> 'core' .");
    shell.write("schemas/extra.ttl", says("extra", ""));
    shell
}

#[test]
fn a_library_lists_its_entries_and_the_tree_of_their_imports() {
    let shell = museum();
    let listed = shell.run(&["library", "list", "."]).ok();
    assert_eq!(listed, "all                     Everything (version 2.0)\nworks\ncore\n");
    std::fs::remove_file(shell.path("schemas/extra.ttl")).unwrap();
    let root = format!("file://{}/", shell.path("").canonicalize().unwrap().display());
    let tree = "<museum/all>
. <museum/works>
. . museum/works.nt into <http://e/data/works.nt>
. . museum/packed.nt.zst into <http://e/data/packed.nt>
. schemas/core.ttl into <http://e/core>
. . <museum/all> [see above]
. . schemas/extra.ttl [NOT FOUND]
";
    assert_eq!(shell.run(&["library", "list", "museum", "all"]).ok().replace(&root, ""), tree);
}

#[test]
fn an_entry_loads_with_its_imports_as_one_commit() {
    let shell = museum();
    assert_says(
        &shell.run(&["library", "load", "db", "museum/void.ttl", "all"]).ok(),
        &["committed 1"],
    );
    let expected = [
        says("extra", "<http://e/core>"),
        "<http://e/core#Work> <a:p> \"core\" <http://e/core> .\n".to_owned(),
        says("packed", "<http://e/data/packed.nt>"),
        says("works", "<http://e/data/works.nt>"),
    ];
    assert_eq!(shell.run(&["dump", "db"]).ok(), expected.concat());
    assert_says(&shell.run(&["prefix", "db"]).ok(), &["http://e/art/", "http://e/core#"]);
    assert_says(&shell.run(&["library", "load", "db", "museum", "all"]).ok(), &["unchanged"]);
    shell.write("schemas/extra.ttl", says("changed", ""));
    shell.run(&["make", "db"]).ok();
    assert_eq!(shell.run(&["dump", "db"]).ok(), expected.concat().replace("extra", "changed"));
}

#[test]
fn missing_files_stop_a_load_unless_they_may_be_skipped() {
    let shell = museum();
    for file in ["museum/works.nt", "schemas/extra.ttl"] {
        std::fs::remove_file(shell.path(file)).unwrap();
    }
    let arguments = ["library", "load", "db", "museum", "all", "--skip-missing"];
    assert_says(&shell.run(&arguments[..5]).fails(1), &["works.nt", "extra.ttl", "--skip-missing"]);
    assert_eq!(shell.run(&["dump", "db"]).ok(), "");
    assert_says(&shell.run(&arguments).stderr, &["works.nt was not loaded"]);
    assert_eq!(shell.run(&["dump", "db"]).ok().lines().count(), 2);
}

#[test]
fn an_unknown_or_ambiguous_name_is_refused() {
    let shell = museum();
    assert_says(
        &shell.run(&["library", "list", ".", "nothing"]).fails(1),
        &["`nothing`", "no manifest"],
    );
    shell.write("other/void.ttl", [PREFIXES, "<all> a void:Linkset ."].concat());
    assert_says(
        &shell.run(&["library", "list", ".", "all"]).fails(1),
        &["museum/all", "other/all"],
    );
}
