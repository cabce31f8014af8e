//! A store's history as a table in Parquet.

use std::path::Path;

use crate::engine::Store;
#[cfg(doc)]
use crate::error::Error;
use crate::error::Result;
use crate::history::When;
use crate::io::output::Output;
use crate::io::{Dump, DumpReport, Format};

impl Store {
    /// Writes Parquet with a row for each time that a quad has held, up to the state `until`. A row
    /// has the commits that began and ended that time. It needs the cargo feature `parquet`.
    ///
    /// `path` is a file or a directory, as for [`View::dump_file`](crate::View::dump_file), and the
    /// changes are sorted beside it. Graphs that are not persistent have no history, and are left out.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if the options choose another format, subjects or the canonical form, and
    /// the errors of [`view_at`](Self::view_at) and [`View::dump_file`](crate::View::dump_file).
    pub fn dump_history_file(
        &self,
        until: impl Into<When>,
        path: impl AsRef<Path>,
        options: &Dump,
    ) -> Result<DumpReport> {
        let path = path.as_ref();
        let beside = std::path::absolute(path).ok().and_then(|it| Some(it.parent()?.to_owned()));
        let beside = beside.filter(|it| !it.starts_with("/dev") && !it.starts_with("/proc"));
        let scratch = beside.unwrap_or_else(std::env::temp_dir);
        options
            .or_format(Format::from_path(path).unwrap_or(Format::Parquet))
            .to_path(path, |out, options| {
                self.dump_history_to(until.into(), out, options, &scratch)
            })
    }

    /// For the command, which also writes to standard output and to a client. It sorts in `scratch`.
    #[doc(hidden)]
    #[cfg_attr(not(feature = "parquet"), expect(unused_variables))]
    pub fn dump_history_to(
        &self,
        until: When,
        out: &mut dyn Output,
        options: &Dump,
        scratch: &Path,
    ) -> Result<DumpReport> {
        let graphs = options.graphs_of_history()?;
        #[cfg(not(feature = "parquet"))]
        return Err(Format::lacks_parquet("a history"));
        #[cfg(feature = "parquet")]
        {
            use crate::history::Lifetimes;
            use crate::io::parquet::{Contents, Lifetime};
            let lifetimes = Lifetimes::read(self, until, &graphs, scratch)?;
            let mut rows = options.rows(out, Contents::new(Some(lifetimes.until), true)?)?;
            lifetimes.for_each(&mut |quad, from, until| {
                rows.push(quad, Some(Lifetime { from, until }))
            })?;
            let report = rows.finish()?;
            out.flush().map(|()| report).map_err(crate::error::Error::Output)
        }
    }
}
