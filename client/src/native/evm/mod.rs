//! EVM chains, through alloy.

pub mod abi;
mod chain;
mod delivery;
mod deploy;
mod history;
mod proxy;
mod sending;
mod v1;

pub use chain::EvmChain;
pub use deploy::{Start, creation_code};
pub use proxy::EvmProxy;
