//! Replaces a file whole or not at all.

use std::fs::{self, File};
use std::io::Write;
use std::path::Path;

use crate::error::{Error, Result};
use crate::io::source::is_descriptor;

/// A link is followed and permissions are kept. A device or a pipe is simply written to.
pub(crate) fn replace<T>(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> Result<T>,
) -> Result<T> {
    let named = |error| match error {
        Error::Output(source) => Error::io("write", path)(source),
        other => other,
    };
    let old = fs::metadata(path).ok();
    // `/dev/stdout` may lead to a file, but the shell holds that one open.
    if old.as_ref().is_some_and(|old| !old.is_file()) || is_descriptor(path) {
        let mut device =
            File::options().append(true).open(path).map_err(Error::io("write", path))?;
        return write(&mut device);
    }
    let target = path
        .canonicalize()
        .or_else(|_| std::path::absolute(path))
        .map_err(Error::io("write", path))?;
    let directory = target.parent().unwrap_or(&target);
    // Not tempfile's own way of opening, which would make the file private.
    let create = |path: &Path| File::options().write(true).create_new(true).open(path);
    let mut new = tempfile::Builder::new()
        .prefix(".tripledger-")
        .make_in(directory, create)
        .map_err(Error::io("write", path))?;
    if let Some(old) = old {
        new.as_file().set_permissions(old.permissions()).map_err(Error::io("write", path))?;
    }
    let value = write(new.as_file_mut()).map_err(named)?;
    new.as_file().sync_all().map_err(Error::io("write", path))?;
    new.persist(&target).map_err(|failed| Error::io("replace", path)(failed.error))?;
    File::open(directory)
        .and_then(|directory| directory.sync_all())
        .map_err(Error::io("sync", directory))?;
    Ok(value)
}
