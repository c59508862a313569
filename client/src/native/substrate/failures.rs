//! Finding a batch's failed calls, among the events of its block.

use super::{PALLET, SubstrateProxy, TIMEOUT};
use crate::{
    Result,
    native::{Block, FailedCall},
};
use codec::Decode;
use lockstep_primitives::batch::BatchNumber;

impl SubstrateProxy {
    pub(super) async fn read_failed_calls(&self, number: BatchNumber) -> Result<Vec<FailedCall>> {
        let Some(block) = self.block_of(number).await? else { return Ok(Vec::new()) };
        let hash = self.hash(block).await?;
        let search = self.node.with(TIMEOUT, |c| async move {
            let (events, mut calls) = (c.client.at_block(hash).await?.events().fetch().await?, Vec::new());
            for event in events.iter() {
                let event = event?;
                if (event.pallet_name(), event.event_name()) == (PALLET, "Retryable") {
                    let (id, token, target, amount) = Decode::decode(&mut event.field_bytes())?;
                    calls.push(FailedCall { id, token, target, amount });
                }
            }
            Ok(calls)
        });
        let mut open = Vec::new();
        for call in search.await? {
            let block: Option<u64> = self.read("retryable_in", call.id, Block::Latest).await?;
            open.extend(block.map(|_| call));
        }
        Ok(open)
    }
}
