//! EVM chains, through alloy.

pub mod abi;
mod actions;
mod anchor;
mod calls;
mod chain;
mod delivery;
mod deploy;
mod endpoint;
mod fate;
mod fees;
mod fitness;
mod flight;
mod funds;
mod health;
mod history;
mod lineage;
mod links;
#[cfg(test)]
pub(crate) mod mock;
mod pace;
mod proxy;
mod queue;
mod record;
mod reply;
mod rewind;
mod sending;
mod settled;
mod status;
mod teller;
#[cfg(test)]
mod transport_tests;
mod v1;

pub use anchor::Anchor;
pub use chain::EvmChain;
pub use deploy::{Start, creation_code, proxy_code};
pub use endpoint::{Endpoint, Transaction};
pub use fees::Fees;
pub use fitness::{Flaw, Needs};
pub use proxy::EvmProxy;
pub(crate) use sending::Turn;
