//! The pallet's weights.
//!
//! These are estimates, not measurements: the benchmarks have not been run to produce this file.

#![allow(missing_docs)]

use core::marker::PhantomData;
use frame_support::weights::Weight;

pub trait WeightInfo {
    fn initialize() -> Weight;
    fn invoke() -> Weight;
    fn lock() -> Weight;
    fn revoke() -> Weight;
    fn finalize(c: u32, w: u32) -> Weight;
    fn consume_entry() -> Weight;
    fn payout() -> Weight;
    fn skip() -> Weight;
    fn announce_keys() -> Weight;
    fn claim() -> Weight;
    fn freeze() -> Weight;
    fn exit() -> Weight;
    fn endow() -> Weight;
}

pub struct SubstrateWeight<T>(PhantomData<T>);

impl<T> WeightInfo for SubstrateWeight<T> {
    fn initialize() -> Weight {
        Weight::from_parts(400_000_000_000, 25_000)
    }
    fn invoke() -> Weight {
        Weight::from_parts(3_000_000_000, 40_000)
    }
    fn lock() -> Weight {
        Weight::from_parts(1_000_000_000, 10_000)
    }
    fn revoke() -> Weight {
        Weight::from_parts(3_000_000_000, 40_000)
    }
    fn finalize(c: u32, w: u32) -> Weight {
        Weight::from_parts(150_000_000_000, 40_000)
            .saturating_add(Weight::from_parts(35_000_000_000, 0).saturating_mul(c.into()))
            .saturating_add(Weight::from_parts(20_000_000, 0).saturating_mul(w.into()))
    }
    fn consume_entry() -> Weight {
        Weight::from_parts(200_000_000, 3_000)
    }
    fn payout() -> Weight {
        Weight::from_parts(800_000_000, 20_000)
    }
    fn skip() -> Weight {
        Weight::from_parts(150_000_000_000, 20_000)
    }
    fn announce_keys() -> Weight {
        Weight::from_parts(550_000_000_000, 30_000)
    }
    fn claim() -> Weight {
        Weight::from_parts(1_000_000_000, 25_000)
    }
    fn freeze() -> Weight {
        Weight::from_parts(500_000_000, 10_000)
    }
    fn exit() -> Weight {
        Weight::from_parts(200_000_000_000, 40_000)
    }
    fn endow() -> Weight {
        Weight::from_parts(1_000_000_000, 20_000)
    }
}
