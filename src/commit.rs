//! When something happened: commit numbers and times.

use std::fmt;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Serialize};

/// The number of a commit. Commits count 1, 2, 3, … across a store; 0 is the empty store.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct CommitId(u64);

impl CommitId {
    /// The commit with this number.
    pub const fn new(number: u64) -> Self {
        Self(number)
    }

    /// The number.
    pub const fn get(self) -> u64 {
        self.0
    }

    pub(crate) const fn next(self) -> Self {
        Self(self.0.saturating_add(1))
    }

    pub(crate) const fn previous(self) -> Self {
        Self(self.0.saturating_sub(1))
    }
}

impl fmt::Display for CommitId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// A commit and its time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Point {
    pub commit: CommitId,
    pub time: Timestamp,
}

impl Point {
    /// The next commit. Its time is later than this one's, whatever the clock says.
    pub fn next(self, clock: Timestamp) -> Self {
        let earliest = if self.commit.0 == 0 { i64::MIN } else { self.time.0.saturating_add(1) };
        Self { commit: self.commit.next(), time: clock.max(Timestamp(earliest)) }
    }
}

/// Microseconds since 1970, UTC. The public interface speaks `SystemTime`.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub(crate) struct Timestamp(pub i64);

impl Timestamp {
    pub fn now() -> Self {
        SystemTime::now().into()
    }

    /// Milliseconds since 1970, rounded down.
    pub fn milliseconds(self) -> i64 {
        self.0.div_euclid(1000)
    }

    pub fn minus_microseconds(self, count: u64) -> Self {
        Self(self.0.saturating_sub_unsigned(count))
    }
}

impl From<SystemTime> for Timestamp {
    fn from(time: SystemTime) -> Self {
        let micros = |span: Duration| i64::try_from(span.as_micros()).unwrap_or(i64::MAX);
        Self(time.duration_since(UNIX_EPOCH).map_or_else(|early| -micros(early.duration()), micros))
    }
}

impl From<Timestamp> for SystemTime {
    fn from(time: Timestamp) -> Self {
        let span = Duration::from_micros(time.0.unsigned_abs());
        let shifted =
            if time.0 < 0 { UNIX_EPOCH.checked_sub(span) } else { UNIX_EPOCH.checked_add(span) };
        shifted.unwrap_or(UNIX_EPOCH)
    }
}

/// An ISO 8601 date or time. Without an offset it is UTC, and a date alone is the start of that day.
impl std::str::FromStr for Timestamp {
    type Err = jiff::Error;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let time = text.parse().or_else(|_| jiff::tz::Offset::UTC.to_timestamp(text.parse()?));
        time.map(|time: jiff::Timestamp| Self(time.as_microsecond()))
    }
}

/// ISO 8601 in UTC, such as `2007-07-04T09:16:10.36Z`.
impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match jiff::Timestamp::from_microsecond(self.0) {
            Ok(time) => time.fmt(f),
            Err(_) => write!(f, "{} microseconds from 1970", self.0),
        }
    }
}
