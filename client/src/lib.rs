//! The library that apps, wallets and relayers use to reach a Lockstep network.
//!
//! [`Client`] joins a [`Network`] file's aggregator and native chains. Underneath, [`Aggregator`] speaks to the
//! parachain through subxt, and each proxy is a [`NativeChain`]. Start at [`wallet`] to move funds.

pub mod aggregator;
pub mod amount;
pub mod audit;
pub mod call;
mod client;
pub mod deploy;
mod error;
pub mod fault;
pub mod governance;
pub mod identity;
pub mod keystore;
pub mod native;
pub mod network;
pub mod node;
pub mod redact;
pub mod route;
mod stages;
pub mod text;
pub mod wallet;
pub mod worker;

pub use aggregator::Aggregator;
pub use call::Call;
pub use client::Client;
pub use error::{Error, Result};
pub use fault::{Fault, FaultKind};
pub use identity::Identity;
pub use lockstep_primitives as primitives;
pub use native::NativeChain;
pub use network::Network;
pub use stages::Stage;
