//! What only a wallet asks of a chain.

use super::Token;
use crate::{Identity, Result};
use async_trait::async_trait;
use lockstep_primitives::{
    batch::BatchNumber,
    bundle::{Payload, SignedBundle},
    leaf::Address,
};
use std::collections::BTreeSet;

/// A proxy's chain, as a wallet sees it.
#[async_trait]
pub trait Teller: Send + Sync {
    /// What an address is, if the chain shows that funds paid to it are lost. `tokens` are those that are known there.
    async fn dead_end(&self, address: Address, tokens: &BTreeSet<Token>) -> Result<Option<&'static str>>;

    /// The chain's SS58 prefix, if it has one.
    async fn address_prefix(&self) -> Result<Option<u16>>;

    /// What an invocation takes besides its amount and its fee. An endpoint sees the bundle, so its signatures should
    /// be stand-ins.
    async fn overhead(&self, bundle: &SignedBundle, sender: &Identity) -> Result<Overhead>;

    /// The events of a batch that was settled in a final block, in order.
    async fn deeds(&self, number: BatchNumber) -> Result<Vec<Deed>>;
}

/// What a sender must hold besides a bundle's amount and fee.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Overhead {
    /// About the most that its transactions cost, in the coin.
    pub gas: u128,
    /// The coin that it cannot spend, such as the existential deposit.
    pub kept: u128,
    /// What the first to pay a token in gives of it, to open its custody account.
    pub endowment: u128,
    /// The least of that token that an account can hold, unless it holds none.
    pub minimum: u128,
}

/// An event of a batch, as far as it tells of payouts that failed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Deed {
    /// So much of a token became this address's claim.
    Deferred(Token, Address, u128),
    /// A failed call with this amount and payload got this id. It follows its claim. Version 1 has no such event.
    Retryable(u64, u128, Payload),
    /// A call to this target failed. It follows the two above.
    CallFailed(Address),
    /// Anything else.
    Other,
}
