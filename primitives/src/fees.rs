//! What things cost (R10). Gas is the unit on every kind of chain, and value is in the aggregator's token.

use crate::{leaf::Chain, view, wire};
use primitive_types::U256;

/// The gas allowed for each part of a batch, apart from its bytes. `docs/performance.md` has what each takes.
pub mod gas {
    /// A batch of one chunk, in a transaction of its own.
    pub const BATCH: u32 = 450_000;
    /// A further batch of one chunk in that transaction, settled or only recorded.
    pub const FURTHER_BATCH: u32 = 200_000;
    /// A further chunk.
    pub const CHUNK: u32 = 75_000;
    /// Consuming an entry of the queue.
    pub const ENTRY: u32 = 45_000;
    /// Locking it.
    pub const LOCK: u32 = 60_000;
    /// A payout or a refund, which a token or a recipient can make fail at the last moment.
    pub const PAYOUT: u32 = 175_000;
    /// A call.
    pub const CALL: u32 = 750_000;
}

/// A rate values so many of a coin's smallest units.
pub const RATE_UNITS: u128 = 1_000_000_000_000_000_000;
/// A certified fee can raise a proxy's least fee to so many times its floor, and no further. Otherwise lying voters
/// could price the way out (R7).
pub const MAX_FEE_FACTOR: u128 = 256;

wire! {
    /// What a voter sees on a chain, or what a quorum does.
    #[derive(Copy, Default)]
    pub struct Tariff {
        /// What a unit of gas costs, in the coin's smallest unit.
        pub gas_price: u128,
        /// Whether the proxy pins its subtree alone, and so takes only the batches that touch it.
        pub partial: bool,
    }

    /// What governance says of a chain. With the default its gas counts for nothing, and its invocations are free.
    #[derive(Copy, Default, serde::Serialize, serde::Deserialize)]
    #[serde(rename_all = "camelCase", deny_unknown_fields)]
    pub struct Rate {
        /// The value of [`RATE_UNITS`] of its coin's smallest unit.
        pub value: u128,
        /// The gas that a byte of a batch counts for. On a rollup it includes the cost of publishing the byte.
        pub byte_gas: u32,
        /// The most value a day that the pot adds to plain deposits and transfers that pay too little.
        pub subsidy: u128,
    }

    /// How the fixed cost of a batch is shared.
    #[derive(Copy, Default, serde::Serialize, serde::Deserialize)]
    #[serde(rename_all = "camelCase", deny_unknown_fields)]
    pub struct Sharing {
        /// What a batch costs besides gas. It pays the rewards.
        pub batch_fee: u128,
        /// The share of a batch's fixed cost that every bundle pays, in thousandths.
        pub least_share: u16,
        /// The most seconds that bundles wait for others to share a batch with.
        pub longest_wait: u32,
    }
}

view! {
    /// A bundle's price now.
    #[derive(Copy)]
    pub struct Quote {
        /// The chain in whose coin an invocation pays. A signed bundle pays in the aggregator's token.
        pub coin: Option<Chain>,
        /// With less than this it is refused, or refunded.
        pub least: u128,
        /// With this it pays for a batch of its own. It then waits only if cheaper bundles touch other chains.
        pub alone: u128,
        /// The most seconds that it waits otherwise.
        pub longest_wait: u32,
    }
}

impl Rate {
    /// The value of so much coin, rounded down.
    pub fn value_of(&self, coin: u128) -> u128 {
        saturate(U256::from(coin) * U256::from(self.value) / U256::from(RATE_UNITS))
    }

    /// The least coin that has this value; 0 if the chain has no rate.
    pub fn coin_for(&self, value: u128) -> u128 {
        let rounded_up = U256::from(value) * U256::from(RATE_UNITS) + U256::from(self.value.saturating_sub(1));
        rounded_up.checked_div(self.value.into()).map_or(0, saturate)
    }
}

impl Quote {
    /// What a wallet offers for a price, so that a rise of up to a quarter on the way changes nothing.
    pub fn with_margin(price: u128) -> u128 {
        price.saturating_add(price / 4)
    }
}

/// The least fee that a proxy with this floor asks, once a batch has certified a fee.
pub fn least_fee(floor: u128, certified: u128) -> u128 {
    certified.clamp(floor, floor.saturating_mul(MAX_FEE_FACTOR))
}

fn saturate(value: U256) -> u128 {
    value.try_into().unwrap_or(u128::MAX)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quoted_amount_of_coin_is_always_enough_and_one_less_is_not() {
        for value in [1, 7, RATE_UNITS, 3 * RATE_UNITS + 1, 1 << 100] {
            let rate = Rate { value, ..Rate::default() };
            for price in [1, 999, 1 << 60] {
                let coin = rate.coin_for(price);
                assert!(rate.value_of(coin) >= price && rate.value_of(coin - 1) < price, "{price} at {value}");
            }
        }
        let dear = Rate { value: u128::MAX, ..Rate::default() };
        assert_eq!((dear.value_of(u128::MAX), Rate::default().coin_for(5)), (u128::MAX, 0));
    }

    #[test]
    fn a_certified_fee_stays_between_the_floor_and_its_cap() {
        assert_eq!([0, 11, u128::MAX].map(|certified| least_fee(10, certified)), [10, 11, 2_560]);
    }
}
