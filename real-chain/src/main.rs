//! A private chain on ethrex, an Ethereum client that shares no code with anvil. The pool, the block builder, the EVM
//! and the RPC methods are ethrex's own. This program stands in for the consensus client, and has no peers.

#![recursion_limit = "400"]

mod driver;
mod genesis;
mod receipts;
mod rpc;

use anyhow::Result;
use clap::Parser;
use ethrex_blockchain::{Blockchain, BlockchainOptions};
use ethrex_common::Address;
use ethrex_storage::{EngineType, Store};
use genesis::Fork;
use std::{net::Ipv4Addr, num::NonZeroUsize, sync::Arc};
use tokio::net::TcpListener;

/// Runs a private chain on ethrex, in memory and on loopback, with a block every second. It prints its URL.
#[derive(Parser)]
struct Options {
    /// Whose rules apply
    #[arg(long, value_enum, default_value = "osaka")]
    fork: Fork,
    #[arg(long, default_value_t = 31337)]
    chain_id: u64,
    /// The RPC port; 0 takes any that is free
    #[arg(long, default_value_t = 0)]
    port: u16,
    /// Addresses that start with a million coins
    #[arg(long, value_name = "ADDRESS", value_delimiter = ',')]
    fund: Vec<Address>,
    /// Each block's gas limit
    #[arg(long, default_value_t = 60_000_000)]
    gas_limit: u64,
    /// How many blocks `finalized` is behind the head
    #[arg(long, default_value_t = 2)]
    finality: u64,
    /// How many recent states to keep
    #[arg(long, default_value = "128")]
    states: NonZeroUsize,
}

#[tokio::main]
async fn main() -> Result<()> {
    let options = Options::parse();
    let mut store = Store::new("", EngineType::InMemory)?;
    store.add_initial_state(genesis::genesis(&options)?).await?;
    let chain = Arc::new(Blockchain::new(store, BlockchainOptions::default()));
    chain.set_synced();
    // With a block made, every tag has a meaning from the first request on.
    driver::extend(&chain, &options).await?;

    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, options.port)).await?;
    println!("http://{}", listener.local_addr()?);
    tokio::try_join!(rpc::serve(listener, chain.clone(), options.gas_limit), driver::run(&chain, &options))?;
    Ok(())
}
