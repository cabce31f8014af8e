//! The values of flags that have a unit.

use std::num::ParseIntError;
use std::time::Duration;

/// The upper bound keeps a deadline within what a clock can hold.
pub fn seconds(text: &str) -> Result<Duration, String> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    let is_sane =
        |duration: &Duration| !duration.is_zero() && duration.as_secs() <= u32::MAX.into();
    duration.filter(is_sane).ok_or(format!("give a number of seconds above 0, up to {}", u32::MAX))
}

/// In bytes.
pub fn kilobytes(text: &str) -> Result<u64, ParseIntError> {
    text.parse().map(|count: u64| count.saturating_mul(1 << 10))
}

/// In bytes.
pub fn megabytes(text: &str) -> Result<usize, ParseIntError> {
    text.parse().map(|count: usize| count.saturating_mul(1 << 20))
}
