//! What makes work stop early: a deadline, a cancellation, or a reader who has seen enough.

use std::time::{Duration, Instant};

use super::Options;
use crate::cancel::Cancel;
use crate::error::{Damage, Error, Result};

#[derive(Clone, Default)]
pub(crate) struct Watch {
    timeout: Option<(Instant, Duration)>,
    cancels: Vec<Cancel>,
}

impl Watch {
    /// Starts the clock.
    pub fn start(options: &Options) -> Self {
        let timeout = options.timeout.map(|timeout| (Instant::now(), timeout));
        Self { timeout, cancels: options.cancel.iter().cloned().collect() }
    }

    pub fn with(mut self, cancel: &Cancel) -> Self {
        self.cancels.push(cancel.clone());
        self
    }

    pub fn check(&self) -> Result<()> {
        self.cancels.iter().try_for_each(Cancel::check)?;
        match self.timeout {
            Some((start, after)) if start.elapsed() >= after => Err(Error::TimedOut { after }),
            _ => Ok(()),
        }
    }

    /// A timeout for the network that ends just after this watch does, which then gives the reason.
    pub fn time_left(&self) -> Option<Duration> {
        let left = |(start, after): (Instant, Duration)| after.saturating_sub(start.elapsed());
        self.timeout.map(|timeout| left(timeout).saturating_add(Duration::from_millis(100)))
    }
}

/// Why evaluation does not go on.
pub(super) enum Stop {
    /// Whoever takes the rows wants no more.
    Enough,
    Failed(Box<Error>),
}

pub(super) type Flow<T = ()> = Result<T, Stop>;

/// Whether some work has ended itself with [`Stop::Enough`]. It must pass no rows on to others, who
/// could stop it in the same way.
pub(super) fn until_enough(work: Flow) -> Flow<bool> {
    if let Err(Stop::Enough) = work { Ok(true) } else { work.map(|()| false) }
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Failed(Box::new(error))
    }
}

impl From<Box<Damage>> for Stop {
    fn from(damage: Box<Damage>) -> Self {
        Error::from(damage).into()
    }
}

impl From<Stop> for Error {
    fn from(stop: Stop) -> Self {
        match stop {
            Stop::Enough => Self::Cancelled,
            Stop::Failed(error) => *error,
        }
    }
}
