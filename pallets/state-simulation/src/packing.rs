//! How many bundles a batch may hold, so that it fits every native chain (R3), and how they fall into chunks.

use crate::records::Record;
use alloc::{collections::BTreeSet, vec::Vec};
use lockstep_primitives::{
    batch::{MAX_BATCH_BYTES, MAX_CHUNKS},
    chunk::MAX_REGIONS,
    leaf::{CHAINS, ChainSet},
};

/// What one chain may have to spend on side effects, at the worst costs that the proxy's tests measure. With at
/// most 4 million for its bytes and 1.5 for proofs, a batch stays under EIP-7825's 16.7 million.
const MAX_EFFECT_GAS: u32 = 8_000_000;
const MARK_BYTES: u32 = 4 * 32;
/// The longest manifest, and the call that carries it.
const MANIFEST_BYTES: u32 = (CHAINS as u32 + 9) * 32;

/// The running cost of a batch. One bundle alone is always within the limits.
#[derive(Default)]
pub struct Budget {
    bytes: u32,
    gas: [u32; CHAINS],
    /// For each chain, how many bundles open its subtree.
    marks: [u32; CHAINS],
}

impl Budget {
    /// Adds a bundle that opens these subtrees, and tells whether the batch still fits.
    pub fn add(&mut self, record: &Record, opened: ChainSet) -> bool {
        self.bytes = self.bytes.saturating_add(record.bytes()).saturating_add(record.payload_bytes);
        for (chain, gas) in record.gas() {
            let spent = &mut self.gas[usize::from(chain) % CHAINS];
            *spent = spent.saturating_add(gas);
        }
        // A chain has at most one mark in each chunk.
        opened.iter().map(usize::from).for_each(|chain| self.marks[chain] = MAX_CHUNKS.min(self.marks[chain] + 1));
        let routing = MANIFEST_BYTES + MARK_BYTES * self.marks.iter().sum::<u32>();
        self.bytes.saturating_add(routing) <= MAX_BATCH_BYTES && self.gas.iter().all(|&gas| gas <= MAX_EFFECT_GAS)
    }
}

/// Fills chunks of `size` slots in order, never splitting a bundle, until the bundles or the chunks run out.
/// A chunk also ends early if its leaves would lie in too many regions.
/// Returns how many bundles were taken, and how many had been at the end of each chunk.
pub fn fill(records: &[Record], size: u16) -> (usize, Vec<usize>) {
    let (mut ends, mut free, mut regions) = (Vec::new(), 0, BTreeSet::new());
    for (index, record) in records.iter().enumerate() {
        let slots = u16::from(record.slots);
        regions.extend(record.regions());
        if slots > free || regions.len() > MAX_REGIONS {
            if slots > size || ends.len() == MAX_CHUNKS as usize {
                return (index, ends);
            }
            ends.push(index);
            (free, regions) = (size, record.regions().collect());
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
