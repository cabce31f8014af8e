//! Several commits in one turn, which share their sync.

use super::engine::Turn;
use super::{Engine, Store, Transaction, View};
use crate::error::Result;

/// No other writer comes between its commits.
pub(crate) struct Series<'a> {
    engine: &'a Engine,
    turn: Turn<'a>,
}

impl Store {
    /// Returns once all that `work` committed is durable and visible, also if it then failed.
    pub(crate) fn series<T>(&self, work: impl FnOnce(&Series<'_>) -> Result<T>) -> Result<T> {
        let series = Series { engine: &self.engine, turn: self.engine.turn()? };
        let outcome = work(&series);
        let finished = series.turn.finish();
        self.engine.monitors.deliver(&self.engine.publisher);
        outcome.and_then(|value| finished.map(|()| value))
    }
}

impl Series<'_> {
    /// The store after the last of its commits.
    pub fn view(&self) -> View {
        View::new(self.turn.dataset())
    }

    /// Commits what `work` does, and says whether that changed anything.
    pub fn transaction(
        &self,
        work: impl FnOnce(&mut Transaction<'_>) -> Result<()>,
    ) -> Result<bool> {
        let (before, files) = (self.turn.dataset(), self.turn.files.as_deref());
        let mut tx = Transaction::new(before.clone(), files, self.engine.options.concurrency);
        work(&mut tx)?;
        self.engine.commit(&self.turn, tx)?;
        Ok(!std::sync::Arc::ptr_eq(&before, &self.turn.dataset()))
    }
}
