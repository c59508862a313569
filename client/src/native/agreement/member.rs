//! One endpoint, and what is known of it.

use super::locked;
use crate::{
    Error, Fault, FaultKind, NativeChain, Result,
    native::{Block, Status},
    redact,
};
use std::{
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

/// How long one read may take. Each request has a shorter limit, but a read is many requests.
const LIMIT: Duration = Duration::from_secs(60);
/// How long an endpoint is suspect after it has disagreed.
const SUSPICION: Duration = Duration::from_secs(600);
/// How far, in the chain's seconds, its final block and its latest may trail those that were agreed on.
const MOST_BEHIND: [u64; 2] = [1800, 60];

pub struct Member {
    /// Its place among the chain's URLs.
    pub place: usize,
    pub host: String,
    pub proxy: Arc<dyn NativeChain>,
    record: Mutex<Record>,
}

#[derive(Default)]
struct Record {
    /// Its final block and its latest.
    heads: [Head; 2],
    dissents: u64,
    dissented: Option<Instant>,
}

#[derive(Default)]
struct Head {
    /// What it showed when it was last asked.
    shown: Option<Result<Status, FaultKind>>,
    behind: bool,
}

fn slot(at: Block) -> usize {
    (at == Block::Latest).into()
}

impl Member {
    pub fn new(place: usize, url: &str, proxy: Arc<dyn NativeChain>) -> Self {
        Self { place, host: redact::host(url), proxy, record: Mutex::default() }
    }

    pub fn error(&self, kind: FaultKind, text: &str) -> Error {
        Error::Unreachable { endpoint: self.host.clone(), cause: Fault::new(kind, text) }
    }

    pub async fn timed<T>(&self, read: impl Future<Output = Result<T>>) -> Result<T> {
        tokio::time::timeout(LIMIT, read)
            .await
            .unwrap_or_else(|_| Err(self.error(FaultKind::Down, "no answer in time")))
    }

    /// Reads its final or its latest block, and remembers that.
    pub async fn read_head(&self, at: Block) -> Result<Status> {
        let read = self.timed(self.proxy.status(at)).await;
        let shown = read.as_ref().copied().map_err(|error| error.fault().unwrap_or(FaultKind::Down));
        locked(&self.record).heads[slot(at)].shown = Some(shown);
        read
    }

    pub fn head(&self, at: Block) -> Option<Status> {
        locked(&self.record).heads[slot(at)].shown?.ok()
    }

    /// Notes whether it has fallen behind a block that was agreed on.
    pub fn measure(&self, at: Block, agreed: &Status) {
        let trails =
            |own: Status| own.block < agreed.block && agreed.now.saturating_sub(own.now) > MOST_BEHIND[slot(at)];
        let behind = self.head(at).is_some_and(trails);
        locked(&self.record).heads[slot(at)].behind = behind;
    }

    pub fn dissent(&self) {
        let mut record = locked(&self.record);
        (record.dissents, record.dissented) = (record.dissents + 1, Some(Instant::now()));
    }

    pub fn dissents(&self) -> u64 {
        locked(&self.record).dissents
    }

    pub fn is_suspect(&self) -> bool {
        locked(&self.record).dissented.is_some_and(|time| time.elapsed() < SUSPICION)
    }

    pub fn fault(&self) -> Option<FaultKind> {
        let fault = |head: &Head| head.shown?.err().or(head.behind.then_some(FaultKind::Stale));
        let suspect = self.is_suspect().then_some(FaultKind::Contradictory);
        suspect.or(locked(&self.record).heads.iter().find_map(fault))
    }
}
