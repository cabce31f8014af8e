//! The library's hints, in the names of flags and commands.

use tripledger::{Error, Hint};

/// An error's message as a user of the command line should read it.
pub fn message(error: &Error) -> String {
    match error.hint() {
        Some(hint) => format!("{}; {}", error.without_hint(), words(hint)),
        None if matches!(error, Error::Locked { holder, .. } if holder.url().is_some()) => {
            format!("{error} (a command whose --help says so takes that URL as DB)")
        }
        None => error.to_string(),
    }
}

pub fn words(hint: Hint) -> String {
    let words = match hint {
        Hint::SkipBadStatements => {
            "--on-error skip drops bad statements, and --on-error keep also keeps \
             invalid IRIs and language tags"
        }
        Hint::NameEncoding => {
            "if the text is in another encoding, name it, as in --encoding latin1"
        }
        Hint::ReadAsNQuads => "N-Quads needs --format nq",
        Hint::ReadAsTurtle => "Turtle needs --format ttl",
        Hint::ReadAsTriG => "TriG needs --format trig",
        Hint::ReadAsRdfa => "--format rdfa reads the RDFa in a page",
        Hint::Authenticate => "give them in the URL, or with --auth",
        Hint::SkipMissing => "--skip-missing loads the others",
        Hint::OmitInexpressible => {
            "use --format nq, or leave such triples out with --omit-inexpressible"
        }
        Hint::MergeNumbers => "--merge-numbers allows that",
        Hint::ImportSwi => "`tripledger import-swi` copies a whole SWI-Prolog store",
        Hint::DumpStore => "load what `tripledger dump` writes of it",
        Hint::DropGraph => "`tripledger drop` removes a graph whole",
        Hint::CheckAndRepair => {
            "`tripledger check` lists all damage and `tripledger repair` saves the rest"
        }
        Hint::PreferSide => "--ours or --theirs settles conflicts for one side",
        Hint::AllowHost => "--allow-host adds a name",
        Hint::AllowOrigin => "--cors allows a site",
        Hint::AllowWrites => "start it with --writable",
        Hint::Promote => "`tripledger promote` makes it a store of its own",
        Hint::InstanceCredentials => {
            "--instance-credentials asks the machine's metadata service instead"
        }
        Hint::BuildWithS3 => "install it with `cargo install --locked --path . --features s3`",
        Hint::BuildWithParquet => {
            "install it with `cargo install --locked --path . --features parquet`"
        }
        Hint::ExtendSearchPath => "--rules-path adds a directory",
        Hint::ExpandTerms => "--expand lets swipl run it",
        _ => return hint.to_string(),
    };
    words.to_owned()
}
