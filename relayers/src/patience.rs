//! Leaving a task to someone else for a while, so that voters do not all pay for the same transaction.

use std::time::{Duration, Instant};

/// Remembers since when a task has been waiting.
pub struct Patience<Task>(Option<Wait<Task>>);

struct Wait<Task> {
    task: Task,
    since: Instant,
    /// When we first put it off, and the least that it now waits.
    put_off: Option<(Instant, Duration)>,
}

impl<Task> Default for Patience<Task> {
    fn default() -> Self {
        Self(None)
    }
}

impl<Task: PartialEq> Patience<Task> {
    /// Whether `task` has waited for `limit`. Another task, or none, starts the wait again.
    pub fn has_run_out(&mut self, task: Option<Task>, limit: Duration) -> bool {
        let last = self.0.take().filter(|wait| Some(&wait.task) == task.as_ref());
        self.0 = last.or(task.map(|task| Wait { task, since: Instant::now(), put_off: None }));
        let least = |wait: &Wait<Task>| wait.put_off.map_or(limit, |(_, pause)| pause.max(limit));
        self.0.as_ref().is_some_and(|wait| wait.since.elapsed() >= least(wait))
    }

    /// Carries the wait over to the task that follows from our own work: no one else is on that either.
    pub fn carry_over(&mut self, next: Task) {
        if let Some(wait) = &mut self.0 {
            (wait.task, wait.put_off) = (next, None);
        }
    }

    /// Starts the task's wait again, and makes it last for `pause` at least.
    pub fn put_off(&mut self, pause: Duration) {
        if let Some(wait) = &mut self.0 {
            wait.since = Instant::now();
            wait.put_off = Some((wait.put_off.map_or(wait.since, |(first, _)| first), pause));
        }
    }

    /// When the task that waits was first put off, if it was.
    pub fn put_off_since(&self) -> Option<Instant> {
        Some(self.0.as_ref()?.put_off?.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_task_that_is_put_off_waits_even_for_the_producer_until_another_takes_its_place() {
        let (mut patience, hour) = (Patience::default(), Duration::from_secs(3600));
        assert!(patience.has_run_out(Some(1), Duration::ZERO) && patience.put_off_since().is_none());
        patience.put_off(hour);
        let first = patience.put_off_since();
        patience.put_off(hour);
        assert!(!patience.has_run_out(Some(1), Duration::ZERO));
        assert!(first.is_some() && patience.put_off_since() == first);
        assert!(patience.has_run_out(Some(2), Duration::ZERO) && patience.put_off_since().is_none());
    }
}
