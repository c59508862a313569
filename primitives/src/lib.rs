//! What every part of Lockstep agrees on: the hash, the signature, the tree, bundles, the state machine,
//! the wire formats and the Groth16 verifier. `docs/formats.md` specifies the encodings.

#![cfg_attr(not(feature = "std"), no_std)]

extern crate alloc;

pub mod api;
pub mod batch;
pub mod bundle;
pub mod chunk;
pub mod effect;
pub mod fees;
pub mod groth16;
pub mod invocation;
pub mod job;
pub mod keys;
pub mod leaf;
pub mod machine;
pub mod manifest;
pub mod message;
#[cfg(any(target_arch = "wasm32", test))]
mod narrow;
pub mod poseidon;
mod recipient;
pub mod safeguards;
pub mod signature;
pub mod store;
#[cfg(feature = "testing")]
pub mod testing;
pub mod timing;
pub mod traffic;
pub mod trails;
#[cfg(feature = "trapdoor")]
pub mod trapdoor;
pub mod tree;
pub mod trial;
pub mod voters;
pub mod word;

pub use bounded_collections::{BoundedVec, ConstU32};
pub use word::Word;

/// Derives the SCALE traits, and the usual ones, that a type needs to sit in a call or in storage.
macro_rules! wire {
    ($($item:item)*) => {$(
        #[derive(Clone, Debug, PartialEq, Eq)]
        #[derive(codec::Encode, codec::Decode, codec::DecodeWithMemTracking, codec::MaxEncodedLen, scale_info::TypeInfo)]
        $item
    )*};
}

/// Like `wire`, for types without a size bound, which travel only over RPC or HTTP.
macro_rules! view {
    ($($item:item)*) => {$(
        #[derive(Clone, Debug, PartialEq, Eq, codec::Encode, codec::Decode, scale_info::TypeInfo)]
        $item
    )*};
}

pub(crate) use {view, wire};
