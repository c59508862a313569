//! Naming a bundle, and following it until it is settled.

use crate::{Client, Error, Network, Result, native::Block};
use lockstep_primitives::{
    api::{BundleId, Verdict},
    batch::BatchNumber,
    leaf::Chain,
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
    /// The stages that a bundle has passed, in order.
    pub async fn stages(&self, id: BundleId) -> Result<Vec<Stage>> {
        let (status, mut stages) = (self.aggregator.status(id).await?, Vec::new());
        if let BundleId::Invoked(chain, index) = id
            && (status.is_some() || self.chain(chain)?.status(Block::Latest).await?.locked > index)
        {
            stages.push(Stage::Locked);
        }
        let Some(status) = status else { return Ok(stages) };
        stages.push(Stage::Simulated(status.verdict));
        let Some((number, timeline)) = status.batch else { return Ok(stages) };
        stages.push(Stage::Sealed(number));
        stages.extend(timeline.signed.map(|_| Stage::Signed));
        stages.extend(timeline.proved.map(|_| Stage::Proved));
        for (&index, chain) in self.chains.iter().filter(|_| timeline.signed.is_some()) {
            // A chain that does not answer has not been seen to settle. That must not hide the others.
            if chain.status(Block::Final).await.is_ok_and(|status| status.number >= number) {
                stages.push(Stage::Finalized(index));
            }
        }
        Ok(stages)
    }

    /// Tells each stage as a bundle passes it, until it is final on every chain in `chains`. Endpoints that do not
    /// answer are waited for, so put a time limit around this.
    pub async fn follow(&self, id: BundleId, chains: &[Chain], mut tell: impl FnMut(&Stage)) -> Result<Verdict> {
        let mut told = Vec::new();
        loop {
            let stages = match self.stages(id).await {
                Err(Error::Unreachable { .. }) => Vec::new(),
                other => other?,
            };
            for stage in stages {
                if !told.contains(&stage) {
                    tell(&stage);
                    told.push(stage);
                }
            }
            if let Some(verdict) =
                Stage::verdict(&told).filter(|_| chains.iter().all(|&chain| told.contains(&Stage::Finalized(chain))))
            {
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
