//! EVM chains, through alloy.

pub mod abi;
mod chain;
mod status;
mod rewind;
mod queue;
mod lineage;
mod funds;
mod calls;
mod anchor;
mod actions;
mod delivery;
mod deploy;
mod endpoint;
mod fitness;
mod fate;
mod fees;
mod flight;
mod health;
mod history;
mod links;
#[cfg(test)]
pub(crate) mod mock;
mod pace;
mod proxy;
mod record;
mod reply;
mod sending;
mod settled;
mod teller;
#[cfg(test)]
mod transport_tests;
mod v1;

pub use anchor::Anchor;
pub use chain::EvmChain;
pub use deploy::{Start, creation_code, proxy_code};
pub use endpoint::{Endpoint, Transaction};
pub use fitness::{Flaw, Needs};
pub use fees::Fees;
pub(crate) use sending::Turn;
pub use proxy::EvmProxy;
