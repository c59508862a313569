//! Rebuilding the state from what the native chains recorded, with no help from the aggregator (R6), and holding
//! each proxy's custody against it.

#[cfg(test)]
mod tests;

use crate::{
    Client, Error, Result,
    native::{Block, Funds, Status, Token},
};
use lockstep_primitives::{
    batch::{Batch, BatchNumber},
    chunk::ChunkData,
    leaf::{Address, Chain, LeafIndex, POSITION_BITS},
    store::MemoryStore,
    tree,
};
use std::collections::{BTreeMap, BTreeSet};

/// What a proxy holds of one token, and what it owes.
#[derive(Debug)]
pub struct Books {
    /// The token.
    pub token: Token,
    /// The sum of the leaves under its pinned root.
    pub leaves: u128,
    /// The amounts and fees in its queue.
    pub queued: u128,
    /// Its balance and its claims. Anyone can pay in a token that reverts, and that must not hide the others.
    pub funds: Result<Funds>,
}

impl Books {
    /// The proxy's balance, if the token tells it.
    pub fn held(&self) -> Option<u128> {
        self.funds.as_ref().ok().map(|funds| funds.custody)
    }

    /// All that the proxy owes. Claims are left out if the token cannot be read.
    pub fn owed(&self) -> u128 {
        let claims = self.funds.as_ref().map_or(0, |funds| funds.claims);
        self.leaves.saturating_add(self.queued).saturating_add(claims)
    }

    /// Whether the proxy is known to hold less than it owes.
    pub fn is_short(&self) -> bool {
        self.held().is_some_and(|held| held < self.owed())
    }
}

/// A proxy's tokens, at a final block.
#[derive(Debug)]
pub struct Custody {
    /// The coin and the tokens that the network file names, and then others that the proxy owes.
    pub books: Vec<Books>,
    /// How many more tokens it owes.
    pub omitted: usize,
}

/// A state that follows the batches on the native chains.
#[derive(Clone, Default)]
pub struct Ledger {
    /// The state after batch `number`.
    pub state: MemoryStore,
    /// The last batch applied.
    pub number: BatchNumber,
    /// The batch that the followed proxy started after, if its chain had leaves by then. No deposit backs those.
    pub unbacked: Option<BatchNumber>,
    /// Whether the last batch applied is from before that proxy's own record.
    before_start: bool,
}

impl Ledger {
    /// Catches up with a proxy's final block, and checks that the result is its pinned root. Batches from before
    /// that proxy existed come from the other chains.
    pub async fn follow(&mut self, client: &Client, chain: Chain) -> Result<Status> {
        let status = client.chain(chain)?.status(Block::Final).await?;
        self.reach(client, chain, &status).await.map(|()| status)
    }

    /// Rebuilds the state under the root that a proxy has pinned. Whoever serves the batches, they must lead there.
    pub async fn reach(&mut self, client: &Client, chain: Chain, pinned: &Status) -> Result<()> {
        if pinned.number < self.number {
            *self = Self::default();
        }
        while self.number < pinned.number {
            // Fetched first, so that an endpoint's failure does not cost the batches that are already applied.
            let (source, batch) = recorded(client, chain, self.number + 1).await?;
            if source == chain {
                self.judge_start(chain);
            }
            let Self { mut state, number, unbacked, .. } = std::mem::take(self);
            let number = number + 1;
            let applied =
                batch.chunks.iter().try_for_each(|chunk| ChunkData::from_words(&chunk.data)?.replay(&mut state));
            applied
                .ok_or_else(|| Error::Unexpected(format!("the data of batch {number} does not lead to its root")))?;
            *self = Self { state, number, unbacked, before_start: source != chain };
        }
        if tree::root(&self.state) != pinned.root {
            return Err(Error::Unexpected(format!(
                "the batches do not lead to the root that chain {chain} has pinned"
            )));
        }
        self.judge_start(chain);
        Ok(())
    }

    /// Whether the state holds nothing of a chain: its subtree is untouched, and no other leaf names its assets.
    pub fn is_clear_of(&self, chain: Chain) -> bool {
        let subtree = |state| tree::path(state, LeafIndex::from(chain) << POSITION_BITS)[POSITION_BITS / 2 - 1];
        subtree(&self.state) == subtree(&MemoryStore::default())
            && self.state.leaves().all(|(_, leaf)| leaf.account.asset.chain != chain)
    }

    /// Refuses this state as the start of a chain's proxy, unless it holds nothing of that chain. Only a proxy can
    /// refuse an invented deposit, so until it exists, lying voters can credit its leaves with what they like.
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

    fn judge_start(&mut self, chain: Chain) {
        if std::mem::take(&mut self.before_start) && !self.is_clear_of(chain) {
            self.unbacked = Some(self.number);
        }
    }

    /// A proxy's books, with at most so many tokens that the network file does not name.
    pub async fn custody(&mut self, client: &Client, chain: Chain, max_unlisted: usize) -> Result<Custody> {
        let (proxy, status) = (client.chain(chain)?, self.follow(client, chain).await?);
        let (at, listed) = (Block::Number(status.block), client.network.listed(chain));
        let (mut leaves, mut queued) = (Sums::default(), Sums::default());
        for (index, leaf) in self.state.leaves().filter(|(_, leaf)| leaf.account.asset.chain == chain) {
            if !(status.frozen && proxy.exited(index, at).await?) {
                leaves.add(leaf.account.asset.token, leaf.balance);
            }
        }
        for index in status.consumed..status.length {
            if let Some(entry) = proxy.entry(index, at).await?.filter(|entry| !entry.returned) {
                queued.add(entry.token, entry.amount);
                queued.add(Token::default(), entry.fee);
            }
        }

        let others: BTreeSet<_> = leaves.0.keys().chain(queued.0.keys()).filter(|x| !listed.contains(*x)).collect();
        let mut custody = Custody { books: Vec::new(), omitted: others.len().saturating_sub(max_unlisted) };
        for &token in listed.iter().chain(others.into_iter().take(max_unlisted)) {
            let funds = match proxy.funds(token, Address::default(), at).await {
                // An unlisted token can bring about a time-out by itself.
                Err(error @ Error::Unreachable { .. }) if listed.contains(&token) => return Err(error),
                other => other,
            };
            custody.books.push(Books { token, leaves: leaves.of(token), queued: queued.of(token), funds });
        }
        Ok(custody)
    }
}

/// An amount for each token.
#[derive(Default)]
struct Sums(BTreeMap<Token, u128>);

impl Sums {
    fn add(&mut self, token: Token, amount: u128) {
        self.0.insert(token, self.of(token).saturating_add(amount));
    }

    fn of(&self, token: Token) -> u128 {
        self.0.get(&token).copied().unwrap_or(0)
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
