//! Which endpoints are well. One alone cannot be told from a chain that has halted, so they are compared.

use super::Endpoint;
use crate::{
    fault::{Fault, FaultKind, Source},
    native::Block,
};
use futures::future::join_all;
use std::time::{Duration, SystemTime};
use tokio::time::{Instant, timeout};

/// How often chain ids are checked, and endpoints compared.
pub const PERIOD: Duration = Duration::from_secs(10);
/// How long a comparison waits for an endpoint.
const GLANCE: Duration = Duration::from_secs(3);
/// How long an endpoint is asked last after a fault. This doubles with each fault in a row, to 16 times as long.
const REST: Duration = Duration::from_secs(15);
/// A head of this age, in seconds, has stopped if another endpoint has a later one.
const HEAD_AGE: u64 = 30;
/// So has finality that has not moved for this long. On Ethereum it moves every 384 seconds.
const FINAL_PAUSE: u64 = 600;
/// Or that trails another's by this much. An endpoint that calls its head final is less far ahead than that.
const FINAL_GAP: u64 = 1800;

/// What is known of an endpoint.
#[derive(Default)]
pub struct Record {
    /// When it last showed our chain id, unless it has failed since.
    identified: Option<Instant>,
    /// Its last illness, and until when it rests.
    illness: Option<(FaultKind, Instant)>,
    strikes: u32,
    /// Whether the last comparison found it behind.
    stale: bool,
    /// Its highest final block in any comparison, and the time of its head when that was new.
    mark: Option<Point>,
}

/// A block's number, and a Unix time.
#[derive(Clone, Copy)]
struct Point {
    number: u64,
    time: u64,
}

/// What an endpoint showed in one comparison.
#[derive(Clone, Copy)]
struct View {
    head: Point,
    last_final: Point,
}

impl Record {
    pub fn identified(&mut self) {
        self.identified = Some(Instant::now());
    }

    pub fn is_identified(&self) -> bool {
        self.identified.is_some_and(|time| time.elapsed() < PERIOD)
    }

    pub fn is_stale(&self) -> bool {
        self.stale
    }

    pub fn is_resting(&self) -> bool {
        self.illness.is_some_and(|(_, until)| Instant::now() < until)
    }

    pub fn fault(&self) -> Option<FaultKind> {
        self.stale.then_some(FaultKind::Stale).or(self.illness.map(|(kind, _)| kind))
    }

    pub fn final_mark(&self) -> u64 {
        self.mark.map_or(0, |mark| mark.number)
    }

    pub fn served(&mut self) {
        (self.illness, self.strikes) = (None, 0);
    }

    pub fn failed(&mut self, kind: FaultKind) {
        self.identified = None;
        if kind.is_illness() {
            // Requests that fail together are one fault.
            self.strikes = (self.strikes + u32::from(!self.is_resting())).clamp(1, 5);
            self.illness = Some((kind, Instant::now() + REST * (1 << (self.strikes - 1))));
        }
    }

    /// Takes in its view, and those of all that answered.
    fn compare(&mut self, own: View, all: &[View], now: u64) {
        let fresh = Point { number: own.last_final.number, time: own.head.time };
        let mark = self.mark.filter(|mark| mark.number >= fresh.number).unwrap_or(fresh);
        let head_stopped = |other: &View| {
            // While a head is recent by our clock, no one's claim to be further on counts. But a chain's clock may
            // be ahead of ours.
            let now = if own.head.time > now.saturating_add(HEAD_AGE) { other.head.time } else { now };
            other.head.number > own.head.number && now.saturating_sub(own.head.time) > HEAD_AGE
        };
        let finality_stopped = |other: &View| {
            other.last_final.number > own.last_final.number
                && (own.last_final.number < mark.number
                    || own.head.time.saturating_sub(mark.time) > FINAL_PAUSE
                    || other.last_final.time.saturating_sub(own.last_final.time) > FINAL_GAP)
        };
        self.stale = all.iter().any(|other| head_stopped(other) || finality_stopped(other));
        // If no one is further on, it is the chain that went back.
        self.mark = Some(if !self.stale && fresh.number < mark.number { fresh } else { mark });
        if !self.is_resting() {
            self.illness = None;
        }
    }
}

/// Asks every endpoint where the chain is, and notes which are behind.
pub async fn survey(endpoints: &[Endpoint]) {
    let late = |_| Err(Fault::of(FaultKind::Down, Source::Timeout));
    let views = join_all(endpoints.iter().map(|x| async { timeout(GLANCE, view(x)).await.unwrap_or_else(late) })).await;
    let all: Vec<_> = views.iter().flatten().copied().collect();
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
    for (endpoint, view) in endpoints.iter().zip(views) {
        let mut record = endpoint.record();
        match view {
            Ok(view) => record.compare(view, &all, now),
            Err(fault) => {
                record.stale = false;
                record.failed(if fault.kind.is_illness() { fault.kind } else { FaultKind::Down });
            }
        }
    }
}

async fn view(endpoint: &Endpoint) -> Result<View, Fault> {
    let point = async |at| endpoint.any_header(at).await.map(|x| Point { number: x.number, time: x.timestamp });
    let (identity, head, last_final) = tokio::join!(endpoint.check_chain(), point(Block::Latest), point(Block::Final));
    identity?;
    let last_final = match last_final {
        // A young chain has no final block.
        Err(fault) if fault.kind == FaultKind::Missing => Point { number: 0, time: 0 },
        other => other?,
    };
    Ok(View { head: head?, last_final })
}
