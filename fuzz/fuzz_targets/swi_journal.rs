//! Any bytes as a journal of SWI-Prolog's: what is printed of it reads back as the same terms, and
//! an import commits nothing unless it succeeds.

#![no_main]

use std::fs;

use tripledger::Store;
use tripledger::inspect::{Inspection, JournalFormat};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let source = tempfile::tempdir().unwrap();
    let file = source.path().join("g.jrn");
    // A form feed parts two journals, so that transactions can span graphs.
    let mut journals = input.splitn(2, |&byte| byte == 0x0C);
    fs::write(&file, journals.next().unwrap_or_default()).unwrap();
    fs::write(source.path().join("h.jrn"), journals.next().unwrap_or_default()).unwrap();

    let store = Store::in_memory();
    if store.import_swi(source.path()).is_err() {
        assert_eq!(store.view().graphs().count(), 0);
    }

    let print = |format| {
        let mut text = Vec::new();
        let summary = Inspection::new(&file).format(format).write(&mut text).ok()?;
        let is_whole = summary.damage().or(summary.torn_end()).is_none();
        (is_whole && summary.incomplete_commits() == 0).then_some(text)
    };
    print(JournalFormat::Json);
    print(JournalFormat::Patch);
    if let Some(terms) = print(JournalFormat::Prolog) {
        fs::write(&file, &terms).unwrap();
        assert_eq!(
            print(JournalFormat::Prolog).map(String::from_utf8),
            Some(String::from_utf8(terms))
        );
    }
});
