//! A reader written from `format-spec/` alone, to show that those pages are enough and true.
//!
//! It shares no code with the library, and uses only `std`, `crc32fast`, `sha2` and `zstd`. It
//! panics at whatever the pages do not allow. It reads stores that no writer has attached.

mod archive;
mod dictionary;
mod graph;
mod history;
mod index;
mod journal;
mod names;
mod records;
mod snapshot;
mod state;
mod store;
mod terms;
mod tests;
mod wire;
