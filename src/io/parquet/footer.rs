//! What tripledger notes in the footer of a file.

use parquet::errors::Result;
use parquet::file::metadata::{FileMetaData, KeyValue};
use parquet::file::reader::ChunkReader;

pub(super) const CREATED_BY: &str = concat!("tripledger version ", env!("CARGO_PKG_VERSION"));

/// The name of the writer lies within so many bytes of the end of a file.
const TAIL: u64 = 256;

const CHECKSUMS: &str = "tripledger.checksums";
const COMMIT: &str = "tripledger.commit";
const DUMP: &str = "tripledger.dump";
const PART: &str = "tripledger.part";
const PARTS: &str = "tripledger.parts";

pub(super) struct Footer {
    /// The same in all files of one dump, which share their blank nodes.
    pub dump: u64,
    /// From 0.
    pub part: u64,
    pub is_last: bool,
    /// One for each row group. The crate `parquet` writes no checksums of its own.
    pub checksums: Vec<u32>,
}

impl Footer {
    pub fn entries(&self, commit: Option<u64>) -> impl Iterator<Item = KeyValue> {
        let checksums: Vec<_> = self.checksums.iter().map(|it| format!("{it:08x}")).collect();
        let entries = [
            (COMMIT, commit.map(|commit| commit.to_string())),
            (DUMP, Some(format!("{:016x}", self.dump))),
            (PART, Some(self.part.to_string())),
            (PARTS, self.is_last.then(|| (self.part + 1).to_string())),
            (CHECKSUMS, Some(checksums.join(" "))),
        ];
        entries.into_iter().filter_map(|(key, value)| Some(KeyValue::new(key.to_owned(), value?)))
    }

    /// Whether tripledger wrote the file. Other programs copy our notes to files with other rows.
    pub fn is_expected(file: &FileMetaData, bytes: &impl ChunkReader) -> Result<bool> {
        const NAME: &str = "tripledger version";
        match file.created_by().unwrap_or_default() {
            program if program.contains(NAME) => Ok(true),
            // A zero ends a footer early and without an error, so its bytes may still have the name.
            program if NAME.starts_with(program) => {
                let length = bytes.len().min(TAIL);
                let tail = bytes.get_bytes(bytes.len() - length, length as usize)?;
                Ok(memchr::memmem::find(&tail, NAME.as_bytes()).is_some())
            }
            _ => Ok(false),
        }
    }

    pub fn read(file: &FileMetaData) -> Option<Self> {
        let get = |key| file.key_value_metadata()?.iter().find(|it| it.key == key)?.value.as_ref();
        let checksums = get(CHECKSUMS)?.split_whitespace().map(|it| u32::from_str_radix(it, 16));
        Some(Self {
            dump: u64::from_str_radix(get(DUMP)?, 16).ok()?,
            part: get(PART)?.parse().ok()?,
            is_last: get(PARTS).is_some(),
            checksums: checksums.collect::<Result<_, _>>().ok()?,
        })
    }
}
