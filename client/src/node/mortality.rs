//! How long a signed transaction lives. It names a block to start from, and is valid for a power of two blocks.

use super::MORTALITY;
use subxt::Metadata;

/// How many blocks before the last final one a transaction's life starts. A busy node's pool can be behind its
/// finality, and refuses a transaction that starts at a block that it has not seen.
const POOL_LAG: u64 = 8;
/// How many blocks it has left after the best one, at least.
const LEAST_LEFT: u64 = 32;
/// A longer life cannot start at just any block, because its start is rounded.
const LONGEST: u64 = 4096;

/// A transaction is valid in the `period` blocks from `birth` on.
#[derive(Debug, PartialEq, Eq)]
pub struct Life {
    pub birth: u64,
    pub period: u64,
}

impl Life {
    /// Starts at a final block, which no reorganisation can remove, unless the chain would forget that block's hash
    /// too soon. It keeps the last `kept` hashes.
    pub fn new(last_final: u64, best: u64, kept: u64) -> Self {
        let longest = 1 << kept.clamp(4, LONGEST).ilog2();
        let left = LEAST_LEFT.min(longest / 2);
        let birth = last_final.min(best).saturating_sub(POOL_LAG).max(best.saturating_sub(longest - left));
        Self { birth, period: (best - birth + left).next_power_of_two().max(MORTALITY.into()).min(longest) }
    }
}

/// The runtime's `BlockHashCount`, whose width is that of its block numbers.
pub fn hashes_kept(metadata: &Metadata) -> u64 {
    let constant = metadata.pallet_by_name("System").and_then(|system| system.constant_by_name("BlockHashCount"));
    let read = |bytes: &[u8]| bytes.iter().take(8).rev().fold(0, |number, &byte| number << 8 | u64::from(byte));
    constant.map_or(MORTALITY.into(), |constant| read(constant.value()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::node::sample;

    #[test]
    fn a_transaction_is_born_alive_however_far_finality_lags() {
        for (kept, lag) in [64, 250, 256, 4096, 1 << 20].into_iter().flat_map(|kept| (0..5000).map(move |x| (kept, x)))
        {
            let best = 1000 + lag;
            let Life { birth, period } = Life::new(1000, best, kept);
            assert!(birth <= best && birth + period >= best + LEAST_LEFT, "lag {lag}: {period} from {birth}");
            assert!(period.is_power_of_two() && period <= kept.min(LONGEST), "{period} with {kept} hashes kept");
        }
    }

    #[test]
    fn it_starts_at_a_final_block_while_the_chain_remembers_one() {
        assert_eq!(Life::new(1000, 1003, 4096), Life { birth: 992, period: 64 });
        assert_eq!(Life::new(1000, 1056, 4096), Life { birth: 992, period: 128 });
        assert_eq!(Life::new(1000, 1300, 256), Life { birth: 1076, period: 256 });
        // The best block is read apart from the final one, and may be the older.
        assert_eq!(Life::new(1020, 1000, 4096), Life { birth: 992, period: 64 });
        assert_eq!(Life::new(0, 0, 0), Life { birth: 0, period: 4 });
    }

    #[test]
    fn the_limit_is_the_runtimes() {
        assert_eq!(hashes_kept(&sample::metadata([])), 2400);
    }
}
