//! What to pay for a bundle (R10).

use super::{Fees, Token};
use crate::{
    Client, Result,
    native::{Block, Status},
};
use lockstep_primitives::{
    bundle::{Bundle, Step},
    fees::{self, Quote},
    leaf::{Asset, Chain},
    traffic::Traffic,
};

/// What a wallet offers for a bundle, margin included. An invocation pays all of it. A signed bundle pays only as
/// much of it as its batch lacks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fee {
    /// The chain in whose coin an invocation pays. A signed bundle pays in the aggregator's token.
    pub coin: Option<Chain>,
    /// With this it pays for a batch of its own.
    pub prompt: u128,
    /// With this it is taken, and waits for others to share a batch.
    pub economy: u128,
    /// The most seconds that it then waits.
    pub longest_wait: u32,
    /// Whether the aggregator gave a price. A runtime of version 1 gives none, and none is given for a failing bundle.
    pub quoted: bool,
}

impl Fee {
    /// `least` is what the proxy asks of any invocation.
    fn new(quote: Quote, least: u128) -> Self {
        let [prompt, economy] = [quote.alone, quote.least].map(|price| Quote::with_margin(price).max(least));
        Self { coin: quote.coin, prompt, economy, longest_wait: quote.longest_wait, quoted: true }
    }

    fn unquoted(coin: Option<Chain>, amount: u128) -> Self {
        Self { coin, prompt: amount, economy: amount, longest_wait: 0, quoted: false }
    }
}

impl Client {
    /// What a bundle costs now. An invocation with no quote pays the proxy's least fee.
    pub async fn fee(&self, bundle: &Bundle) -> Result<Fee> {
        let Some(&Step::Receive { asset: Asset { chain, .. }, .. }) = bundle.steps.first() else {
            return match self.aggregator.quote(bundle).await? {
                Some(quote) => Ok(Fee::new(quote, 0)),
                None => Ok(Fee::unquoted(None, self.fees(bundle).await?.most(bundle))),
            };
        };
        let quoted = tokio::try_join!(self.aggregator.quote(bundle), self.aggregator.traffic());
        let status = self.chain(chain)?.status(Block::Latest).await?;
        Ok(match quoted {
            Ok((Some(quote), Some(traffic))) => Fee::new(quote, coming_least_fee(&status, &traffic)),
            _ => Fee::unquoted(Some(chain), status.settings.min_fee),
        })
    }

    /// What [`Self::start`] offers for a bundle now.
    pub async fn fee_for(&self, bundle: &Bundle) -> Result<u128> {
        Ok(self.fee(bundle).await?.prompt)
    }

    /// What a fee is paid in: a chain's coin, or else the aggregator's token.
    pub async fn fee_token(&self, coin: Option<Chain>) -> Result<Token> {
        match coin {
            Some(chain) => self.token(Asset { chain, token: [0; 20] }).await,
            None => Ok(Token::of_aggregator()),
        }
    }
}

impl Fees {
    /// The most that a runtime of version 1 charges: any put may open a leaf.
    fn most(self, bundle: &Bundle) -> u128 {
        let puts = bundle.steps.iter().filter(|step| matches!(step, Step::Put { .. })).count();
        match self {
            Self::Invoked(_, fee) => fee,
            Self::Signed { slots, per_leaf } => slots.saturating_add(per_leaf.saturating_mul(puts as u128)),
        }
    }
}

/// The highest least fee that a proxy may ask by the time that a transaction is mined: batches on their way move it.
fn coming_least_fee(status: &Status, traffic: &Traffic) -> u128 {
    let chain = status.settings.chain;
    let coming = traffic.manifests.iter().filter(|(number, _)| *number > status.number);
    let sealed = coming.filter_map(|(_, manifest)| Some(manifest.leg(chain)?.fee));
    let certified = sealed.chain(traffic.chain(chain).map(|view| view.least_fee)).filter(|_| status.version > 1);
    certified.map(|fee| fees::least_fee(status.fee_floor, fee)).fold(status.settings.min_fee, u128::max)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::native::Settings;
    use lockstep_primitives::manifest::{Leg, Manifest};

    #[test]
    fn both_offers_have_a_margin_and_neither_is_below_the_proxys_least_fee() {
        let quote = Quote { coin: Some(0), least: 40, alone: 100, longest_wait: 30 };
        let offers = [0, 60, 200].map(|least| Fee::new(quote, least)).map(|fee| (fee.prompt, fee.economy));
        assert_eq!(offers, [(125, 50), (125, 60), (200, 200)]);
    }

    #[test]
    fn a_least_fee_that_is_on_its_way_is_paid_unless_the_proxy_ignores_it() {
        let settings = Settings { chain: 1, min_fee: 20, ..Settings::default() };
        let status = Status { version: 2, number: 4, fee_floor: 10, settings, ..Status::default() };
        let least = |status, number, chain, fee| {
            let manifest = Manifest(vec![Leg { chain, link: 0, fee, needs: 0 }].try_into().unwrap());
            let (manifests, sharing) = (vec![(number, manifest)], Default::default());
            coming_least_fee(
                status,
                &Traffic { delivered: 0, manifests, chains: Vec::new(), sharing, ..Traffic::default() },
            )
        };
        assert_eq!([15, 30, 9_999].map(|fee| least(&status, 5, 1, fee)), [20, 30, 2_560]);
        let old = Status { version: 1, ..status };
        assert_eq!([least(&status, 4, 1, 30), least(&status, 5, 0, 30), least(&old, 5, 1, 30)], [20; 3]);
    }
}
