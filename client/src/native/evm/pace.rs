//! How many blocks to ask an endpoint for the logs of. Its caps are unknown, and it may enforce them in silence, so
//! they are learnt from what fails.

use std::ops::RangeInclusive;

const FIRST_SPAN: u64 = 1 << 10;
const WIDEST_SPAN: u64 = 1 << 14;
const MOST_LANES: u64 = 8;
/// About how many logs a round of requests should bring.
const ENOUGH: usize = 512;
/// After so many good rounds, a span that was refused may be tried again: the trouble may have passed.
const PATIENCE: u32 = 64;

/// The ranges that one endpoint is asked for in a round.
#[derive(Clone, Copy, Debug)]
pub struct Pace {
    /// Blocks in a range.
    span: u64,
    /// Ranges side by side.
    lanes: u64,
    /// The least span that is taken to fail.
    ceiling: u64,
    good: u32,
}

impl Default for Pace {
    fn default() -> Self {
        Self { span: FIRST_SPAN, lanes: 1, ceiling: WIDEST_SPAN + 1, good: 0 }
    }
}

impl Pace {
    /// Adjacent ranges from a block downwards, none below `floor`.
    pub fn ranges(&self, top: u64, floor: u64) -> Vec<RangeInclusive<u64>> {
        let ends = (0..self.lanes).map_while(|lane| top.checked_sub(lane * self.span).filter(|&end| end >= floor));
        ends.map(|end| end.saturating_sub(self.span - 1).max(floor)..=end).collect()
    }

    /// A range of so many blocks failed, where its last block alone did not.
    pub fn refused(&mut self, span: u64) {
        self.ceiling = span.clamp(2, self.ceiling);
        (self.span, self.lanes, self.good) = (self.span.min(self.ceiling / 2), 1, 0);
    }

    /// A round of so many blocks in all was served, with these numbers of logs.
    pub fn served(&mut self, blocks: u64, logs: &[usize]) {
        self.good = (self.good + 1) % PATIENCE;
        if self.good == 0 {
            self.ceiling = (2 * self.ceiling).min(WIDEST_SPAN + 1);
        }
        let (total, useful) = (logs.iter().sum::<usize>(), logs.iter().filter(|&&count| count > 0).count());
        let wider = self.span.midpoint(self.ceiling).min(2 * self.span);
        if total > 2 * ENOUGH {
            *(if self.lanes > 1 { &mut self.lanes } else { &mut self.span }) /= 2;
            self.span = self.span.max(1);
        } else if 2 * useful <= logs.len() && self.lanes > 1 {
            self.lanes /= 2;
        } else if total < ENOUGH && blocks == self.span * self.lanes {
            // Only a cap makes it worth asking side by side.
            let capped = self.ceiling <= 2 * self.span;
            (self.span, self.lanes) = (wider, if capped { MOST_LANES.min(2 * self.lanes) } else { self.lanes });
        }
    }
}
