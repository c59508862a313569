//! Holding a proxy's custody against what it owes.

use super::{Ledger, Options};
use crate::{
    Client, Error, Result,
    fault::FaultKind,
    native::{Block, Funds, Status, Token},
};
use futures::future::try_join_all;
use lockstep_primitives::leaf::{Address, Chain};
use std::collections::{BTreeMap, BTreeSet};

/// How many leaves a frozen proxy is asked about at once.
const PARALLEL_READS: usize = 16;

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

/// A proxy's tokens, at a final block, or at the latest if no endpoint has kept a final block's state.
#[derive(Debug)]
pub struct Custody {
    /// The proxy at that block.
    pub status: Status,
    /// The coin and the tokens that the network file names, and then others that the proxy owes.
    pub books: Vec<Books>,
    /// How many more tokens it owes.
    pub omitted: usize,
}

impl Ledger {
    /// A proxy's books, with at most so many tokens that the network file does not name.
    pub async fn custody(&mut self, client: &Client, chain: Chain, max_unlisted: usize) -> Result<Custody> {
        let status = self.follow(client, chain).await?;
        match self.books(client, chain, status, max_unlisted).await {
            Err(Error::Unreachable { cause, .. }) if cause.kind == FaultKind::Pruned => {
                // The newest batches may yet be reorganised away, so they go into a copy that leaves no checkpoint.
                let mut copy = Self { options: Options::default(), ..self.clone() };
                let latest = client.chain(chain)?.status(Block::Latest).await?;
                copy.reach(client, chain, &latest).await?;
                copy.books(client, chain, latest, max_unlisted).await
            }
            other => other,
        }
    }

    async fn books(&self, client: &Client, chain: Chain, status: Status, max_unlisted: usize) -> Result<Custody> {
        let proxy = client.chain(chain)?;
        let (at, listed) = (Block::Number(status.block), client.network.listed(chain));
        let (mut leaves, mut queued) = (Sums::default(), Sums::default());
        let own: Vec<_> = self.state.leaves().filter(|(_, x)| x.account.asset.chain == chain).collect();
        for some in own.chunks(PARALLEL_READS) {
            let paid = |index| async move { Ok::<_, Error>(status.frozen && proxy.exited(index, at).await?) };
            let paid = try_join_all(some.iter().map(|&(index, _)| paid(index))).await?;
            for ((_, leaf), _) in some.iter().zip(paid).filter(|(_, paid)| !paid) {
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
