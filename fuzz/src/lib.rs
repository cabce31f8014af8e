//! What the targets for a store's own files share.

mod cache_file;
mod edits;
mod exercise;
mod fixture;
#[path = "../../recovery-tests/simulation/mod.rs"]
pub mod simulation;

pub use cache_file::CacheFile;
pub use edits::{edit, rewrap, u32_at, varint, wrapped};
pub use exercise::exercise;
pub use fixture::StoreFixture;
