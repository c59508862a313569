//! Finding a transaction by its hash. Nodes keep no such index, so this walks back over the blocks that hold
//! invocations: the proxy's state at any block names the last of them.

use super::{PALLET, SubstrateProxy, TIMEOUT, wire};
use crate::{
    Result,
    native::{Block, Mined},
    node::Fault,
};
use codec::Decode;
use lockstep_primitives::word::Hash;
use sp_crypto_hashing::blake2_256;
use std::collections::{BTreeMap, btree_map::Entry};
use subxt::{
    PolkadotConfig,
    events::{Event, Phase},
};
use tokio::sync::Mutex;

/// How many such blocks are searched, and remembered.
const MAX_BLOCKS: usize = 1024;

/// The final blocks with invocations that were read, by height. A search that is cut short keeps what it has read.
#[derive(Default)]
pub struct Blocks(Mutex<BTreeMap<u64, Invoking>>);

struct Invoking {
    /// The last such block before it, or zero.
    previous: u64,
    time: u64,
    /// The queue indices of each transaction's invocations.
    transactions: BTreeMap<Hash, Vec<u64>>,
}

/// The queue index of the invocation that an event tells of.
pub fn invoked(event: &Event<'_, PolkadotConfig>) -> Option<u64> {
    let ours = (event.pallet_name(), event.event_name()) == (PALLET, "Invoked");
    u64::decode(&mut event.field_bytes()).ok().filter(|_| ours)
}

impl SubstrateProxy {
    pub(super) async fn find_transaction(&self, hash: Hash) -> Result<Option<Mined>> {
        let (mut height, mut blocks) = (self.state(Block::Final).await?.invoked_in, self.invoking.0.lock().await);
        while blocks.len() > MAX_BLOCKS {
            blocks.pop_first();
        }
        for _ in 0..MAX_BLOCKS {
            let block = match blocks.entry(height) {
                _ if height == 0 => break,
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(unread) => unread.insert(self.read_block(height).await?),
            };
            if let Some(invocations) = block.transactions.get(&hash) {
                return Ok(Some(Mined { time: block.time, invocations: invocations.clone() }));
            }
            height = block.previous;
        }
        Ok(None)
    }

    async fn read_block(&self, height: u64) -> Result<Invoking> {
        let hash = self.hash(height).await?;
        let transactions = self.node.each(TIMEOUT, |c| async move {
            let unknown = || Fault::missing(format!("block {height}"));
            let extrinsics = c.rpc.chain_get_block(Some(hash)).await?.ok_or_else(unknown)?.block.extrinsics;
            let mut transactions = BTreeMap::<_, Vec<_>>::new();
            for event in c.client.at_block(hash).await?.events().fetch().await?.iter() {
                let event = event?;
                if let (Phase::ApplyExtrinsic(place), Some(index)) = (event.phase(), invoked(&event)) {
                    let extrinsic = extrinsics.get(place as usize).ok_or_else(unknown)?;
                    transactions.entry(blake2_256(&extrinsic.0)).or_default().push(index);
                }
            }
            Ok(transactions)
        });
        let transactions = transactions.await?;
        let before: Option<wire::Status> = self.read("status", (), Block::Number(height - 1)).await?;
        let time = self.state(Block::Number(height)).await?.now;
        Ok(Invoking { previous: before.map_or(0, |status| status.invoked_in), time, transactions })
    }
}
