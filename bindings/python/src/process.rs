//! Keeps the library's objects from being used in the child of a `fork`.

use std::io;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::error::{Failure, Outcome};

/// How many forks lie between the process that loaded this module and the present one. To ask for the
/// id of the process would take a system call for each quad.
static FORKS: AtomicU64 = AtomicU64::new(0);

/// Call this before any [`Local`] is made.
#[allow(unsafe_code)]
pub fn count_forks() -> io::Result<()> {
    extern "C" fn in_child() {
        FORKS.fetch_add(1, Ordering::Relaxed);
    }
    // SAFETY: The handler only adds to an atomic number, which is allowed in the child of a fork. Python
    // never unloads a native module, so the handler stays valid.
    match unsafe { libc::pthread_atfork(None, None, Some(in_child)) } {
        0 => Ok(()),
        code => Err(io::Error::from_raw_os_error(code)),
    }
}

/// A value that only the process which made it may use or drop.
///
/// A child has none of its parent's other threads, so it could wait for ever for a lock that one of
/// them held. To drop a store there would also detach it under the parent.
pub struct Local<T> {
    value: Option<T>,
    forks: u64,
}

impl<T> Local<T> {
    pub fn new(value: T) -> Self {
        Self { value: Some(value), forks: FORKS.load(Ordering::Relaxed) }
    }

    fn is_inherited(&self) -> bool {
        self.forks != FORKS.load(Ordering::Relaxed)
    }

    pub fn get(&self) -> Outcome<&T> {
        self.value.as_ref().filter(|_| !self.is_inherited()).ok_or_else(|| {
            let message = "this object belongs to the process that forked this one; \
                           attach the store again here, with read_only=True beside a writer";
            Failure::own("ClosedError", message)
        })
    }
}

impl<T> Drop for Local<T> {
    fn drop(&mut self) {
        if self.is_inherited() {
            std::mem::forget(self.value.take());
        }
    }
}
