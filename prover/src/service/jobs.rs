//! The queue of jobs, their results, and the loop that proves them.

use super::{MAX_QUEUE, MAX_RESULTS, metrics::Metrics};
use crate::Error;
use lockstep_primitives::{
    batch::Proved,
    job::{JobId, Progress, Task, Witness},
};
use std::{
    collections::VecDeque,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{Condvar, Mutex, MutexGuard, PoisonError},
    time::Instant,
};

/// The queue has no room for another job.
#[derive(Debug, PartialEq)]
pub struct Full;

/// All that the routes and the proving thread share.
#[derive(Default)]
pub struct Jobs {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    waiting: VecDeque<(JobId, Task)>,
    running: Option<JobId>,
    /// The oldest comes first.
    results: VecDeque<(JobId, Result<Proved, String>)>,
    closed: bool,
    metrics: Metrics,
}

impl State {
    fn report(&mut self, id: &JobId) -> Progress {
        if self.running == Some(*id) || self.waiting.iter().any(|(other, _)| other == id) {
            return Progress::Working;
        }
        let Some(index) = self.results.iter().position(|(other, _)| other == id) else { return Progress::Unknown };
        match self.results[index].1.clone() {
            Ok(proved) => Progress::Done(proved),
            Err(reason) => {
                self.results.remove(index);
                Progress::Failed(reason)
            }
        }
    }

    fn queue_length(&self) -> usize {
        self.waiting.len() + usize::from(self.running.is_some())
    }
}

impl Jobs {
    /// A job's progress. A failure is told once and then forgotten, so that the job can be tried again.
    pub fn report(&self, id: &JobId) -> Progress {
        self.lock().report(id)
    }

    /// Queues a job, unless it is known already.
    pub fn submit(&self, id: JobId, task: Task) -> Result<Progress, Full> {
        let mut state = self.lock();
        match state.report(&id) {
            Progress::Unknown if state.queue_length() >= MAX_QUEUE => Err(Full),
            Progress::Unknown => {
                state.waiting.push_back((id, task));
                self.changed.notify_one();
                Ok(Progress::Working)
            }
            known => Ok(known),
        }
    }

    pub fn metrics(&self) -> String {
        let state = self.lock();
        state.metrics.render(state.queue_length())
    }

    /// Ends [`Self::work`] after its present job.
    pub fn close(&self) {
        self.lock().closed = true;
        self.changed.notify_all();
    }

    /// Proves jobs one at a time, as each takes every core, in the order that they arrived.
    pub fn work(&self, prove: impl Fn(&Task) -> Result<Proved, Error>) {
        while let Some((id, task)) = self.next() {
            let started = Instant::now();
            let result = match catch_unwind(AssertUnwindSafe(|| prove(&task))) {
                Ok(result) => result.map_err(|error| error.to_string()),
                Err(_) => Err("the prover panicked: see its log".into()),
            };
            let (job, seconds) = (hex::encode(id), started.elapsed().as_secs_f64());
            let kind = if matches!(task.witness, Witness::Certificate(_)) { "certificate" } else { "chunk" };
            match &result {
                Ok(_) => tracing::info!(job, kind, seconds, "proved"),
                Err(reason) => tracing::warn!(job, kind, seconds, reason, "could not prove"),
            }

            let mut state = self.lock();
            state.metrics.record(result.is_ok(), seconds);
            state.running = None;
            if state.results.len() == MAX_RESULTS {
                state.results.pop_front();
            }
            state.results.push_back((id, result));
        }
    }

    fn next(&self) -> Option<(JobId, Task)> {
        let idle = |state: &mut State| state.waiting.is_empty() && !state.closed;
        let mut state = self.changed.wait_while(self.lock(), idle).unwrap_or_else(PoisonError::into_inner);
        let job = if state.closed { None } else { state.waiting.pop_front() };
        state.running = job.as_ref().map(|(id, _)| *id);
        job
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
