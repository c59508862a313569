//! Taking locks, signals and batches to one proxy.
//!
//! What the proxy lacks is read from its latest block each time. So a transaction of ours that is reorganised
//! away is simply missing again, and is sent again.

use crate::{Pass, Relayer, patience::Patience, watch::admitted};
use lockstep_client::{
    Result,
    native::{Action, Block, RoundState, Status},
};
use lockstep_primitives::{
    api::{Overview, Signal},
    batch::{Batch, BatchNumber},
    leaf::Chain,
    message::Message,
};
use std::time::Instant;

/// How many invocations relayers keep locked and not yet settled. Those behind them stay revocable.
const MAX_LOCKED_AHEAD: u64 = 512;

pub struct Courier {
    chain: Chain,
    lock: Patience<u64>,
    signal: Patience<Message>,
    batch: Patience<BatchNumber>,
    /// The signals that the proxy is known to have in a final block.
    delivered: Vec<Message>,
}

impl Pass for Courier {
    async fn pass(&mut self, relayer: &Relayer) -> Result<()> {
        let Some(view) = relayer.view() else { return Ok(()) };
        let overview = &view.overview;
        if admitted(relayer, overview, self.chain)?.is_none() {
            return Ok(());
        }
        let status = relayer.client.chain(self.chain)?.status(Block::Latest).await?;
        relayer.tips.send_modify(|tips| _ = tips.insert(self.chain, (status.number, Instant::now())));
        let retired_after = view.safeguards.as_ref().and_then(|all| all.chain(self.chain)?.retired_after);
        if status.frozen || retired_after.is_some_and(|last| status.number >= last) {
            return Ok(());
        }
        let signalled = self.deliver_signal(relayer, overview, &status).await;
        let delivered = self.deliver_batch(relayer, overview, &status).await;
        // Nothing more is admitted from a retired chain, so its invocations stay revocable.
        let locked = if retired_after.is_some() { Ok(()) } else { self.lock_queue(relayer, overview, &status).await };
        signalled.and(delivered).and(locked)
    }
}

impl Courier {
    pub fn new(chain: Chain) -> Self {
        let (lock, signal, batch, delivered) = Default::default();
        Self { chain, lock, signal, batch, delivered }
    }

    async fn send(&self, relayer: &Relayer, name: &'static str, action: Action) -> Result<()> {
        let sent = relayer.client.chain(self.chain)?.send(action, &relayer.config.identity).await?;
        tracing::info!(chain = self.chain, call = name, gas = sent.gas, transaction = %hex::encode(sent.transaction), "mined");
        relayer.counters.sent(name);
        Ok(())
    }

    async fn lock_queue(&mut self, relayer: &Relayer, overview: &Overview, status: &Status) -> Result<()> {
        // A lock ends the right to revoke, so it waits until the aggregator has room to take the invocations.
        let up_to = status.length.min(status.consumed.saturating_add(MAX_LOCKED_AHEAD));
        let waiting = (status.locked < up_to && overview.room > 0).then_some(status.locked);
        if self.lock.has_run_out(waiting, relayer.turn(overview, overview.office.map(|office| office.producer))) {
            self.send(relayer, "lock", Action::Lock(up_to)).await?;
        }
        Ok(())
    }

    async fn deliver_signal(&mut self, relayer: &Relayer, overview: &Overview, status: &Status) -> Result<()> {
        self.delivered.retain(|message| overview.signals.iter().any(|signal| signal.message == *message));
        let mut next = None;
        // Newest first: once a revoke-skip has landed, its skip need not.
        for signal in overview.signals.iter().rev() {
            let acceptable = (signal.voter_root, signal.key_id) == (status.voter_root, status.key_id);
            if acceptable
                && !self.delivered.contains(&signal.message)
                && self.lacks(relayer, overview, status, signal).await?
            {
                next = Some(signal);
                break;
            }
        }
        let turn = relayer.turn(overview, overview.office.map(|office| office.producer));
        let (true, Some(signal)) = (self.signal.has_run_out(next.map(|signal| signal.message), turn), next) else {
            return Ok(());
        };
        let keys = match signal.message {
            Message::Keys { key_id, .. } => relayer.client.aggregator.key_set(key_id).await?,
            _ => None,
        };
        self.send(relayer, "signal", Action::Signal(Box::new(signal.clone()), keys)).await
    }

    async fn lacks(
        &mut self,
        relayer: &Relayer,
        overview: &Overview,
        status: &Status,
        signal: &Signal,
    ) -> Result<bool> {
        let (round, enough): (_, &[_]) = match signal.message {
            Message::Skip(round) => (round, &[RoundState::Skipped, RoundState::Reopened]),
            Message::RevokeSkip(round) => (round, &[RoundState::Reopened]),
            Message::Keys { serial, key_id } => {
                return Ok(overview.announced == Some((serial, key_id)) && status.key_serial < serial);
            }
            Message::Batch(_) => return Ok(false),
        };
        let proxy = relayer.client.chain(self.chain)?;
        if enough.contains(&proxy.round(round, Block::Final).await?) {
            self.delivered.push(signal.message);
            return Ok(false);
        }
        Ok(!enough.contains(&proxy.round(round, Block::Latest).await?))
    }

    async fn deliver_batch(&mut self, relayer: &Relayer, overview: &Overview, status: &Status) -> Result<()> {
        let number = status.number + 1;
        let proved = overview.batches.iter().find(|view| view.header.content.number == number && view.proved);
        let sights = relayer.sights();
        let holders: Vec<_> =
            sights.iter().filter(|(_, sight)| sight.status.number >= number).map(|(&chain, _)| chain).collect();
        // A proved batch is its producer's for a grace period, and then anyone's (R13), as is one that some chain
        // has already (R6).
        let started =
            !holders.is_empty() || overview.chains.iter().any(|view| view.state.acknowledged.number >= number);
        let turn = relayer.turn(overview, proved.map(|view| view.header.office.producer));
        if !self.batch.has_run_out((proved.is_some() || started).then_some(number), turn) {
            return Ok(());
        }
        if let Some(batch) = self.fetch(relayer, number, &holders).await? {
            self.send(relayer, "finalize", Action::Finalize(Box::new(batch))).await?;
            self.batch.carry_over(number + 1);
        }
        Ok(())
    }

    /// The batch in a round that this proxy accepts: from the aggregator, or as another proxy recorded it.
    async fn fetch(&self, relayer: &Relayer, number: BatchNumber, holders: &[Chain]) -> Result<Option<Batch>> {
        let (client, mut outcome) = (&relayer.client, Ok(None));
        for source in [None].into_iter().chain(holders.iter().copied().map(Some)) {
            let found = match source {
                None => client.aggregator.delivery(number).await,
                Some(holder) => client.chain(holder)?.recorded(number).await,
            };
            match found {
                Ok(Some(batch)) => {
                    if client.chain(self.chain)?.round(batch.header.office.round, Block::Latest).await?
                        != RoundState::Skipped
                    {
                        return Ok(Some(batch));
                    }
                }
                Ok(None) => {}
                Err(error) => outcome = Err(error),
            }
        }
        outcome
    }
}
