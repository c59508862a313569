//! Finding what became of a noted transaction.

use super::Record;
use crate::{
    Client, Result,
    native::{Block, Fate},
};
use lockstep_primitives::{
    api::{BundleId, Verdict},
    leaf::Address,
};

/// What became of a record's transaction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    /// It moved nothing and never will, or its funds come back.
    Void,
    /// It is in no block, but may yet be.
    Pending,
    /// It made this invocation, which the aggregator has yet to run.
    Queued(BundleId),
    /// It took effect, with this bundle if it has one.
    Applied(Option<BundleId>),
}

impl Client {
    /// What became of a record's transaction. An invocation is found by its hash, since a reorganisation can change
    /// its index.
    pub async fn standing(&self, record: &Record) -> Result<Standing> {
        let Some(chain) = record.chain else {
            let id = record.id.as_deref().map(|id| self.network.bundle_id(id)).transpose()?;
            if let Some(id) = id
                && self.aggregator.status(id).await?.is_some()
            {
                return Ok(Standing::Applied(Some(id)));
            }
            return Ok(match self.aggregator.node.fate(record.sender.0, &record.attempts).await? {
                Fate::Mined(_) => Standing::Applied(id),
                Fate::Waiting => Standing::Pending,
                Fate::Failed | Fate::Gone => Standing::Void,
            });
        };
        let proxy = self.chain(chain)?;
        let index = match proxy.fate(Address(record.sender.0), &record.attempts).await? {
            Fate::Mined(sent) => sent.index,
            Fate::Waiting => return Ok(Standing::Pending),
            Fate::Failed | Fate::Gone => return Ok(Standing::Void),
        };
        let Some(index) = index else { return Ok(Standing::Applied(None)) };
        let id = BundleId::Invoked(chain, index);
        let entry = proxy.entry(index, Block::Latest).await?;
        Ok(match (self.aggregator.status(id).await?.map(|status| status.verdict), entry) {
            (Some(Verdict::Refunded(_) | Verdict::Revoked), _) => Standing::Void,
            (None, Some(entry)) if entry.returned => Standing::Void,
            (None, Some(_)) => Standing::Queued(id),
            // With neither, it is older than the aggregator's history, and may have paid.
            (Some(Verdict::Applied(_)), _) | (None, None) => Standing::Applied(Some(id)),
        })
    }
}
