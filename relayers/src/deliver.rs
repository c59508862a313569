//! Taking locks, signals and batches to one proxy.
//!
//! What the proxy lacks is read from its latest block each time. So a transaction of ours that is reorganised
//! away is simply missing again, and is sent again.

use crate::{
    Pass, Relayer, View,
    patience::Patience,
    sending::Sending,
    signals::Signals,
    watch::{Tip, admitted},
};
use lockstep_client::{
    Error, Result,
    native::{Action, Block, Sent, Status},
    route::{Route, Sources, newest_in},
};
use lockstep_primitives::{api::Overview, batch::BatchNumber, leaf::Chain, message::Message, trails::LEAST_WINDOW};
use std::collections::BTreeMap;

/// How many invocations relayers keep locked and not yet settled, for each batch of the window. Those behind them
/// stay revocable.
const LOCKED_PER_BATCH: u64 = 64;

/// How far to lock a queue, if further than it is. A lock ends the right to revoke, so it waits until the aggregator
/// has room to take the invocations.
pub fn next_lock(view: &View, status: &Status) -> Option<u64> {
    let window = view.traffic.as_ref().map_or(LEAST_WINDOW, |traffic| traffic.window);
    let up_to = status.length.min(status.consumed.saturating_add(LOCKED_PER_BATCH * u64::from(window)));
    (status.locked < up_to && view.overview.room > 0).then_some(up_to)
}

pub struct Courier {
    chain: Chain,
    route: Route,
    signals: Signals,
    lock: Errand<u64>,
    signal: Errand<Message>,
    /// By the last batch that the proxy has settled.
    batch: Errand<BatchNumber>,
    /// How far each chain's record was searched for batches that our aggregator node does not show.
    searched: BTreeMap<Chain, BatchNumber>,
    /// The newest of those for this chain.
    found: BatchNumber,
}

/// One kind of transaction: whose turn it is, and what became of our last.
struct Errand<Task> {
    patience: Patience<Task>,
    sending: Sending<Task>,
}

impl<Task: PartialEq> Errand<Task> {
    fn new(chain: Chain, call: &'static str) -> Self {
        Self { patience: Patience::default(), sending: Sending::new(chain, call) }
    }

    /// Whether a transaction was mined. Gas above the ceiling is no error: the task waits, and the turns start again,
    /// so that not everyone sends at once when the price falls.
    fn conclude(&mut self, relayer: &Relayer, sent: Result<Sent>) -> Result<bool> {
        let Err(error @ Error::TooDear { .. }) = &sent else { return sent.map(|_| true) };
        if self.patience.put_off_since().is_none() {
            tracing::warn!(chain = self.sending.chain, call = self.sending.call, %error, "waiting for cheaper gas");
        }
        self.patience.put_off(relayer.config.grace / 4);
        Ok(false)
    }
}

impl Pass for Courier {
    async fn pass(&mut self, relayer: &Relayer) -> Result<()> {
        let outcome = self.deliver(relayer).await;
        let waits = [
            self.lock.patience.put_off_since(),
            self.signal.patience.put_off_since(),
            self.batch.patience.put_off_since(),
        ];
        relayer.dear_since.send_modify(|all| _ = all.insert(self.chain, waits.into_iter().flatten().min()));
        outcome
    }
}

impl Courier {
    pub fn new(chain: Chain) -> Self {
        let (lock, signal, batch) =
            (Errand::new(chain, "lock"), Errand::new(chain, "signal"), Errand::new(chain, "finalize"));
        let (signals, searched) = Default::default();
        Self { chain, route: Route::new(chain), signals, lock, signal, batch, searched, found: 0 }
    }

    async fn deliver(&mut self, relayer: &Relayer) -> Result<()> {
        let Some(view) = relayer.view() else { return Ok(()) };
        let overview = &view.overview;
        if admitted(relayer, overview, self.chain)?.is_none() {
            return Ok(());
        }
        let status = relayer.client.chain(self.chain)?.status(Block::Latest).await?;
        relayer.tips.send_modify(|tips| _ = tips.insert(self.chain, Tip::after(tips.get(&self.chain), status)));
        if status.frozen {
            self.stand_down();
            return Ok(());
        }
        let sources = relayer.sources(&view, self.chain);
        let lacking = self.lacking(relayer, &view, &sources, &status).await;
        let retired = view.retired_after(self.chain).is_some();
        if retired && lacking.as_ref().is_ok_and(Vec::is_empty) {
            self.stand_down();
            return Ok(());
        }
        let signalled = self.deliver_signal(relayer, overview, &status, lacking.as_deref().unwrap_or_default()).await;
        let delivered = async { self.deliver_batches(relayer, &view, &sources, &status, &lacking?).await }.await;
        // Nothing more is admitted from a retired chain, so its invocations stay revocable.
        let behind = matches!(delivered, Ok(true));
        let locked = if retired { Ok(()) } else { self.lock_queue(relayer, &view, &status, behind).await };
        signalled.and(delivered).and(locked)
    }

    /// Nothing waits for a proxy that takes no more.
    fn stand_down(&mut self) {
        (self.lock.patience, self.signal.patience, self.batch.patience) = Default::default();
    }

    /// The batches that the proxy is to settle next, whether they are proved or not.
    async fn lacking(
        &mut self,
        relayer: &Relayer,
        view: &View,
        sources: &Sources<'_>,
        status: &Status,
    ) -> Result<Vec<BatchNumber>> {
        self.route.learn(view.traffic.as_ref().map_or(&[], |traffic| &traffic.manifests));
        let newest = if status.partial { self.newest(relayer, view, status).await } else { BatchNumber::MAX };
        let mut lacking = self.route.lacking(sources, status, newest).await?;
        lacking.retain(|&number| view.retired_after(self.chain).is_none_or(|last| number <= last));
        Ok(lacking)
    }

    /// A partial proxy's newest batch. If we have lost the aggregator, other chains may show a newer one (R6).
    async fn newest(&mut self, relayer: &Relayer, view: &View, status: &Status) -> BatchNumber {
        let (chain, grace) = (self.chain, relayer.config.grace);
        for (other, sight) in relayer.sights() {
            let after = self.searched.get(&other).map_or(0, |&number| number).max(view.overview.sealed);
            if other == chain || view.seen.elapsed() < grace || sight.seen.elapsed() > grace || sight.highest() <= after
            {
                continue;
            }
            match async { newest_in(relayer.plain(other)?.as_ref(), chain, after).await }.await {
                Ok(found) => {
                    self.found = self.found.max(found.unwrap_or(0));
                    self.searched.insert(other, sight.highest());
                }
                Err(error) => tracing::warn!(chain = other, %error, "cannot search the chain's record"),
            }
        }
        view.last_for(chain, status).max(self.found)
    }

    /// A transaction takes a block. So while we are `behind` with batches, we lock only once in a grace period.
    async fn lock_queue(&mut self, relayer: &Relayer, view: &View, status: &Status, behind: bool) -> Result<()> {
        let (overview, up_to) = (&view.overview, next_lock(view, status));
        let turn = relayer.turn(overview, overview.office.map(|office| office.producer));
        let turn = if behind { turn.max(relayer.config.grace) } else { turn };
        if let (true, Some(up_to)) = (self.lock.patience.has_run_out(up_to.map(|_| status.locked), turn), up_to) {
            self.lock.sending.ensure_clear(relayer, &status.locked).await?;
            let sent = self.lock.sending.send(relayer, status.locked, Action::Lock(up_to)).await;
            self.lock.conclude(relayer, sent)?;
        }
        Ok(())
    }

    async fn deliver_signal(
        &mut self,
        relayer: &Relayer,
        overview: &Overview,
        status: &Status,
        lacking: &[BatchNumber],
    ) -> Result<()> {
        let next = self.signals.next(relayer.plain(self.chain)?.as_ref(), overview, status, lacking).await?;
        let turn = relayer.turn(overview, overview.office.map(|office| office.producer));
        let (true, Some(signal)) = (self.signal.patience.has_run_out(next.map(|signal| signal.message), turn), next)
        else {
            return Ok(());
        };
        self.signal.sending.ensure_clear(relayer, &signal.message).await?;
        let keys = match signal.message {
            Message::Keys { key_id, .. } => relayer.client.aggregator.key_set(key_id).await?,
            _ => None,
        };
        let sent =
            self.signal.sending.send(relayer, signal.message, Action::Signal(Box::new(signal.clone()), keys)).await;
        self.signal.conclude(relayer, sent).map(drop)
    }

    /// Tells whether it sent a transaction that had no room for all that were ready.
    async fn deliver_batches(
        &mut self,
        relayer: &Relayer,
        view: &View,
        sources: &Sources<'_>,
        status: &Status,
        lacking: &[BatchNumber],
    ) -> Result<bool> {
        let (chain, sights) = (self.chain, relayer.sights());
        let ready: Vec<_> = lacking.iter().copied().take_while(|&x| view.is_deliverable(&sights, x, chain)).collect();
        // A proved batch is its producer's for a grace period, and then anyone's (R13), as is one that some chain
        // has already (R6).
        let producer = ready.first().and_then(|&number| view.proved(number)).map(|header| header.office.producer);
        if !self
            .batch
            .patience
            .has_run_out(ready.first().map(|_| status.number), relayer.turn(&view.overview, producer))
        {
            return Ok(false);
        }
        self.batch.sending.ensure_clear(relayer, &status.number).await?;
        let batches = self.route.next(sources, status, &ready).await?;
        if batches.is_empty() {
            return Ok(false);
        }
        let settled = batches.iter().map(|batch| batch.header.content.number).rfind(|number| ready.contains(number));
        let sent = self.route.send_by(batches, |action| self.batch.sending.send(relayer, status.number, action)).await;
        let mined = self.batch.conclude(relayer, sent)?;
        if mined {
            self.batch.patience.carry_over(settled.unwrap_or(status.number));
        }
        Ok(mined && settled != ready.last().copied())
    }
}
