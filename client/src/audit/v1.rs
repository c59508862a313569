//! A proxy that pins the whole state: one of version 1, or a migrated pallet until a batch opens its subtree. It
//! took its first root on trust, so liars may have credited its chain before it existed.

use super::Ledger;
use crate::{Client, Error, Result};
use lockstep_primitives::{
    Word,
    batch::{Batch, BatchNumber},
    leaf::Chain,
    tree::{self, EMPTY_SUBTREE},
};

/// What the replay has shown of the proxy's start.
#[derive(Clone, Default)]
pub(super) struct Start {
    /// Whether the last batch applied is from before its own record.
    ahead: bool,
    unbacked: Option<BatchNumber>,
}

impl Ledger {
    /// The batch that the followed proxy started after, if its chain had leaves by then. No deposit backs those.
    pub fn unbacked(&self) -> Option<BatchNumber> {
        self.start.unbacked
    }

    /// Refuses this state as the start of a proxy that pins it whole, unless it holds nothing of that proxy's chain.
    pub fn check_start(&self, chain: Chain) -> Result<()> {
        if self.is_clear_of(chain) {
            return Ok(());
        }
        Err(Error::Refused(format!(
            "after batch {} the state already has leaves of chain index {chain}, which could drain a new proxy there: \
             use another index; and unless that one had a proxy before, the voters have lied",
            self.number
        )))
    }

    /// Applies every batch. Those from before the proxy existed come from the other chains.
    pub(super) async fn replay_whole(&mut self, client: &Client, chain: Chain, last: BatchNumber) -> Result<Word> {
        while self.number < last {
            let number = self.number + 1;
            let (source, batch) = recorded(client, chain, number).await?;
            if source == chain {
                self.judge_start(chain);
            }
            self.apply(number, &batch, |data, state| data.replay(state))?;
            self.start.ahead = source != chain;
        }
        self.judge_start(chain);
        Ok(tree::root(&self.state))
    }

    /// Whether a chain's subtree is untouched, and no other leaf names its assets.
    fn is_clear_of(&self, chain: Chain) -> bool {
        tree::subtree_root(&self.state, chain) == EMPTY_SUBTREE
            && self.state.leaves().all(|(_, leaf)| leaf.account.asset.chain != chain)
    }

    fn judge_start(&mut self, chain: Chain) {
        if std::mem::take(&mut self.start.ahead) && !self.is_clear_of(chain) {
            self.start.unbacked = Some(self.number);
        }
    }
}

/// A batch, and the chain whose record it is from.
async fn recorded(client: &Client, preferred: Chain, number: BatchNumber) -> Result<(Chain, Batch)> {
    if let Some(batch) = client.chain(preferred)?.recorded(number).await? {
        return Ok((preferred, batch));
    }
    let mut failure = Error::Unexpected(format!("no chain in the network file has recorded batch {number}"));
    for (&chain, proxy) in client.chains.iter().filter(|(chain, _)| **chain != preferred) {
        match proxy.recorded(number).await {
            Ok(Some(batch)) => return Ok((chain, batch)),
            Ok(None) => {}
            // A dead chain must not stand in the way of one that has the batch.
            Err(error) => failure = error,
        }
    }
    Err(failure)
}
