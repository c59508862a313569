//! Naming a bundle, and following it until it is settled.

use crate::{Client, Error, Network, Result, native::Block};
use lockstep_primitives::{
    api::{BundleId, Verdict},
    batch::BatchNumber,
    leaf::{Chain, ChainSet},
    traffic::Traffic,
};
use std::time::Duration;

const POLL: Duration = Duration::from_secs(1);

/// A stage that a bundle has passed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Stage {
    /// Its invocation is locked.
    Locked,
    /// The aggregator has run it.
    Simulated(Verdict),
    /// It is in this batch.
    Sealed(BatchNumber),
    /// A quorum has signed the batch.
    Signed,
    /// The batch's proofs are verified.
    Proved,
    /// This chain's proxy has settled the batch, in a final block.
    Finalized(Chain),
}

/// What becomes of a batch on one chain.
enum Fate {
    Awaited,
    Settled,
    Spared,
}

impl Stage {
    /// The stage in plain words.
    pub fn describe(&self, network: &Network) -> String {
        match self {
            Self::Locked => "locked; the voters attest once the lock is final".into(),
            Self::Simulated(Verdict::Applied(_)) => "simulated: every step succeeds".into(),
            Self::Simulated(Verdict::Refunded(failure)) => {
                format!("simulated: it is refunded, because it fails at {failure}")
            }
            Self::Simulated(Verdict::Revoked) => "consumed: it had been revoked".into(),
            Self::Sealed(number) => format!("sealed in batch {number}"),
            Self::Signed => "signed by a quorum; proving".into(),
            Self::Proved => "proved, and the proofs verified by the aggregator".into(),
            Self::Finalized(chain) => {
                format!(
                    "finalized on chain {}",
                    network.chain(*chain).map_or_else(|_| chain.to_string(), |x| x.name.clone())
                )
            }
        }
    }

    /// The verdict among these stages, once there is one.
    pub fn verdict(stages: &[Self]) -> Option<&Verdict> {
        stages.iter().find_map(|stage| if let Self::Simulated(verdict) = stage { Some(verdict) } else { None })
    }
}

impl Client {
    /// The stages that a bundle has passed, in order. They name only the chains that its batch goes to.
    pub async fn stages(&self, id: BundleId) -> Result<Vec<Stage>> {
        Ok(self.progress(id).await?.0)
    }

    /// The stages, and the chains that the bundle's batch is known to leave alone (R11).
    async fn progress(&self, id: BundleId) -> Result<(Vec<Stage>, ChainSet)> {
        let (status, mut stages) = (self.aggregator.status(id).await?, Vec::new());
        if let BundleId::Invoked(chain, index) = id
            && (status.is_some() || self.chain(chain)?.status(Block::Latest).await?.locked > index)
        {
            stages.push(Stage::Locked);
        }
        let Some(status) = status else { return Ok((stages, ChainSet::default())) };
        let touched = touched(id, &status.verdict);
        stages.push(Stage::Simulated(status.verdict));
        stages.extend(status.batch.map(|(number, _)| Stage::Sealed(number)));
        let Some((number, timeline)) = status.batch.filter(|(_, timeline)| timeline.signed.is_some()) else {
            return Ok((stages, ChainSet::default()));
        };
        stages.push(Stage::Signed);
        stages.extend(timeline.proved.map(|_| Stage::Proved));
        let (traffic, mut spared) = (self.aggregator.traffic().await?, Vec::new());
        for &chain in self.chains.keys() {
            let routed = || goes_to(traffic.as_ref()?, number, chain);
            // A chain that does not answer has not been seen to settle. That must not hide the others.
            match self.fate(number, chain, touched.contains(chain).then_some(true).or_else(routed)).await {
                Ok(Fate::Settled) => stages.push(Stage::Finalized(chain)),
                Ok(Fate::Spared) => spared.push(chain),
                Ok(Fate::Awaited) | Err(_) => {}
            }
        }
        Ok((stages, spared.into_iter().collect()))
    }

    /// `goes` tells whether the batch goes to the chain, if that is known. Otherwise the proxy's own record tells.
    async fn fate(&self, number: BatchNumber, chain: Chain, goes: Option<bool>) -> Result<Fate> {
        if goes == Some(false) {
            return Ok(Fate::Spared);
        }
        let proxy = self.chain(chain)?;
        let status = proxy.status(Block::Final).await?;
        if status.number < number {
            return Ok(Fate::Awaited);
        }
        let sure = goes.is_some() || !status.partial;
        let settled = sure || proxy.settled_after(number.saturating_sub(1)).await?.contains(&number);
        Ok(if settled { Fate::Settled } else { Fate::Spared })
    }

    /// Tells each stage as a bundle passes it, until it is final on each of `chains` that its batch goes to.
    /// Endpoints that do not answer are waited for, so put a time limit around this.
    pub async fn follow(&self, id: BundleId, chains: &[Chain], mut tell: impl FnMut(&Stage)) -> Result<Verdict> {
        let mut told = Vec::new();
        loop {
            let (stages, spared) = match self.progress(id).await {
                Err(Error::Unreachable { .. }) => Default::default(),
                other => other?,
            };
            for stage in stages {
                if !told.contains(&stage) {
                    tell(&stage);
                    told.push(stage);
                }
            }
            let done = |&chain: &Chain| spared.contains(chain) || told.contains(&Stage::Finalized(chain));
            if let Some(verdict) = Stage::verdict(&told).filter(|_| chains.iter().all(done)) {
                return Ok(verdict.clone());
            }
            tokio::time::sleep(POLL).await;
        }
    }

    /// Follows a bundle until it is simulated, and its payouts or its refund are final. Put a time limit around this.
    pub async fn follow_payouts(&self, id: BundleId, mut tell: impl FnMut(&Stage)) -> Result<Verdict> {
        let mut told = Vec::new();
        let mut tell_once = |stage: &Stage| {
            if !told.contains(stage) {
                told.push(stage.clone());
                tell(stage);
            }
        };
        let chains: Vec<_> = match (self.follow(id, &[], &mut tell_once).await?, id) {
            (Verdict::Applied(payouts), _) => payouts.iter().map(|payout| payout.asset.chain).collect(),
            (Verdict::Refunded(_), BundleId::Invoked(chain, _)) => vec![chain],
            (verdict, _) => return Ok(verdict),
        };
        self.follow(id, &chains, tell_once).await
    }
}

/// The chains that a bundle's batch must go to: the one that it was invoked on, and those that it pays out on.
fn touched(id: BundleId, verdict: &Verdict) -> ChainSet {
    let origin = if let BundleId::Invoked(chain, _) = id { Some(chain) } else { None };
    let payouts = if let Verdict::Applied(payouts) = verdict { &payouts[..] } else { &[] };
    payouts.iter().map(|payout| payout.asset.chain).chain(origin).collect()
}

/// Whether a sealed batch goes to a chain, if the aggregator still knows.
fn goes_to(traffic: &Traffic, number: BatchNumber, chain: Chain) -> Option<bool> {
    let view = traffic.chain(chain).filter(|view| view.tariff.partial)?;
    let by_last = (view.last <= number).then_some(view.last == number);
    traffic.manifest(number).map(|manifest| manifest.leg(chain).is_some()).or(by_last)
}

impl Network {
    /// Reads a bundle's id: `CHAIN:INDEX` for an invoked one, and its digest for a signed one.
    pub fn bundle_id(&self, text: &str) -> Result<BundleId> {
        let malformed = || Error::Input(format!("{text:?} is not a bundle's id: expected CHAIN:INDEX or a digest"));
        Ok(match text.trim().split_once(':') {
            Some((chain, index)) => {
                BundleId::Invoked(self.named(chain)?.index, index.parse().map_err(|_| malformed())?)
            }
            None => BundleId::Signed(text.trim().parse().map_err(|_| malformed())?),
        })
    }

    /// The inverse of [`Self::bundle_id`].
    pub fn show_id(&self, id: BundleId) -> Result<String> {
        Ok(match id {
            BundleId::Invoked(chain, index) => format!("{}:{index}", self.chain(chain)?.name),
            BundleId::Signed(digest) => digest.to_string(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use lockstep_primitives::{
        fees::Tariff,
        manifest::{Leg, Manifest},
        traffic::ChainTraffic,
    };

    #[test]
    fn a_chain_is_spared_only_if_it_is_partial_and_the_aggregator_knows_the_route() {
        let view = |chain, partial| {
            let (rate, least_fee, subsidy_left, dues, voters) = Default::default();
            let tariff = Tariff { gas_price: 0, partial };
            ChainTraffic { chain, last: 7, tariff, rate, least_fee, subsidy_left, dues, voters }
        };
        let manifest = Manifest(vec![Leg { chain: 0, link: 0, fee: 0, needs: 0 }].try_into().unwrap());
        let chains = vec![view(0, true), view(1, true), view(2, false)];
        let traffic = Traffic { delivered: 0, manifests: vec![(6, manifest)], chains, ..Traffic::default() };
        assert_eq!([0, 1, 2, 3].map(|chain| goes_to(&traffic, 6, chain)), [Some(true), Some(false), None, None]);
        assert_eq!([5, 7, 8].map(|number| goes_to(&traffic, number, 1)), [None, Some(true), Some(false)]);
    }
}
