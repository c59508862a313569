//! What a consensus client would do: ask for a block, import it, and say which is final.

use crate::{Options, genesis::Fork};
use anyhow::{Context, Result};
use ethrex_blockchain::{
    Blockchain,
    fork_choice::apply_fork_choice,
    payload::{BuildPayloadArgs, create_payload},
};
use ethrex_common::{Address, H256, types::ELASTICITY_MULTIPLIER};
use std::{
    sync::atomic::{AtomicU64, Ordering},
    time::{Duration, SystemTime, UNIX_EPOCH},
};
use tokio::time::MissedTickBehavior;

/// How many seconds the chain's clock is ahead of the machine's.
static AHEAD: AtomicU64 = AtomicU64::new(0);

/// The chain's Unix time.
pub fn now() -> Result<u64> {
    Ok(SystemTime::now().duration_since(UNIX_EPOCH)?.as_secs() + AHEAD.load(Ordering::Relaxed))
}

/// Lets time pass at once, so that a test need not wait for a freeze.
pub fn skip(seconds: u32) {
    AHEAD.fetch_add(seconds.into(), Ordering::Relaxed);
}

/// Makes a block every second.
pub async fn run(chain: &Blockchain, options: &Options) -> Result<()> {
    let mut slots = tokio::time::interval(Duration::from_secs(1));
    slots.set_missed_tick_behavior(MissedTickBehavior::Skip);
    loop {
        slots.tick().await;
        extend(chain, options).await?;
    }
}

/// Builds a block from the pool, and imports it with every check, as if a peer had sent it.
pub async fn extend(chain: &Blockchain, options: &Options) -> Result<()> {
    let store = chain.store();
    let parent = store.get_block_header(store.get_latest_block_number().await?)?.context("the head is gone")?;
    let number = parent.number + 1;
    let arguments = BuildPayloadArgs {
        parent: parent.hash(),
        timestamp: now()?.max(parent.timestamp + 1),
        fee_recipient: Address::repeat_byte(0xfe),
        random: parent.hash(),
        withdrawals: Some(Vec::new()),
        beacon_root: Some(H256::zero()),
        slot_number: (options.fork == Fork::Amsterdam).then_some(number),
        // Only a payload's id depends on this, and none is used.
        version: 0,
        elasticity_multiplier: ELASTICITY_MULTIPLIER,
        gas_ceil: options.gas_limit,
    };
    let block = chain.build_payload(create_payload(&arguments, store, Default::default())?)?.payload;
    // Left to itself, the store in memory would keep 10,000 states, where the one on disk keeps 128.
    chain.add_block_pipeline_bounded(block.clone(), None, options.states.get())?;
    let finalized = match options.finality {
        0 => block.hash(),
        lag => store.get_canonical_block_hash(number.saturating_sub(lag)).await?.context("an ancestor is gone")?,
    };
    apply_fork_choice(store, block.hash(), finalized, finalized, None).await?;
    Ok(chain.remove_block_transactions_from_pool(&block)?)
}
