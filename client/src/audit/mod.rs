//! Rebuilding a chain's leaves from its own record, with no help from the aggregator (R6), and holding its proxy's
//! custody against them.

#[cfg(test)]
pub(crate) mod tests;
mod v1;

use crate::{
    Client, Error, Result,
    native::{Block, Funds, Status, Token},
};
use lockstep_primitives::{
    Word,
    batch::{Batch, BatchNumber},
    chunk::ChunkData,
    leaf::{Address, Chain},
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
    /// The proxy at that block.
    pub status: Status,
    /// The coin and the tokens that the network file names, and then others that the proxy owes.
    pub books: Vec<Books>,
    /// How many more tokens it owes.
    pub omitted: usize,
}

/// The state under one proxy's root: its chain's subtree if the proxy is partial, and else the whole.
#[derive(Clone, Default)]
pub struct Ledger {
    /// The state after batch `number`.
    pub state: MemoryStore,
    /// The last batch applied.
    pub number: BatchNumber,
    /// How a proxy that pins the whole state started.
    start: v1::Start,
}

impl Ledger {
    /// Catches up with a proxy's final block, and checks that the result is its pinned root.
    pub async fn follow(&mut self, client: &Client, chain: Chain) -> Result<Status> {
        let status = client.chain(chain)?.status(Block::Final).await?;
        self.reach(client, chain, &status).await.map(|()| status)
    }

    /// Rebuilds the state under the root that a proxy has pinned. Whoever serves the batches, they must lead there.
    /// For a partial proxy this asks no other chain.
    pub async fn reach(&mut self, client: &Client, chain: Chain, pinned: &Status) -> Result<()> {
        if pinned.number < self.number {
            *self = Self::default();
        }
        let root = match pinned.partial {
            true => self.replay_subtree(client, chain, pinned.number).await?,
            false => self.replay_whole(client, chain, pinned.number).await?,
        };
        if root != pinned.root {
            return Err(Error::Unexpected(format!(
                "the batches do not lead to the root that chain {chain} has pinned, or its endpoint has pruned some"
            )));
        }
        Ok(())
    }

    /// A partial proxy starts at the empty subtree, and settles every batch that changes it.
    async fn replay_subtree(&mut self, client: &Client, chain: Chain, last: BatchNumber) -> Result<Word> {
        let proxy = client.chain(chain)?;
        for number in proxy.settled_after(self.number).await?.into_iter().take_while(|&number| number <= last) {
            let missing = || Error::Unexpected(format!("chain {chain} does not show batch {number}, which it settled"));
            let batch = proxy.recorded(number).await?.ok_or_else(missing)?;
            self.apply(number, &batch, |data, state| data.replay_on(chain, state))?;
        }
        Ok(tree::subtree_root(&self.state, chain))
    }

    /// A batch that fails leaves the state of no use, so the ledger then starts afresh.
    fn apply(
        &mut self,
        number: BatchNumber,
        batch: &Batch,
        replay: impl Fn(ChunkData, &mut MemoryStore) -> Option<()>,
    ) -> Result<()> {
        let mut ledger = std::mem::take(self);
        let applied = batch.chunks.iter().try_for_each(|x| replay(ChunkData::from_words(&x.data)?, &mut ledger.state));
        applied.ok_or_else(|| Error::Unexpected(format!("the data of batch {number} does not lead to its root")))?;
        *self = Self { number, ..ledger };
        Ok(())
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
        let mut custody = Custody { status, books: Vec::new(), omitted: others.len().saturating_sub(max_unlisted) };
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
