//! Files that are not as they were written.

use tripledger::io::Source;

use super::sample::{canonical, loaded, parquet, store_of};

#[test]
fn a_changed_byte_gives_an_error_or_the_same_quads() {
    let store = store_of("<a:s> <a:p> 1, 'x'@en--ltr, _:b . <a:g> { _:b <a:q> <a:o> }");
    let (mut bytes, expected) = (Vec::new(), canonical(&store.view()));
    store.view().dump(&mut bytes, &parquet()).unwrap();
    let mut refused = 0;
    for at in 0..bytes.len() {
        let mut damaged = bytes.clone();
        damaged[at] ^= 1 << (at % 8);
        match loaded([Source::reader("bad.parquet", &*damaged)]) {
            Ok(quads) => assert_eq!(quads, expected, "byte {at}"),
            Err(error) => {
                // That message stands for a panic in the crate `parquet`.
                assert!(!error.to_string().contains("cannot be decoded"), "byte {at}");
                assert!(error.to_string().starts_with("bad.parquet"), "{error}");
                refused += 1;
            }
        }
    }
    assert!(refused > bytes.len() / 4);
    for length in (4..bytes.len()).step_by(37) {
        let error = loaded([Source::reader("cut", &bytes[..length])]).unwrap_err().to_string();
        assert!(error.contains("truncated or damaged"), "{error}");
    }
}

#[test]
fn a_footer_that_ends_early_does_not_switch_the_checksums_off() {
    let mut bytes = Vec::new();
    store_of("<a:s> <a:p> 'right' .").view().dump(&mut bytes, &parquet()).unwrap();
    let find = |text: &[u8]| bytes.windows(text.len()).position(|it| it == text).unwrap();
    let (value, writer) = (find(b"right"), find(b"tripledger version"));
    bytes[value..][..5].copy_from_slice(b"wrong");
    for at in value + 5..writer {
        let mut damaged = bytes.clone();
        damaged[at] = 0;
        assert!(loaded([Source::reader("bad.parquet", &*damaged)]).is_err(), "byte {at}");
    }
}

#[test]
fn another_kind_of_file_is_named_as_such() {
    for text in ["", "<html>Not found</html>"] {
        let error = loaded([Source::reader("a.parquet", text.as_bytes())]).unwrap_err();
        assert!(error.to_string().contains("it is no Parquet file"), "{error}");
    }
}
