#![allow(missing_docs)]
//! TEMPORARY
use frame_support::weights::Weight;
pub trait WeightInfo {
    fn register() -> Weight;
    fn quit() -> Weight;
    fn withdraw() -> Weight;
    fn set_parameters() -> Weight;
}
pub struct SubstrateWeight<T>(core::marker::PhantomData<T>);
impl WeightInfo for () {
    fn register() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn quit() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn withdraw() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn set_parameters() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
}
impl<T> WeightInfo for SubstrateWeight<T> {
    fn register() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn quit() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn withdraw() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn set_parameters() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
}
