//! Tokens and amounts, as the page shows them.

use crate::snapshot::Snapshot;
use alloy::primitives::{Address, U512};
use lockstep_client::{amount, native::Funds};
use lockstep_primitives::leaf::{Asset, Price};
use serde::Serialize;

const MAX_SYMBOL_CHARS: usize = 32;
/// The decimals of a rate, which is rounded down.
const RATE_DECIMALS: u8 = 8;

/// A token on one chain.
#[derive(Clone, Debug, Serialize)]
pub struct Label {
    chain: String,
    address: String,
    symbol: String,
    /// Whether the network file vouches for it. Any token can take another's symbol.
    listed: bool,
    /// Without them, amounts are in the smallest unit.
    decimals: Option<u8>,
}

impl Label {
    pub fn of(snapshot: &Snapshot, asset: Asset) -> Self {
        let custody = snapshot.chains.get(&asset.chain).and_then(|(_, custody)| custody.value.as_deref());
        let books = custody.and_then(|custody| custody.books.iter().find(|books| books.token == asset.token));
        let funds: Option<&Funds> = books.and_then(|books| books.funds.as_ref().ok());
        Self {
            chain: snapshot.name(asset.chain),
            address: Address::from(asset.token).to_string(),
            symbol: funds.map(|funds| printable(&funds.symbol)).unwrap_or_default(),
            listed: snapshot.network.listed(asset.chain).contains(&asset.token),
            decimals: funds.map(|funds| funds.decimals),
        }
    }

    pub fn amount(&self, units: u128) -> String {
        amount::format(units, self.decimals.unwrap_or(0))
    }

    /// How much of this token one whole `wanted` buys. `None` if that is too large or too small to write.
    pub fn rate(&self, price: Price, wanted: &Self) -> Option<String> {
        let power = |decimals: u8| U512::from(10).checked_pow(U512::from(decimals));
        let given = U512::from(price.give).checked_mul(power(wanted.decimals?)?)?.checked_mul(power(RATE_DECIMALS)?)?;
        let rate = given.checked_div(U512::from(price.per).checked_mul(power(self.decimals?)?)?)?;
        u128::try_from(rate).ok().filter(|&rate| rate > 0).map(|rate| amount::format(rate, RATE_DECIMALS))
    }
}

/// A symbol cut to length, without the characters that hide or reorder text.
fn printable(symbol: &str) -> String {
    let shown = |c: char| c.is_ascii_graphic() || c.escape_debug().len() == 1;
    let mut characters = symbol.chars().map(|c| if shown(c) { c } else { char::REPLACEMENT_CHARACTER });
    let mut text: String = characters.by_ref().take(MAX_SYMBOL_CHARS).collect();
    text.extend(characters.next().map(|_| '…'));
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    fn token(decimals: u8) -> Label {
        let text = String::new;
        Label { chain: text(), address: text(), symbol: text(), listed: true, decimals: Some(decimals) }
    }

    #[test]
    fn a_symbol_cannot_reorder_or_flood_the_page() {
        assert_eq!(printable("US\u{202e}D\n₮ \"x\""), "US\u{fffd}D\u{fffd}₮ \"x\"");
        assert_eq!(printable(&"x".repeat(10_000)), "x".repeat(32) + "…");
    }

    #[test]
    fn a_rate_is_in_whole_tokens_and_absurd_decimals_give_none() {
        let price = Price { give: 2_500_000, per: 10u128.pow(18) };
        assert_eq!(token(6).rate(price, &token(18)).as_deref(), Some("2.5"));
        assert_eq!(token(6).rate(price, &token(255)), None);
        assert_eq!(token(100).rate(price, &token(0)), None);
        assert_eq!(token(6).rate(Price::default(), &token(6)), None);
    }
}
