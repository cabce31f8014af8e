//! Chooses the two ends, passes messages from one to the other, and tries again after a failure.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;
use std::{fmt, thread};

use super::bucket::{Bucket, Objects, Publisher};
use super::ends::{Destination, Source, is_passing, unless_cancelled};
use super::feed::Feed;
use super::message::Message;
use super::replica::Replica;
use crate::commit::CommitId;
use crate::engine::Options;
use crate::engine::store_files::StoreFiles;
use crate::error::{Error, Result};
use crate::history::When;

/// The pause after a failure doubles from the first of these to the second.
const FIRST_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);
/// A call that does not follow gives up after so many failures without progress.
const ATTEMPTS: u32 = 6;

/// A builder for the replication of a source to a destination.
///
/// Each call resumes where the destination ends, also after a crash of either side.
#[derive(Clone)]
#[must_use]
pub struct Replication {
    source: PathBuf,
    destination: PathBuf,
    options: Options,
    token: Option<String>,
    keep: Option<Duration>,
    instance_credentials: bool,
    objects: Option<Arc<dyn Objects>>,
}

/// What [`Replication::follow`] has to report.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Status<'a> {
    /// The destination has a commit durably.
    #[non_exhaustive]
    Reached {
        /// Its last commit.
        commit: CommitId,
    },
    /// The source or the destination could not be reached, and will be tried again.
    #[non_exhaustive]
    Retrying {
        /// Why the last attempt failed.
        error: &'a Error,
    },
}

enum Place<'a> {
    Directory(&'a Path),
    Server(&'a str),
    Bucket(&'a str),
}

impl<'a> Place<'a> {
    fn of(name: &'a Path) -> Result<Self> {
        let is_scheme = |it: &str| it.len() > 1 && it.bytes().all(|it| it.is_ascii_alphanumeric());
        let url = name.to_str().and_then(|url| Some((url, url.split_once("://")?.0)));
        let Some((url, scheme)) = url.filter(|(_, scheme)| is_scheme(scheme)) else {
            return Ok(Self::Directory(name));
        };
        match &*scheme.to_ascii_lowercase() {
            "http" | "https" => Ok(Self::Server(url)),
            "s3" => Ok(Self::Bucket(url)),
            _ => Err(Error::invalid(
                format!("the scheme `{scheme}:`"),
                "give a directory, the http: or https: URL of a server, or s3://bucket/prefix",
            )),
        }
    }
}

impl Replication {
    /// Each of the two is a directory or a URL.
    pub fn new(source: impl AsRef<Path>, destination: impl AsRef<Path>) -> Self {
        Self {
            source: source.as_ref().to_owned(),
            destination: destination.as_ref().to_owned(),
            options: Options::new(),
            token: None,
            keep: None,
            instance_credentials: false,
            objects: None,
        }
    }

    /// How a replica is attached. It always flushes by itself, and its commits are always fully durable.
    pub fn options(self, options: Options) -> Self {
        Self { options, ..self }
    }

    /// The token for a source that is a server. It must allow reading.
    pub fn token(self, token: impl Into<String>) -> Self {
        Self { token: Some(token.into()), ..self }
    }

    /// Has a destination in object storage delete the objects that are not needed to restore any moment
    /// within this time before now. By default nothing is deleted.
    pub fn keep(self, time: Duration) -> Self {
        Self { keep: Some(time), ..self }
    }

    /// Whether to ask the metadata service of this machine or container for the credentials to object
    /// storage, if the `AWS_*` variables have none. By default that is an error.
    pub fn instance_credentials(self, allow: bool) -> Self {
        Self { instance_credentials: allow, ..self }
    }

    /// Puts other objects behind every `s3:` URL. This is for tripledger's own tests, and may change.
    #[doc(hidden)]
    pub fn objects(self, objects: Arc<dyn Objects>) -> Self {
        Self { objects: Some(objects), ..self }
    }

    /// Brings the destination up to the commit that the source has now, and returns that.
    ///
    /// # Errors
    ///
    /// [`Error::Diverged`] if the source has been restored, replaced or pruned past the destination.
    /// [`Error::Invalid`] if the destination holds anything but a replica, or if credentials are missing.
    /// [`Error::Damaged`] if what arrives is not what was written. [`Error::Io`] if a server or a bucket
    /// refuses, or cannot be reached in several attempts. Also the errors of [`Options::attach`].
    ///
    /// The commits that arrived before a failure stay.
    pub fn once(&self) -> Result<CommitId> {
        let (source, mut destination) = self.ends(false)?;
        persist(&mut *destination, |destination| {
            let position = destination.resume()?;
            source.commits(position, false, &mut |message| destination.accept(message))?;
            destination.finish()
        })
    }

    /// Restores a directory to a moment in the source's history, and returns its last commit. The
    /// result is a replica, which can later be promoted, or follow on from there.
    ///
    /// # Errors
    ///
    /// Those of [`once`](Self::once). [`Error::NoSuchCommit`], [`Error::NoSuchTag`] or [`Error::Pruned`]
    /// if the source lacks that moment. [`Error::Invalid`] if the destination is not a directory, or has
    /// later commits already.
    pub fn restore(&self, when: impl Into<When>) -> Result<CommitId> {
        let Place::Directory(path) = Place::of(&self.destination)? else {
            let reason = "a past moment can be restored only into a directory";
            return Err(Error::invalid("the destination", reason));
        };
        let (when, (_, mut replica)) = (when.into(), self.replica(path)?);
        persist(&mut replica, |replica| replica.restore(when).and_then(|()| replica.finish()))
    }

    /// Keeps the destination up to date until `report` breaks, and returns the last commit that it has.
    ///
    /// `report` is called several times a second while the source answers, whether or not there are new
    /// commits, and after each failure that may pass. It is not called while the first copy is made.
    ///
    /// # Errors
    ///
    /// Those of [`once`](Self::once), except that it never gives up on a server or a bucket that cannot
    /// be reached.
    pub fn follow(&self, mut report: impl FnMut(Status) -> ControlFlow<()>) -> Result<CommitId> {
        let ((source, mut destination), mut pause) = (self.ends(true)?, FIRST_PAUSE);
        loop {
            let mut is_stopped = false;
            let followed = destination.resume().and_then(|position| {
                let mut reported = destination.reached();
                unless_cancelled(source.commits(position, true, &mut |message| {
                    let is_end = message == Message::End;
                    let is_whole = is_end || matches!(message, Message::Commit(_));
                    destination.accept(message)?;
                    if is_end || is_whole && destination.reached() != reported {
                        (reported, pause) = (destination.reached(), FIRST_PAUSE);
                        is_stopped = report(Status::Reached { commit: reported }).is_break();
                    }
                    if is_stopped { Err(Error::Cancelled) } else { Ok(()) }
                }))
            });
            match followed {
                Ok(()) if is_stopped => {
                    return destination.finish().map(|()| destination.reached());
                }
                Ok(()) => {}
                Err(error) if !is_passing(&error) => return Err(error),
                Err(error) if report(Status::Retrying { error: &error }).is_break() => {
                    return Ok(destination.reached());
                }
                Err(_) => {
                    thread::sleep(pause);
                    pause = LONGEST_PAUSE.min(pause * 2);
                }
            }
        }
    }

    fn ends(&self, follows: bool) -> Result<(Arc<dyn Source>, Box<dyn Destination>)> {
        match Place::of(&self.destination)? {
            Place::Directory(path) => {
                self.replica(path).map(|(source, replica)| (source, Box::new(replica) as _))
            }
            Place::Bucket(url) => {
                let (bucket, (source, _)) = (self.bucket(url)?, self.source()?);
                Ok((source.clone(), Box::new(Publisher::new(source, bucket, self.keep, follows))))
            }
            Place::Server(_) => Err(Error::invalid(
                "the destination",
                "a server cannot be one; replicate to a directory on its machine, and serve that",
            )),
        }
    }

    fn replica(&self, path: &Path) -> Result<(Arc<dyn Source>, Replica)> {
        if self.keep.is_some() {
            let reason =
                "only object storage has objects that expire; a replica is pruned with its source";
            return Err(Error::invalid("the time to keep", reason));
        }
        let (source, files) = self.source()?;
        let directory = self.options.replica_directory(path, files.as_ref())?;
        Ok((source.clone(), Replica::new(source, directory, self.options.clone())))
    }

    /// The source, with its files if it is a directory.
    fn source(&self) -> Result<(Arc<dyn Source>, Option<StoreFiles>)> {
        Ok(match Place::of(&self.source)? {
            Place::Directory(path) => {
                let files = self.options.files(path)?;
                (Arc::new(Feed::new(files.clone(), self.options.concurrency)), Some(files))
            }
            #[cfg(feature = "http")]
            Place::Server(url) => {
                (Arc::new(super::wire::Client::new(url, self.token.as_deref())?), None)
            }
            #[cfg(not(feature = "http"))]
            Place::Server(url) => {
                let what =
                    format!("cannot use {}: URLs", url.split(':').next().unwrap_or_default());
                return Err(Error::invalid(what, "they need the cargo feature `http`"));
            }
            Place::Bucket(url) => (Arc::new(self.bucket(url)?), None),
        })
    }

    fn bucket(&self, url: &str) -> Result<Bucket> {
        let objects = match &self.objects {
            Some(objects) => objects.clone(),
            #[cfg(feature = "s3")]
            None => Arc::new(super::s3::S3::connect(url, self.instance_credentials)?),
            #[cfg(not(feature = "s3"))]
            None => {
                let text = "this tripledger was built without them";
                let reason = crate::hint::Reason::new(text, crate::hint::Hint::BuildWithS3);
                return Err(Error::invalid("cannot use s3: URLs", reason));
            }
        };
        Ok(Bucket::new(url, objects))
    }
}

/// Runs `work` until it succeeds, or keeps failing without progress. Returns the destination's last commit.
fn persist<D: Destination + ?Sized>(
    destination: &mut D,
    mut work: impl FnMut(&mut D) -> Result<()>,
) -> Result<CommitId> {
    let (mut failures, mut reached) = (0, destination.reached());
    loop {
        let Err(error) = work(destination) else { return Ok(destination.reached()) };
        failures = if destination.reached() > reached { 1 } else { failures + 1 };
        reached = destination.reached();
        if !is_passing(&error) || failures == ATTEMPTS {
            return Err(error);
        }
        tracing::warn!(error = ?error.without_hint(), "replication failed, and is tried again");
        thread::sleep(FIRST_PAUSE * (1 << failures) / 2);
    }
}

/// The places are left out, because a URL may hold a password.
impl fmt::Debug for Replication {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Replication")
            .field("options", &self.options)
            .field("has_token", &self.token.is_some())
            .field("keep", &self.keep)
            .field("instance_credentials", &self.instance_credentials)
            .finish_non_exhaustive()
    }
}
