//! How many bundles a batch may hold, so that it fits every native chain (R3), and how they fall into chunks.

use crate::records::Record;
use alloc::vec::Vec;
use lockstep_primitives::{
    batch::{MAX_BATCH_BYTES, MAX_CHUNKS},
    effect::Payout,
    invocation::Outcome,
    leaf::CHAINS,
};

/// What one chain may have to spend on side effects, at the worst costs that the proxy's tests measure. With at
/// most 4 million for its bytes and 1.5 for proofs, a batch stays under EIP-7825's 16.7 million.
const MAX_EFFECT_GAS: u32 = 8_000_000;
const ENTRY_GAS: u32 = 45_000;
const PAYOUT_GAS: u32 = 175_000;
const CALL_GAS: u32 = 750_000;

/// The running cost of a batch. One bundle alone is always within the limits.
#[derive(Default)]
pub struct Budget {
    bytes: u32,
    gas: [u32; CHAINS],
}

impl Budget {
    /// Adds a bundle, and tells whether the batch still fits.
    pub fn add(&mut self, record: &Record) -> bool {
        let changes: usize = record.changes.iter().map(|(index, change)| change.words(*index).len()).sum();
        // A call's payload takes three more words in the ABI: its offset, its length, and padding.
        let words = record.terms.len() + changes + record.payouts.len() * (Payout::WORDS + 3);
        self.bytes = self.bytes.saturating_add(32 * words as u32).saturating_add(record.payload_bytes);

        let refund = |outcome| if outcome == Outcome::Refunded { PAYOUT_GAS } else { 0 };
        let entry = record.outcome.map(|(chain, outcome)| (chain, ENTRY_GAS + refund(outcome)));
        let payouts =
            record.payouts.iter().map(|x| (x.asset.chain, if x.call.is_some() { CALL_GAS } else { PAYOUT_GAS }));
        for (chain, gas) in payouts.chain(entry) {
            let spent = &mut self.gas[usize::from(chain) % CHAINS];
            *spent = spent.saturating_add(gas);
        }
        self.bytes <= MAX_BATCH_BYTES && self.gas.iter().all(|&gas| gas <= MAX_EFFECT_GAS)
    }
}

/// Fills chunks of `size` slots in order, never splitting a bundle, until the bundles or the chunks run out.
/// Returns how many bundles were taken, and how many had been at the end of each chunk.
pub fn fill(records: &[Record], size: u16) -> (usize, Vec<usize>) {
    let (mut ends, mut free) = (Vec::new(), 0);
    for (index, record) in records.iter().enumerate() {
        let slots = u16::from(record.slots);
        if slots > free {
            if slots > size || ends.len() == MAX_CHUNKS as usize {
                return (index, ends);
            }
            ends.push(index);
            free = size;
        }
        free -= slots;
        if let Some(end) = ends.last_mut() {
            *end = index + 1;
        }
    }
    (records.len(), ends)
}

/// The circuit that takes the most bundles, and among those the least work, with what [`fill`] gives for it.
pub fn choose(records: &[Record], sizes: &[u16]) -> Option<(u8, usize, Vec<usize>)> {
    let options = (0..).zip(sizes).map(|(circuit, &size)| (circuit, size, fill(records, size)));
    // Each chunk also costs gas and a verification, reckoned as one slot.
    let best =
        options.min_by_key(|(_, size, (taken, ends))| (usize::MAX - taken, ends.len() * (usize::from(*size) + 1)));
    best.map(|(circuit, _, (taken, ends))| (circuit, taken, ends))
}
