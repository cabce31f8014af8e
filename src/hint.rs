//! What a user can do about an error, kept apart from the words that say it.

use std::fmt;

/// An option or a call that gets past an [`Error`](crate::Error).
///
/// An error's message ends with its hint, in the library's names. A program that has its own names
/// for these things, such as flags or menu items, takes [`Error::hint`](crate::Error::hint) and
/// [`Error::without_hint`](crate::Error::without_hint) and words the advice itself.
///
/// ```
/// use tripledger::io::{Load, Source};
/// use tripledger::{Hint, Store};
///
/// let source = Source::reader("text", &b"<a:s> <a:p> ."[..]);
/// let error = Store::in_memory().load([source], &Load::new()).unwrap_err();
/// assert_eq!(error.hint(), Some(Hint::SkipBadStatements));
/// println!("{}. Tick the box for skipping bad statements.", error.without_hint());
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Hint {
    /// Load the source in spite of its bad statements.
    SkipBadStatements,
    /// Name the text's encoding.
    NameEncoding,
    /// Read the source as N-Quads.
    ReadAsNQuads,
    /// Read the source as Turtle.
    ReadAsTurtle,
    /// Read the source as TriG.
    ReadAsTriG,
    /// Read the RDFa in the page.
    ReadAsRdfa,
    /// Give a user and a password for the URL.
    Authenticate,
    /// Load a library entry without its missing files.
    SkipMissing,
    /// Dump in another format, or without the triples that this one cannot express.
    OmitInexpressible,
    /// Let SWI-Prolog merge two spellings of a number.
    MergeNumbers,
    /// Import the directory as an SWI-Prolog store.
    ImportSwi,
    /// Dump the store, and load the dump.
    DumpStore,
    /// Drop the whole graph.
    DropGraph,
    /// Check the store for damage, and repair it.
    CheckAndRepair,
    /// Settle the conflicts of a merge for one side.
    PreferSide,
    /// Let the server answer to another name.
    #[doc(hidden)]
    AllowHost,
    /// Let the server take writes.
    #[doc(hidden)]
    AllowWrites,
    /// Let the pages of another site use the server.
    #[doc(hidden)]
    AllowOrigin,
    /// Promote the replica, so that it takes writes.
    Promote,
    /// Let the machine's metadata service supply the credentials for object storage.
    InstanceCredentials,
    /// Build tripledger with the cargo feature `s3`.
    BuildWithS3,
    /// Build tripledger with the cargo feature `parquet`.
    BuildWithParquet,
    /// Add the directory that has a library of rules to the search path.
    ExtendSearchPath,
    /// Let SWI-Prolog run the Prolog code that rules need.
    ExpandTerms,
}

impl fmt::Display for Hint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::SkipBadStatements => {
                "`OnError::Skip` drops bad statements, and `OnError::Keep` also keeps \
                 invalid IRIs and language tags"
            }
            Self::NameEncoding => {
                "if the text is in another encoding, name it, as in `Load::encoding(\"latin1\")`"
            }
            Self::ReadAsNQuads => "N-Quads needs `Format::NQuads`",
            Self::ReadAsTurtle => "Turtle needs `Format::Turtle`",
            Self::ReadAsTriG => "TriG needs `Format::TriG`",
            Self::ReadAsRdfa => "`Format::Rdfa` reads the RDFa in a page",
            Self::Authenticate => "give them in the URL, or with `Load::auth`",
            Self::SkipMissing => "`Library::skip_missing` loads the others",
            Self::OmitInexpressible => {
                "use `Format::NQuads`, or leave such triples out with `Dump::omit_inexpressible`"
            }
            Self::MergeNumbers => "`Export::merge_numbers` allows that",
            Self::ImportSwi => "`Store::import_swi` copies a whole SWI-Prolog store",
            Self::DumpStore => "load what `View::dump` writes of it",
            Self::DropGraph => "`Transaction::drop_graph` removes a graph whole",
            Self::CheckAndRepair => {
                "`Options::check` lists all damage and `Options::repair` saves the rest"
            }
            Self::PreferSide => "`Merge::prefer` settles conflicts for one side",
            Self::AllowHost => "`server::Options::allow_host` adds a name",
            Self::AllowOrigin => "`server::Options::cors` allows a site",
            Self::AllowWrites => "start it with `server::Options::writable`",
            Self::Promote => "`Options::promote` makes it a store of its own",
            Self::InstanceCredentials => {
                "`Replication::instance_credentials` asks the machine's metadata service instead"
            }
            Self::BuildWithS3 => "turn on its cargo feature `s3`",
            Self::BuildWithParquet => "turn on its cargo feature `parquet`",
            Self::ExtendSearchPath => "`Program::search_path` adds a directory",
            Self::ExpandTerms => "`Program::expand_terms` lets swipl run it",
        })
    }
}

/// The end of a message that has this hint.
pub(crate) fn suffix(hint: Option<Hint>) -> String {
    hint.map_or_else(String::new, |hint| format!("; {hint}"))
}

/// What is wrong and what would help, on its way to becoming an error. Any text converts to one.
#[derive(Clone, Debug)]
pub(crate) struct Reason {
    pub text: String,
    pub hint: Option<Hint>,
}

impl Reason {
    pub fn new(text: impl Into<String>, hint: Hint) -> Self {
        Self { text: text.into(), hint: Some(hint) }
    }
}

impl<T: fmt::Display> From<T> for Reason {
    fn from(text: T) -> Self {
        Self { text: text.to_string(), hint: None }
    }
}
