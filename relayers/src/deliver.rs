//! Taking locks, signals and batches to one proxy.
//!
//! What the proxy lacks is read from its latest block each time. So a transaction of ours that is reorganised
//! away is simply missing again, and is sent again.

use crate::{
    Pass, Relayer, View,
    patience::Patience,
    signals::Signals,
    watch::{Tip, admitted},
};
use lockstep_client::{
    Result,
    native::{Action, Block, Status},
    route::{Route, Sources, newest_in},
};
use lockstep_primitives::{api::Overview, batch::BatchNumber, leaf::Chain, message::Message};
use std::collections::BTreeMap;

/// How many invocations relayers keep locked and not yet settled. Those behind them stay revocable.
const MAX_LOCKED_AHEAD: u64 = 512;

pub struct Courier {
    chain: Chain,
    route: Route,
    signals: Signals,
    lock: Patience<u64>,
    signal: Patience<Message>,
    /// By the last batch that the proxy has settled.
    batch: Patience<BatchNumber>,
    /// How far each chain's record was searched for batches that our aggregator node does not show.
    searched: BTreeMap<Chain, BatchNumber>,
    /// The newest of those for this chain.
    found: BatchNumber,
}

impl Pass for Courier {
    async fn pass(&mut self, relayer: &Relayer) -> Result<()> {
        let Some(view) = relayer.view() else { return Ok(()) };
        let overview = &view.overview;
        if admitted(relayer, overview, self.chain)?.is_none() {
            return Ok(());
        }
        let status = relayer.client.chain(self.chain)?.status(Block::Latest).await?;
        relayer.tips.send_modify(|tips| _ = tips.insert(self.chain, Tip::after(tips.get(&self.chain), status)));
        if status.frozen {
            return Ok(());
        }
        let sources = relayer.sources(&view, self.chain);
        let lacking = self.lacking(relayer, &view, &sources, &status).await;
        let retired = view.retired_after(self.chain).is_some();
        if retired && lacking.as_ref().is_ok_and(Vec::is_empty) {
            return Ok(());
        }
        let signalled = self.deliver_signal(relayer, overview, &status, lacking.as_deref().unwrap_or_default()).await;
        let delivered = async { self.deliver_batches(relayer, &view, &sources, &status, &lacking?).await }.await;
        // Nothing more is admitted from a retired chain, so its invocations stay revocable.
        let locked = if retired { Ok(()) } else { self.lock_queue(relayer, overview, &status).await };
        signalled.and(delivered).and(locked)
    }
}

impl Courier {
    pub fn new(chain: Chain) -> Self {
        let (signals, lock, signal, batch, searched) = Default::default();
        Self { chain, route: Route::new(chain), signals, lock, signal, batch, searched, found: 0 }
    }

    async fn send(&self, relayer: &Relayer, name: &'static str, action: Action) -> Result<()> {
        let sent = relayer.client.chain(self.chain)?.send(action, &relayer.config.identity).await?;
        relayer.mined(self.chain, name, sent);
        Ok(())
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
            match async { newest_in(relayer.client.chain(other)?.as_ref(), chain, after).await }.await {
                Ok(found) => {
                    self.found = self.found.max(found.unwrap_or(0));
                    self.searched.insert(other, sight.highest());
                }
                Err(error) => tracing::warn!(chain = other, %error, "cannot search the chain's record"),
            }
        }
        view.last_for(chain, status).max(self.found)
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

    async fn deliver_signal(
        &mut self,
        relayer: &Relayer,
        overview: &Overview,
        status: &Status,
        lacking: &[BatchNumber],
    ) -> Result<()> {
        let next = self.signals.next(relayer.client.chain(self.chain)?.as_ref(), overview, status, lacking).await?;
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

    async fn deliver_batches(
        &mut self,
        relayer: &Relayer,
        view: &View,
        sources: &Sources<'_>,
        status: &Status,
        lacking: &[BatchNumber],
    ) -> Result<()> {
        let (chain, sights) = (self.chain, relayer.sights());
        let ready: Vec<_> = lacking.iter().copied().take_while(|&x| view.is_deliverable(&sights, x, chain)).collect();
        // A proved batch is its producer's for a grace period, and then anyone's (R13), as is one that some chain
        // has already (R6).
        let producer = ready.first().and_then(|&number| view.proved(number)).map(|header| header.office.producer);
        if !self.batch.has_run_out(ready.first().map(|_| status.number), relayer.turn(&view.overview, producer)) {
            return Ok(());
        }
        let batches = self.route.next(sources, status, &ready).await?;
        if batches.is_empty() {
            return Ok(());
        }
        let settled = batches.iter().map(|batch| batch.header.content.number).rfind(|number| ready.contains(number));
        let sent = self.route.send(relayer.client.chain(chain)?.as_ref(), batches, &relayer.config.identity).await?;
        relayer.mined(chain, "finalize", sent);
        self.batch.carry_over(settled.unwrap_or(status.number));
        Ok(())
    }
}
