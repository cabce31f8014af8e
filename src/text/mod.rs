//! Finding literals: by a [`Condition`] on their text or value, and by a [`Spec`] of the words in them.

mod condition;
mod found;
mod index;
mod literal_map;
mod ordered;
mod search;
mod spec;
mod spec_syntax;
mod token;
mod unspaced;
mod word_index;
mod word_keys;

pub use condition::Condition;
pub use found::FoundQuads;
pub use literal_map::LiteralMap;
pub use spec::{Expansion, Spec};
pub use token::Token;
#[cfg(feature = "sparql")]
pub(crate) use unspaced::UNSPACED_BLOCKS;
pub use word_index::WordIndex;
