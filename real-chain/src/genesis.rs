//! The first block, under one fork's rules.

use crate::{Options, driver::now};
use anyhow::Result;
use clap::ValueEnum;
use ethrex_common::{
    U256,
    types::{ChainConfig, Genesis, GenesisAccount},
};
use ethrex_vm::system_contracts::{
    AMSTERDAM_REQUEST_PREDEPLOYS, DEPOSIT_CONTRACT_ADDRESS, HISTORY_STORAGE_ADDRESS, PRAGUE_SYSTEM_CONTRACTS,
};
use hex_literal::hex;

/// The contract that serves recent block hashes, as EIP-2935 gives it.
const BLOCK_HASHES: &[u8] = &hex!(
    "3373fffffffffffffffffffffffffffffffffffffffe14604657602036036042575f35600143038111604257611fff81430311604257"
    "611fff9006545f5260205ff35b5f5ffd5b5f35611fff60014303065500"
);

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Fork {
    /// Ethereum's rules today
    Osaka,
    /// The next fork's, which price new state by the byte (EIP-8037)
    Amsterdam,
}

pub fn genesis(options: &Options) -> Result<Genesis> {
    let config = ChainConfig {
        chain_id: options.chain_id,
        homestead_block: Some(0),
        eip150_block: Some(0),
        eip155_block: Some(0),
        eip158_block: Some(0),
        byzantium_block: Some(0),
        constantinople_block: Some(0),
        petersburg_block: Some(0),
        istanbul_block: Some(0),
        berlin_block: Some(0),
        london_block: Some(0),
        merge_netsplit_block: Some(0),
        terminal_total_difficulty: Some(0),
        terminal_total_difficulty_passed: true,
        shanghai_time: Some(0),
        cancun_time: Some(0),
        prague_time: Some(0),
        osaka_time: Some(0),
        amsterdam_time: (options.fork == Fork::Amsterdam).then_some(0),
        deposit_contract_address: DEPOSIT_CONTRACT_ADDRESS.address,
        ..Default::default()
    };
    let account = |code: &'static [u8], balance| GenesisAccount {
        code: code.into(),
        storage: Default::default(),
        balance,
        nonce: 0,
    };
    let funded = options.fund.iter().map(|&address| (address, account(&[], U256::exp10(24))));
    // A block is invalid unless the validators' request queues have code. With no validators, `STOP` will do.
    let queues = PRAGUE_SYSTEM_CONTRACTS.iter().chain(&AMSTERDAM_REQUEST_PREDEPLOYS);
    let system = queues.map(|queue| (queue.address, &[0][..])).chain([(HISTORY_STORAGE_ADDRESS.address, BLOCK_HASHES)]);
    let alloc = funded.chain(system.map(|(address, code)| (address, account(code, U256::zero())))).collect();
    Ok(Genesis { config, alloc, gas_limit: options.gas_limit, timestamp: now()? - 1, ..Default::default() })
}
