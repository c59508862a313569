#![allow(missing_docs)]
//! TEMPORARY
use frame_support::weights::Weight;
pub trait WeightInfo {
    fn declare() -> Weight;
    fn cast_ticket() -> Weight;
    fn authorize_ticket() -> Weight;
    fn attest() -> Weight;
    fn admit(n: u32) -> Weight;
    fn seal() -> Weight;
    fn sign() -> Weight;
    fn acknowledge() -> Weight;
    fn report_equivocation() -> Weight;
    fn announce_keys() -> Weight;
    fn set_parameters() -> Weight;
    fn housekeeping() -> Weight;
    fn reward() -> Weight;
    fn chunk_inputs() -> Weight;
    fn proved() -> Weight;
}
pub struct SubstrateWeight<T>(core::marker::PhantomData<T>);
impl WeightInfo for () {
    fn declare() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn cast_ticket() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn authorize_ticket() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn attest() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn admit(_n: u32) -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn seal() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn sign() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn acknowledge() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn report_equivocation() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn announce_keys() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn set_parameters() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn housekeeping() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn reward() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn chunk_inputs() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn proved() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
}
impl<T> WeightInfo for SubstrateWeight<T> {
    fn declare() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn cast_ticket() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn authorize_ticket() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn attest() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn admit(_n: u32) -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn seal() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn sign() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn acknowledge() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn report_equivocation() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn announce_keys() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn set_parameters() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn housekeeping() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn reward() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn chunk_inputs() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
    fn proved() -> Weight {
        Weight::from_parts(10_000_000_000, 50_000)
    }
}
