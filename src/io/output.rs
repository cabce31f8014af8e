//! Where a dump goes: to one stream, or to the files of a directory.

use std::io::{self, Write};

use crate::cancel::Cancel;

/// A writer that may be able to start a new file.
pub trait Output: Write {
    /// Ends the current file. What is written next goes to a new one.
    ///
    /// # Errors
    ///
    /// Any error of the files, or one of the kind `Unsupported` if there can only be one.
    fn next_file(&mut self) -> io::Result<()>;
}

/// An output of one file.
pub struct OneFile<W>(pub W);

impl<W: Write> Write for OneFile<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

impl<W: Write> Output for OneFile<W> {
    fn next_file(&mut self) -> io::Result<()> {
        Err(io::Error::new(io::ErrorKind::Unsupported, "several files need a directory"))
    }
}

/// An output that takes nothing more once it is cancelled.
pub(super) struct Cancellable<'a>(pub &'a mut dyn Output, pub &'a Cancel);

impl Write for Cancellable<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.1.check_io()?;
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

impl Output for Cancellable<'_> {
    fn next_file(&mut self) -> io::Result<()> {
        self.0.next_file()
    }
}
