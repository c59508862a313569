//! Rebuilding the state from what the native chains recorded, with no help from the aggregator (R6), and holding
//! each proxy's custody against it.

use crate::{
    Client, Error, Result,
    native::{Block, Status, Token},
};
use lockstep_primitives::{
    batch::{Batch, BatchNumber},
    chunk::ChunkData,
    leaf::{Address, Chain},
    store::MemoryStore,
    tree,
};
use std::collections::BTreeMap;

/// What a proxy holds of one token, and what it owes.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Books {
    /// The proxy's balance.
    pub custody: u128,
    /// The sum of the leaves under its pinned root.
    pub leaves: u128,
    /// The amounts and fees in its queue.
    pub queued: u128,
    /// What recipients and producers can claim.
    pub claims: u128,
}

impl Books {
    /// All that the proxy owes.
    pub fn owed(&self) -> u128 {
        self.leaves.saturating_add(self.queued).saturating_add(self.claims)
    }
}

/// A state that follows the batches on the native chains.
#[derive(Clone, Default)]
pub struct Ledger {
    /// The state after batch `number`.
    pub state: MemoryStore,
    /// The last batch applied.
    pub number: BatchNumber,
}

impl Ledger {
    /// Catches up with a proxy's final block, and checks that the result is its pinned root. Batches from before
    /// that proxy existed come from the other chains.
    pub async fn follow(&mut self, client: &Client, chain: Chain) -> Result<Status> {
        let status = client.chain(chain)?.status(Block::Final).await?;
        if status.number < self.number {
            *self = Self::default();
        }
        while self.number < status.number {
            // Fetched first, so that an endpoint's failure does not cost the batches that are already applied.
            let batch = recorded(client, chain, self.number + 1).await?;
            let (number, mut state) = (self.number + 1, std::mem::take(self).state);
            let applied =
                batch.chunks.iter().try_for_each(|chunk| ChunkData::from_words(&chunk.data)?.replay(&mut state));
            applied
                .ok_or_else(|| Error::Unexpected(format!("the data of batch {number} does not lead to its root")))?;
            *self = Self { state, number };
        }
        if tree::root(&self.state) != status.root {
            return Err(Error::Unexpected(format!(
                "the batches do not lead to the root that chain {chain} has pinned"
            )));
        }
        Ok(status)
    }

    /// A proxy's books at a final block, for its native coin and for each token that it owes or the network names.
    pub async fn books(&mut self, client: &Client, chain: Chain) -> Result<BTreeMap<Token, Books>> {
        let (at, mut books) = self.debts(client, chain).await?;
        for (&token, books) in &mut books {
            let funds = client.chain(chain)?.funds(token, Address::default(), at).await?;
            (books.custody, books.claims) = (funds.custody, funds.claims);
        }
        Ok(books)
    }

    /// The part of [`Self::books`] that asks no token anything, `leaves` and `queued`, and the block that it is of.
    pub async fn debts(&mut self, client: &Client, chain: Chain) -> Result<(Block, BTreeMap<Token, Books>)> {
        let (proxy, status) = (client.chain(chain)?, self.follow(client, chain).await?);
        let at = Block::Number(status.block);
        let named = client.network.chain(chain)?.tokens.values().map(|&token| token.into());
        let mut books: BTreeMap<Token, Books> = named.chain([[0; 20]]).map(|token| (token, Books::default())).collect();
        let add = |sum: &mut u128, amount| *sum = sum.saturating_add(amount);
        for (index, leaf) in self.state.leaves().filter(|(_, leaf)| leaf.account.asset.chain == chain) {
            if !(status.frozen && proxy.exited(index, at).await?) {
                add(&mut books.entry(leaf.account.asset.token).or_default().leaves, leaf.balance);
            }
        }
        for index in status.consumed..status.length {
            if let Some(entry) = proxy.entry(index, at).await?.filter(|entry| !entry.returned) {
                add(&mut books.entry(entry.token).or_default().queued, entry.amount);
                add(&mut books.entry([0; 20]).or_default().queued, entry.fee);
            }
        }
        Ok((at, books))
    }
}

async fn recorded(client: &Client, preferred: Chain, number: BatchNumber) -> Result<Batch> {
    let others = client.network.chains.iter().map(|config| config.index).filter(|&index| index != preferred);
    for chain in [preferred].into_iter().chain(others) {
        if let Some(batch) = client.chain(chain)?.recorded(number).await? {
            return Ok(batch);
        }
    }
    Err(Error::Unexpected(format!("no chain in the network file has recorded batch {number}")))
}
