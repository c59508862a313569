//! What to offer for gas. An endpoint's figures are advice: they never take an offer past its bounds.

use super::{Endpoint, EvmChain};
use crate::{Error, Fault, Result, native::Block, network::GasPrice};
use alloy::{
    eips::BlockNumberOrTag,
    primitives::{U64, U128},
    rpc::types::Header,
};
use serde::Deserialize;

/// The most tip that is offered on an endpoint's word alone. The chain burns only its true base fee, whatever we
/// offer, but a tip is paid in full.
const TRUSTED_TIP: u128 = 3 * GasPrice::GWEI;
/// The most tip that is ever offered, unless a tenth of the ceiling is more.
const MOST_TIP: u128 = 50 * GasPrice::GWEI;
/// The least tip of a raised offer, since doubling from one wei would take too long.
const LEAST_RAISED_TIP: u128 = GasPrice::GWEI / 1000;

/// An offer for each unit of gas, in wei.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fees {
    /// The most that is paid, with the tip.
    pub max_fee: u128,
    /// The most that the block's builder gets.
    pub tip: u128,
}

/// What one endpoint says of prices.
#[derive(Clone, Copy, Debug)]
pub(super) struct Market {
    pub base: u128,
    /// The tip of the cheaper transactions in recent blocks.
    pub tip: u128,
}

/// Why an offer is raised.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Because {
    /// The pools want more.
    Underpriced,
    /// It must outbid a transaction with the same nonce.
    Outbid,
    /// It is in a pool, and blocks leave it there.
    PassedOver,
}

impl Market {
    pub async fn at(endpoint: &Endpoint, head: &Header) -> Result<Self, Fault> {
        #[derive(Deserialize)]
        struct History {
            reward: Option<Vec<Vec<U128>>>,
        }
        let history: History =
            endpoint.request("eth_feeHistory", (U64::from(10), BlockNumberOrTag::Latest, [20])).await?;
        let mut tips: Vec<u128> = history.reward.into_iter().flatten().flatten().map(|tip| tip.to()).collect();
        tips.retain(|&tip| tip > 0);
        tips.sort_unstable();
        Ok(Self { base: base_fee(head), tip: tips.get(tips.len() / 2).copied().unwrap_or(1) })
    }

    async fn now(endpoint: Endpoint) -> Result<Self, Fault> {
        Self::at(&endpoint, &endpoint.header(Block::Latest).await?).await
    }

    /// A first offer, which leaves room for the base fee to double.
    fn offer(self, ceiling: u128) -> Result<Fees> {
        let tip = self.tip.min(TRUSTED_TIP);
        if self.base >= ceiling {
            return Err(Error::TooDear { price: self.base + tip, ceiling });
        }
        Ok(Fees { max_fee: (2 * self.base + tip).min(ceiling), tip: tip.min(ceiling - self.base) })
    }
}

impl Fees {
    /// What it would take to do better, at this base fee, and with the tip that an endpoint advises.
    pub(super) fn raised(self, because: Because, base: u128, advice: u128) -> Self {
        let (step, double) = (|x: u128| x.saturating_add(x / 4 + 1), self.tip.saturating_mul(2));
        let tip = match because {
            // The base fee has left it behind, and the tip is not to blame.
            _ if self.max_fee < base.saturating_add(self.tip) => step(self.tip),
            _ if advice >= step(self.tip) => advice.min(double.max(TRUSTED_TIP)),
            Because::Outbid => step(self.tip).max(LEAST_RAISED_TIP),
            Because::Underpriced | Because::PassedOver => double.max(LEAST_RAISED_TIP),
        };
        Self { max_fee: step(self.max_fee).max(tip.saturating_add(2 * base)), tip }
    }

    /// As much of it as a ceiling allows, and a sender who can pay `affordable`.
    pub(super) fn within(self, ceiling: u128, affordable: u128) -> Self {
        let max_fee = self.max_fee.min(ceiling).min(affordable);
        Self { max_fee, tip: self.tip.min(most_tip(ceiling)).min(max_fee) }
    }

    /// The least ceiling that allows all of it.
    pub(super) fn ceiling(self) -> u128 {
        self.max_fee.max(if self.tip > MOST_TIP { self.tip.saturating_mul(10) } else { 0 })
    }

    /// Whether a pool takes it in place of `old`. Clients ask for a tenth more of both.
    pub(super) fn replaces(self, old: Self) -> bool {
        let beats = |new: u128, old: u128| new > old.saturating_add(old / 10);
        beats(self.max_fee, old.max_fee) && beats(self.tip, old.tip)
    }
}

impl EvmChain {
    /// What the first attempt of a send would offer now, or [`Error::TooDear`].
    pub async fn going_fees(&self) -> Result<Fees> {
        Ok(self.first_offer(self.read(Market::now).await?).await?.1)
    }

    /// What a unit of gas costs now, but never more than a send would pay for it.
    pub(super) async fn gas_price(&self, endpoint: &Endpoint) -> Result<u128, Fault> {
        let (head, price) =
            tokio::try_join!(endpoint.header(Block::Latest), endpoint.request::<U128>("eth_gasPrice", ()))?;
        Ok(price.to::<u128>().min(base_fee(&head) + most_tip(self.ceiling)).min(self.ceiling))
    }

    /// The base fee, and the offer. One endpoint's word that gas is too dear does not stop a send.
    pub(super) async fn first_offer(&self, mut market: Market) -> Result<(u128, Fees)> {
        if market.offer(self.ceiling).is_err() {
            market = self.each(Market::now).await.into_iter().flatten().min_by_key(|x| x.base).unwrap_or(market);
        }
        Ok((market.base, market.offer(self.ceiling)?))
    }

    /// The base fee, and the tip that a node advises, which takes in its own floor. Zero for what is not told.
    pub(super) async fn advice(&self) -> (u128, u128) {
        let tip = self.read(|endpoint| async move { endpoint.request::<U128>("eth_maxPriorityFeePerGas", ()).await });
        let (head, tip) = tokio::join!(self.header(Block::Latest), tip);
        (head.map_or(0, |head| base_fee(&head)), tip.map_or(0, |tip| tip.to()))
    }
}

fn base_fee(head: &Header) -> u128 {
    head.base_fee_per_gas.unwrap_or_default().into()
}

fn most_tip(ceiling: u128) -> u128 {
    MOST_TIP.max(ceiling / 10)
}
