//! Finding the offer that gives the most.

use super::Token;
use crate::{Client, Error, Result};
use lockstep_primitives::{
    api::OfferView,
    bundle::Step,
    leaf::{Asset, LeafIndex, Price},
};
use std::cmp::Reverse;

/// Basis points in the whole.
const WHOLE: u128 = 10_000;

/// What one offer gives for an amount.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Quote {
    /// The leaf that holds the offer.
    pub leaf: LeafIndex,
    /// What it sells.
    pub asset: Asset,
    /// Its price.
    pub price: Price,
    /// What it gives now.
    pub output: u128,
    /// The least to accept.
    pub min_output: u128,
}

impl Quote {
    /// The best of the offers that can fill the whole amount. `slippage` is in basis points.
    pub fn best(offers: &[OfferView], from: Asset, amount: u128, slippage: u16) -> Option<Self> {
        let slippage = u128::from(slippage).min(WHOLE);
        let quote = |OfferView { index, leaf, .. }: &OfferView| {
            let output =
                leaf.offer.price.output(amount).filter(|x| (1..=leaf.offer.limit.min(leaf.balance)).contains(x))?;
            let min_output = output - Price { give: slippage, per: WHOLE }.output(output)?;
            Some(Self { leaf: *index, asset: leaf.account.asset, price: leaf.offer.price, output, min_output })
        };
        offers.iter().filter(|offer| offer.wants == from).filter_map(quote).max_by_key(|x| (x.output, Reverse(x.leaf)))
    }

    /// The step that takes this quote.
    pub fn step(&self) -> Step {
        Step::Trade { leaf: self.leaf, asset: self.asset, min_output: self.min_output }
    }
}

impl Client {
    /// The most of `to` that one offer gives for an amount of `from`. `slippage` is in basis points.
    pub async fn quote(&self, from: &Token, amount: u128, to: &Token, slippage: u16) -> Result<Quote> {
        let offers = self.aggregator.offers(to.asset).await?;
        Quote::best(&offers, from.asset, amount, slippage).ok_or_else(|| {
            let sizes = offers.iter().filter(|x| x.wants == from.asset).map(|x| x.leaf.offer.limit.min(x.leaf.balance));
            Error::Refused(match sizes.max() {
                Some(most) => {
                    format!("no offer can fill {}; the largest has {} left", from.show(amount), to.show(most))
                }
                None => format!("nobody offers {} for {}", to.name, from.name),
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use lockstep_primitives::leaf::{Leaf, Offer};

    #[test]
    fn the_best_offer_is_one_that_can_fill_the_trade() {
        let (from, other) = (Asset::default(), Asset { chain: 1, token: [0; 20] });
        let offer = |index, give, limit, balance, wants| {
            let offer = Offer { limit, price: Price { give, per: 1 }, credit: 0 };
            OfferView { index, leaf: Leaf { balance, offer, ..Leaf::default() }, wants }
        };
        let offers = [
            offer(0, 2, 9_999, 9_999, from),
            offer(1, 3, 9_999, 9_999, from),
            offer(2, 4, 399, 9_999, from),
            offer(3, 5, 9_999, 499, from),
            offer(4, 6, 9_999, 9_999, other),
        ];
        let quote = Quote::best(&offers, from, 100, 50).unwrap();
        assert_eq!((quote.leaf, quote.output, quote.min_output), (1, 300, 299));
        assert_eq!(Quote::best(&offers, from, 5_000, 0), None);
    }
}
