//! Leaving a task to someone else for a while, so that voters do not all pay for the same transaction.

use std::time::{Duration, Instant};

/// Remembers since when a task has been waiting.
pub struct Patience<Task>(Option<(Task, Instant)>);

impl<Task> Default for Patience<Task> {
    fn default() -> Self {
        Self(None)
    }
}

impl<Task: PartialEq> Patience<Task> {
    /// Whether `task` has waited for `limit`. Another task, or none, starts the wait again.
    pub fn has_run_out(&mut self, task: Option<Task>, limit: Duration) -> bool {
        self.0 =
            task.map(|task| self.0.take().filter(|(waiting, _)| *waiting == task).unwrap_or((task, Instant::now())));
        self.0.as_ref().is_some_and(|(_, since)| since.elapsed() >= limit)
    }

    /// Carries the wait over to the task that follows from our own work: no one else is on that either.
    pub fn carry_over(&mut self, next: Task) {
        if let Some((task, _)) = &mut self.0 {
            *task = next;
        }
    }
}
