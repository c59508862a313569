//! Finding the block that settled a batch. A proxy knows that of its last, and each batch's event names the block
//! of the one before.

use crate::Result;
use lockstep_primitives::batch::BatchNumber;
use std::collections::BTreeMap;
use tokio::sync::Mutex;

/// The final blocks that some batches were settled in.
#[derive(Default)]
pub struct Trail(Mutex<BTreeMap<BatchNumber, u64>>);

impl Trail {
    /// Walks back from the `last` batch and its block, or from a nearer one that is known. `previous` reads a
    /// batch's event in its block.
    pub async fn find<F>(
        &self,
        number: BatchNumber,
        last: (BatchNumber, u64),
        previous: impl Fn(BatchNumber, u64) -> F,
    ) -> Result<Option<u64>>
    where
        F: Future<Output = Result<Option<u64>>>,
    {
        if number > last.0 {
            return Ok(None);
        }
        let mut blocks = self.0.lock().await;
        let (mut current, mut block) = blocks.range(number..).next().map_or(last, |(&number, &block)| (number, block));
        while current > number {
            let Some(earlier) = previous(current, block).await? else { return Ok(None) };
            blocks.insert(current, block);
            (current, block) = (current - 1, earlier);
        }
        blocks.insert(number, block);
        Ok(Some(block))
    }

    /// Batches are replayed in rising order, so the blocks of earlier ones are of no further use.
    pub async fn forget_before(&self, number: BatchNumber) {
        let mut blocks = self.0.lock().await;
        *blocks = blocks.split_off(&number);
    }
}
