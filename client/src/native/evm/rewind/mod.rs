//! The proxy's status at a block whose state is pruned, from a recent state and what is on record.
//!
//! Nothing counts as having happened by the block unless a stamp in the state, or a log, says so. The lack of a log
//! proves nothing. So one that is dropped ends in a fault or in a status that lags, and never makes anything look
//! final (R2).

mod batches;
mod queue;

use super::{
    Anchor, Endpoint, EvmProxy,
    abi::Proxy,
    lineage::{FAR, Logged, NEAR},
    status::State,
};
use crate::{
    Fault, FaultKind,
    native::{RoundState, Status},
};
use alloy::{
    rpc::types::Header,
    sol_types::{SolCall, SolEvent},
};
use lockstep_primitives::{
    batch::{BatchNumber, Round},
    keys::KeyId,
    timing,
};

/// One block's past being worked out. Several blocks can bear its time, so a stamp of that very second settles nothing.
struct Rewind<'a> {
    proxy: &'a EvmProxy,
    endpoint: &'a Endpoint,
    recent: &'a Anchor,
    block: u64,
    now: u64,
}

impl EvmProxy {
    /// `header` must be that of an ancestor of `recent`.
    pub(super) async fn wind_back(&self, on: &Endpoint, recent: &Anchor, header: &Header) -> Result<State, Fault> {
        let (block, now) = (header.number, header.timestamp);
        let rewind = Rewind { proxy: self, endpoint: on, recent, block, now };
        let State { status, finalized_in } = rewind.before_batches().await?;
        let (queue, (key_serial, keys_usable_at), last_recorded, frozen) = tokio::try_join!(
            rewind.queue(status.consumed),
            rewind.announcement(status.key_id),
            rewind.last_recorded(),
            rewind.frozen(),
        )?;
        let window = timing::key_window(status.settings.freeze_delay);
        let status = Status {
            block,
            now,
            locked: queue.locked,
            length: queue.length,
            oldest_lock: queue.oldest_lock,
            noticed_at: if frozen { status.noticed_at } else { rewind.notice(queue.oldest_lock).await? },
            key_serial,
            keys_usable_at,
            keys_lapse_at: keys_usable_at.map(|time| time.saturating_add(window)),
            last_recorded,
            frozen,
            ..status
        };
        Ok(State { status, finalized_in })
    }

    /// A round has no stamp. If the state is pruned, a signal from long ago may therefore not be seen.
    pub(super) async fn round_at(&self, on: &Endpoint, anchor: &Anchor, round: Round) -> Result<RoundState, Fault> {
        let state = self.view(on, Proxy::roundStateCall::new((round,)), anchor.state).await?.try_into()?;
        if anchor.recent.is_none() || state == RoundState::Open {
            return Ok(state);
        }
        let (blocks, round) = (|| 0..=anchor.status.block, Some(round));
        if state == RoundState::Reopened
            && !self.search::<Proxy::RoundReopened>(on, anchor, round, blocks(), NEAR).await?.is_empty()
        {
            return Ok(state);
        }
        let skips = self.search::<Proxy::RoundSkipped>(on, anchor, round, blocks(), NEAR).await?;
        Ok(if skips.is_empty() { RoundState::Open } else { RoundState::Skipped })
    }

    /// The block in which the proxy had recorded, by the anchor, a batch that it does not settle.
    pub(super) async fn recorded_at(
        &self,
        on: &Endpoint,
        anchor: &Anchor,
        number: BatchNumber,
    ) -> Result<Option<u64>, Fault> {
        if anchor.status.version == 1 {
            return Ok(None);
        }
        let block = self.view(on, Proxy::recordedInCall::new((number,)), anchor.state).await?;
        Ok((1..=anchor.status.block).contains(&block).then_some(block))
    }
}

impl Rewind<'_> {
    /// The last few events of a kind, from `floor` up to the block.
    async fn last<E: SolEvent>(&self, floor: u64, looks: usize) -> Result<Vec<Logged<E>>, Fault> {
        self.proxy.search(self.endpoint, self.recent, None, floor..=self.block, looks).await
    }

    fn unknown(&self, what: &str) -> Fault {
        let text = format!("it has pruned the state of block {}, and its logs do not show {what}", self.block);
        Fault::new(FaultKind::Pruned, text)
    }

    /// A freeze leaves its own time in place of the notice's.
    async fn frozen(&self) -> Result<bool, Fault> {
        Ok(match self.recent.status.noticed_at.filter(|_| self.recent.status.frozen) {
            Some(time) if time == self.now => !self.last::<Proxy::Frozen>(0, NEAR).await?.is_empty(),
            time => time.is_some_and(|time| time < self.now),
        })
    }

    /// When the notice was given that stood on a live proxy. To miss one would make voters sign too late (R12).
    async fn notice(&self, oldest_lock: Option<u64>) -> Result<Option<u64>, Fault> {
        let Anchor { status, finalized_in, .. } = *self.recent;
        let delay = status.settings.freeze_delay;
        // A notice stands only while a lock is overdue.
        let Some(overdue) = oldest_lock.map(|time| time.saturating_add(delay)).filter(|&time| time < self.now) else {
            return Ok(None);
        };
        // Only a batch or the freeze can have replaced its stamp. One of this very second counts, to be safe.
        let stamp = status.noticed_at.filter(|&time| time <= self.now && !status.frozen);
        if stamp.is_some() || finalized_in <= self.block && !status.frozen {
            return Ok(stamp);
        }
        // One that was given while this lock was overdue cannot have lapsed before the block.
        let last = self.last::<Proxy::NoticeGiven>(0, FAR).await?.pop();
        let given = last.map(|log| log.event.endsAt.saturating_sub(timing::notice_period(delay)));
        given.filter(|&time| time > overdue).map(Some).ok_or_else(|| self.unknown("whether a notice stood"))
    }

    /// The last announcement's serial, and when its keys may take over from the `active` ones.
    async fn announcement(&self, active: KeyId) -> Result<(u64, Option<u64>), Fault> {
        let Status { key_id, key_serial, keys_usable_at, settings, .. } = self.recent.status;
        if key_id == active && keys_usable_at.is_none_or(|time| time.saturating_sub(settings.key_delay) < self.now) {
            return Ok((key_serial, keys_usable_at));
        }
        let last = self.last::<Proxy::KeysAnnounced>(0, FAR).await?.pop().map(|log| log.event);
        Ok(last.map_or((0, None), |last| (last.serial, (last.keyId != active).then_some(last.usableAt))))
    }

    async fn last_recorded(&self) -> Result<BatchNumber, Fault> {
        let last = self.recent.status.last_recorded;
        if last == 0 || self.proxy.recorded_at(self.endpoint, self.recent, last).await?.is_some_and(|x| x <= self.block)
        {
            return Ok(last);
        }
        Ok(self.last::<Proxy::Recorded>(0, NEAR).await?.iter().map(|log| log.event.number).max().unwrap_or(0))
    }
}
