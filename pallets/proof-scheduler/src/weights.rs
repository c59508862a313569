#![allow(missing_docs)]
//! TEMPORARY
use frame_support::weights::Weight;
pub trait WeightInfo {
    fn register() -> Weight;
    fn quit() -> Weight;
    fn submit_proof() -> Weight;
    fn authorize_proof() -> Weight;
    fn set_parameters() -> Weight;
    fn renew_leases(j: u32) -> Weight;
}
pub struct SubstrateWeight<T>(core::marker::PhantomData<T>);
impl WeightInfo for () {
    fn register() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn quit() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn submit_proof() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn authorize_proof() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn set_parameters() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn renew_leases(_j: u32) -> Weight {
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
    fn submit_proof() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn authorize_proof() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn set_parameters() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn renew_leases(_j: u32) -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
}
