//! The periods that must outlast the native chains' finality. Their blocks come once a second.

use crate::Options;
use anyhow::{Result, ensure};
use lockstep_primitives::timing;
use serde_json::{Value, json};

/// The quickest finality that anvil has, in blocks.
pub const QUICK_FINALITY: u32 = 2;
const SLOWEST_FINALITY: u32 = 3600;
/// A read takes several requests, and the state that it began with must last through them.
const FEWEST_STATES: u32 = 16;
const LEAST_GRACE: u32 = 8;

impl Options {
    /// These options with finality so many blocks behind, and a revoke delay that still outlasts a relayer's turn.
    pub fn with_finality(mut self, blocks: u32) -> Self {
        self.finality = blocks;
        self.proxy.revoke_delay = self.proxy.revoke_delay.max(3 * u64::from(self.grace_seconds()));
        self
    }

    /// The relayers' grace period. They take a batch for stranded if ten of these do not make it final.
    pub fn grace_seconds(&self) -> u32 {
        self.finality.div_ceil(8).max(LEAST_GRACE)
    }

    /// What a slow finality changes in the aggregator's genesis. The deadline must hold 14 grace periods and one
    /// finality, and has a minute more for proving.
    pub(crate) fn slow_genesis(&self) -> Value {
        if self.finality == QUICK_FINALITY {
            return json!({});
        }
        let seconds = 14 * self.grace_seconds() + self.finality + 66;
        json!({ "voting": { "parameters": { "deadline": (seconds * 1000).div_ceil(self.block_millis.max(1)) } } })
    }

    pub(crate) fn check_timings(&self) -> Result<()> {
        let Self { finality, states, proxy, .. } = *self;
        ensure!(
            (QUICK_FINALITY..=SLOWEST_FINALITY).contains(&finality) && finality % 2 == 0,
            "finality must be an even number of blocks, from {QUICK_FINALITY} to {SLOWEST_FINALITY}"
        );
        ensure!(states.is_none_or(|kept| kept >= FEWEST_STATES), "a node must keep at least {FEWEST_STATES} states");
        let least = timing::least_key_delay(proxy.freeze_delay);
        ensure!(proxy.key_delay >= least, "the key delay must be at least three freeze delays, here {least} s");
        // Voters sign until half way through a notice, and see it only once it is final.
        ensure!(
            timing::notice_period(proxy.freeze_delay) / 2 >= finality.into(),
            "the freeze delay must be at least eight times the finality, here {} s",
            8 * finality
        );
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_periods_grow_with_finality() {
        let periods = |blocks| {
            let options = Options::default().with_finality(blocks);
            let deadline = options.slow_genesis()["voting"]["parameters"]["deadline"].as_u64();
            (options.grace_seconds(), options.proxy.revoke_delay, deadline)
        };
        assert_eq!([2, 60, 200].map(periods), [(8, 30, None), (8, 30, Some(238)), (25, 75, Some(616))]);
    }

    #[test]
    fn timings_that_cannot_work_are_refused() {
        let allowed = |finality, states, freeze_delay| {
            let mut options = Options { states, ..Options::default() }.with_finality(finality);
            options.proxy.freeze_delay = freeze_delay;
            options.check_timings().is_ok()
        };
        assert!(allowed(200, Some(16), 1600) && allowed(3600, None, 28_800));
        assert!(!allowed(200, Some(15), 1600) && !allowed(200, None, 1599));
        assert!([0, 3, 3602, u32::MAX].into_iter().all(|finality| !allowed(finality, None, 100_000)));
    }
}
