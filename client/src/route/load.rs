//! How many batches fit in one transaction.

use lockstep_primitives::{
    batch::Batch, chunk::ChunkData, effect::Payout, fees::gas, groth16::PROOF_BYTES, invocation::Outcome, leaf::Chain,
};

/// EVM nodes relay transactions of up to 128 KiB. The rest is for the envelope.
const MAX_BYTES: u64 = 127 * 1024;
/// The most gas that a transaction may have under EIP-7825.
const MAX_GAS: u64 = 1 << 24;
/// The most that a byte of calldata costs under EIP-7623.
const BYTE_GAS: u64 = 40;
/// What a payout usually takes. A load with dearer ones is refused when its gas is estimated, and the next is shorter.
const PAYOUT: u32 = 40_000;

/// The batches of one transaction to a chain.
pub struct Load {
    pub batches: Vec<Batch>,
    chain: Chain,
    most: usize,
    bytes: u64,
    gas: u64,
}

impl Load {
    pub fn new(chain: Chain, most: usize) -> Self {
        Self { batches: Vec::new(), chain, most, bytes: 0, gas: (gas::BATCH - gas::FURTHER_BATCH).into() }
    }

    /// Adds a batch if it fits. The first always does: the aggregator seals none that would not (R3).
    pub fn add(&mut self, batch: Batch) -> bool {
        let size = calldata(&batch);
        let (bytes, gas) = (self.bytes + size, self.gas + size * BYTE_GAS + work(&batch, self.chain));
        let fits = self.batches.first().is_none_or(|first| {
            first.header.content.key_id == batch.header.content.key_id
                && self.batches.len() < self.most
                && bytes < MAX_BYTES
                && gas < MAX_GAS
        });
        if fits {
            (self.bytes, self.gas) = (bytes, gas);
            self.batches.push(batch);
        }
        fits
    }
}

/// No less than a batch's length in the Solidity ABI, with its offsets and lengths.
fn calldata(batch: &Batch) -> u64 {
    let bytes = |length: usize| 2 + length.div_ceil(32);
    let chunks: usize = batch.chunks.iter().map(|chunk| 4 + chunk.data.len() + bytes(PROOF_BYTES)).sum();
    let payloads: usize = batch.payloads.iter().map(|payload| bytes(payload.len())).sum();
    32 * (20 + chunks + payloads + bytes(batch.outcomes.len()) + bytes(PROOF_BYTES)) as u64
}

/// The gas that a batch is expected to take on a chain after another, apart from its bytes.
fn work(batch: &Batch, chain: Chain) -> u64 {
    let further_chunks = batch.chunks.iter().skip(1).map(|_| gas::CHUNK);
    let outcomes = batch.outcomes.iter().filter_map(|&byte| Outcome::from_byte(byte)).filter(|&(on, _)| on == chain);
    let entries = outcomes.map(|(_, outcome)| gas::ENTRY + if outcome == Outcome::Refunded { PAYOUT } else { 0 });
    let payouts = batch.chunks.iter().filter_map(|chunk| ChunkData::from_words(&chunk.data)).flat_map(|x| x.payouts);
    let cost = |payout: Payout| if payout.call.is_some() { gas::CALL } else { PAYOUT };
    let payouts = payouts.filter(|payout| payout.asset.chain == chain).map(cost);
    further_chunks.chain(entries).chain(payouts).chain([gas::FURTHER_BATCH]).map(u64::from).sum()
}
