//! The pieces that the circuits are built from.

mod builder;
pub mod curve;
mod ladder;
pub mod leaf;
pub mod merkle;
mod num;
pub mod poseidon;
mod range;
pub mod signature;

pub use builder::{Builder, System};
pub use num::Num;
