//! Circuit keys, the Groth16 prover and its HTTP service.
//!
//! [`Keys`] is the way in: it makes, finds and proves under key sets. [`serve`] puts it behind HTTP. Below them,
//! [`Matrices`], [`generate`] and [`Prover`] work on any bellman circuit, and give the keys and proofs that the
//! `groth16` crate would. [`ceremony`] makes the keys that a live network needs.

mod assignment;
pub mod ceremony;
mod curve;
mod distinct;
mod domain;
mod encoding;
mod error;
mod keys;
mod lanes;
mod matrices;
mod prover;
mod raw;
pub mod service;
mod setup;

pub use encoding::encode_proof;
pub use error::Error;
pub use keys::{Keys, devnet_sizes};
pub use lanes::Engine;
pub use matrices::Matrices;
pub use prover::{Blinding, Prover};
pub use service::{Service, ServiceConfig, serve};
pub use setup::{ToxicWaste, generate};

/// A proving key, with its verifying key, as bellman has it.
pub type Parameters = groth16::Parameters<blstrs::Bls12>;
