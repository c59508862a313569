//! The queue's cursors at the block. An entry that still waits bears its block and its lock's time. Those that were
//! consumed since are known only by their logs, and no voter has to attest them any more.

use super::Rewind;
use crate::{
    Fault,
    native::evm::{
        abi::Proxy::{Entry, Invoked, Locked},
        lineage::FAR,
        status::{contradiction, given},
    },
};
use lockstep_primitives::timing;

/// How many entries are searched for the last lock. A flood of them is quicker to pass by the logs.
const ENTRIES_SEARCHED: usize = 32;

pub(super) struct Queue {
    pub locked: u64,
    pub length: u64,
    pub oldest_lock: Option<u64>,
}

impl Rewind<'_> {
    /// The queue at the block, by which so many invocations were `consumed`.
    pub(super) async fn queue(&self, consumed: u64) -> Result<Queue, Fault> {
        let recent = &self.recent.status;
        let empty = Queue { locked: consumed, length: consumed, oldest_lock: None };
        let gone = consumed < recent.consumed;
        if consumed == recent.length {
            return Ok(empty);
        }
        let first_in =
            if gone { self.invoked_in(consumed).await? } else { self.entry(consumed).await?.blockNumber.to() };
        if first_in > self.block {
            return Ok(empty);
        }
        let length = self.length(first_in).await?.max(consumed + 1);
        let logged = if gone { self.first_lock(consumed, first_in).await? } else { None };
        let oldest = logged.or(recent.oldest_lock.filter(|&time| time <= self.now));
        let locked = if oldest.is_some() { self.locked(length, first_in).await?.max(consumed) } else { consumed };
        let oldest_lock = oldest.filter(|&time| time < self.now || locked > consumed);
        Ok(Queue { locked, length: length.max(locked), oldest_lock })
    }

    async fn invoked_in(&self, index: u64) -> Result<u64, Fault> {
        let blocks = 0..=self.recent.status.block;
        let found = self.proxy.search::<Invoked>(self.endpoint, self.recent, Some(index), blocks, FAR).await?.pop();
        found.map(|log| log.block).ok_or_else(|| self.unknown(&format!("when invocation {index} was made")))
    }

    /// How many invocations are shown to have been made. The oldest that waited is of the block `first_in`.
    async fn length(&self, first_in: u64) -> Result<u64, Fault> {
        let kept = self.recent.status.consumed;
        let (mut low, mut high) = (kept, self.recent.status.length);
        while low < high {
            let middle = low.midpoint(high);
            match self.entry(middle).await?.blockNumber.to::<u64>() <= self.block {
                true => low = middle + 1,
                false => high = middle,
            }
        }
        if low > kept {
            return Ok(low);
        }
        let last = self.last::<Invoked>(first_in, FAR).await?.pop();
        Ok(last.map_or(0, |log| log.event.index.saturating_add(1)).min(kept))
    }

    /// When an entry that was since consumed was locked. A dropped log could make that look later, or still to come.
    /// So if it seems to have waited long for its lock, it counts as locked when it was made (R12).
    async fn first_lock(&self, index: u64, made_in: u64) -> Result<Option<u64>, Fault> {
        let (mut top, mut first) = (self.block, None);
        for _ in 0..FAR {
            let locks = self.proxy.search::<Locked>(self.endpoint, self.recent, None, made_in..=top, FAR).await?;
            first = locks.iter().find(|log| log.event.upTo > index).map(|log| log.block).or(first);
            match locks.first().filter(|log| log.event.upTo > index && log.block > made_in) {
                Some(log) => top = log.block - 1,
                None => break,
            }
        }
        let made = self.recent.time_of(self.endpoint, made_in).await?;
        let locked = match first {
            Some(block) => Some(self.recent.time_of(self.endpoint, block).await?),
            None => None,
        };
        // Voters stop signing half a notice early, which covers an error this small.
        let slack = timing::notice_period(self.recent.status.settings.freeze_delay) / 8;
        Ok(if locked.unwrap_or(self.now).saturating_sub(made) > slack { Some(made) } else { locked })
    }

    /// How many of the first `length` invocations are shown to have been locked.
    async fn locked(&self, length: u64, first_in: u64) -> Result<u64, Fault> {
        let recent = &self.recent.status;
        let (mut sure, mut tied) = (0, false);
        for index in (recent.consumed..recent.locked.min(length)).rev().take(ENTRIES_SEARCHED) {
            match self.locked_at(index).await? {
                Some(time) if time < self.now => {
                    sure = index + 1;
                    break;
                }
                time => tied |= time == Some(self.now),
            }
        }
        if sure > 0 && !tied {
            return Ok(sure);
        }
        let logged = self.last::<Locked>(first_in, FAR).await?.pop().map_or(0, |log| log.event.upTo);
        if logged > recent.consumed && self.locked_at(logged - 1).await?.is_none_or(|time| time > self.now) {
            return Err(contradiction(format!("its log of the lock up to {logged} is not the queue's")));
        }
        Ok(logged.max(sure))
    }

    async fn locked_at(&self, index: u64) -> Result<Option<u64>, Fault> {
        Ok(given(self.entry(index).await?.lockedAt.to()))
    }

    async fn entry(&self, index: u64) -> Result<Entry, Fault> {
        self.proxy.waiting(self.endpoint, self.recent, index).await
    }
}
