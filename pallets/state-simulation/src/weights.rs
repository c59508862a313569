#![allow(missing_docs)]
//! TEMPORARY
use frame_support::weights::Weight;
pub trait WeightInfo {
    fn submit(s: u32) -> Weight;
    fn add_chain() -> Weight;
    fn set_paused() -> Weight;
    fn set_parameters() -> Weight;
    fn prune() -> Weight;
}
pub struct SubstrateWeight<T>(core::marker::PhantomData<T>);
impl WeightInfo for () {
    fn submit(_s: u32) -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn add_chain() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn set_paused() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn set_parameters() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn prune() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
}
impl<T> WeightInfo for SubstrateWeight<T> {
    fn submit(_s: u32) -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn add_chain() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn set_paused() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn set_parameters() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn prune() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
}
