//! A value that is read again in the background, but only while someone asks for it.

use lockstep_client::{Error, Result};
use std::{
    sync::Arc,
    time::{Duration, Instant},
};
use tokio::sync::{Notify, watch};

/// A reading that is older than this has lain unwatched, and its first viewer waits a moment for a new one.
const STALE: Duration = Duration::from_secs(15);
const MOMENT: Duration = Duration::from_secs(1);
/// A read that has taken this long shows as trouble. It is not cut short, so that the client can fail over.
const SLOW: Duration = Duration::from_secs(10);

/// What is known of a source.
pub struct Reading<T> {
    /// The last value that was read, even if later reads have failed.
    pub value: Option<Arc<T>>,
    /// Why that value may be out of date.
    pub trouble: Option<String>,
}

struct State<T> {
    value: Option<Arc<T>>,
    error: Option<String>,
    began: Option<Instant>,
    ended: Option<Instant>,
}

pub struct Source<T> {
    wanted: Notify,
    state: watch::Sender<State<T>>,
}

impl<T> Default for Source<T> {
    fn default() -> Self {
        let state = State { value: None, error: None, began: None, ended: None };
        Self { wanted: Notify::new(), state: watch::Sender::new(state) }
    }
}

impl<T> Source<T> {
    /// The latest reading. Asking is what keeps the source refreshed.
    pub async fn look(&self) -> Reading<T> {
        self.wanted.notify_one();
        let recent = |state: &State<T>| state.ended.is_some_and(|ended| ended.elapsed() < STALE);
        _ = tokio::time::timeout(MOMENT, self.state.subscribe().wait_for(recent)).await;
        let state = self.state.borrow();
        let slow = state.began.map(|began| began.elapsed()).filter(|&taken| taken > SLOW);
        let slow = slow.map(|taken| format!("still reading after {} s", taken.as_secs()));
        Reading { value: state.value.clone(), trouble: state.error.clone().or(slow) }
    }

    /// The last value, without asking for a new one.
    pub fn peek(&self) -> Option<Arc<T>> {
        self.state.borrow().value.clone()
    }

    /// Waits until someone has looked, reads once, and rests for `pause`, however many look meanwhile.
    pub async fn refresh(&self, name: &str, pause: Duration, read: impl Future<Output = Result<T>>) {
        self.wanted.notified().await;
        self.state.send_modify(|state| state.began = Some(Instant::now()));
        let outcome = read.await.inspect_err(|error| tracing::warn!(source = name, %error));
        self.state.send_modify(|state| {
            (state.began, state.ended) = (None, Some(Instant::now()));
            state.error = outcome.map(|value| state.value = Some(Arc::new(value))).err().map(|error| public(&error));
        });
        tokio::time::sleep(pause).await;
    }
}

/// An error as any viewer may see it. The operator's endpoints are named only in the log.
fn public(error: &Error) -> String {
    match error {
        Error::Unreachable { .. } => "no endpoint answers".into(),
        other => other.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use futures::{FutureExt, future::join_all};

    #[tokio::test]
    async fn nothing_is_read_until_someone_looks_and_a_crowd_shares_one_read() {
        let source = Source::default();
        let unwatched = async { unreachable!("no one has looked") };
        assert!(source.refresh("test", Duration::ZERO, unwatched).now_or_never().is_none());

        let crowd = join_all((0..100).map(|_| source.look()));
        let (readings, ()) = tokio::join!(crowd, source.refresh("test", Duration::ZERO, async { Ok(7) }));
        assert!(readings.iter().all(|reading| reading.value.as_deref() == Some(&7)));
        let unwatched = async { unreachable!("no one has looked since") };
        assert!(source.refresh("test", Duration::ZERO, unwatched).now_or_never().is_none());
    }

    #[tokio::test]
    async fn a_failed_read_keeps_the_last_value_and_hides_the_endpoint() {
        let source = Source::default();
        let down = Error::Unreachable { endpoint: "rpc.internal".into(), cause: "refused".into() };
        for (outcome, trouble) in [(Ok(7), None), (Err(down), Some("no endpoint answers")), (Ok(7), None)] {
            tokio::join!(source.look(), source.refresh("test", Duration::ZERO, async { outcome }));
            let reading = source.look().await;
            assert_eq!((reading.value.as_deref(), reading.trouble.as_deref()), (Some(&7), trouble));
        }
    }
}
