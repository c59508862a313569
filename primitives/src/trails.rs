//! Works out each batch's manifest, so that a chain takes as little as R6 allows.
//!
//! A batch is *at risk* until it is in the final record of some chain. Say batch 4 touches B and C, and batch 5
//! touches A and B. If A settled 5 and the aggregator were lost with 4 at risk, B could never reach 5. So A must
//! first have on record each batch at risk that B needs, and each that those need in turn.

use crate::{
    BoundedVec,
    batch::BatchNumber,
    leaf::{CHAINS, Chain, ChainSet},
    manifest::{Leg, Manifest},
    wire,
};
use primitive_types::U256;

/// The most batches that may be at risk.
pub const MAX_AT_RISK: u32 = 256;
/// The window that a network starts with: so many batches may be at risk, whatever they have paid.
pub const LEAST_WINDOW: u32 = 8;

wire! {
    /// Some of the latest batches. They count back from the last sealed one, which is bit 0.
    #[derive(Copy, Default)]
    pub struct Recent([u64; 4]);

    /// Where one chain stands.
    #[derive(Copy)]
    struct Trail {
        /// The last batch that it settles.
        last: BatchNumber,
        /// The batches that it settles.
        settles: Recent,
        /// Those, and the others that it has been told to record.
        holds: Recent,
        /// All that must exist for it to reach its last batch.
        behind: Recent,
    }

    /// Which batches each chain settles, and which are at risk.
    pub struct Trails {
        sealed: BatchNumber,
        at_risk: Recent,
        chains: [Trail; CHAINS],
    }
}

impl Recent {
    /// The last so many.
    fn latest(count: u64) -> Self {
        Self((!(U256::MAX << count.min(MAX_AT_RISK.into()))).0)
    }

    /// Whether it has the batch that is so many before the last.
    pub fn contains(self, back: usize) -> bool {
        back < MAX_AT_RISK as usize && self.bits().bit(back)
    }

    /// Whether a leg can name them all.
    pub fn fits_a_leg(self) -> bool {
        self.bits() == self.bits().low_u128().into()
    }

    fn bits(self) -> U256 {
        U256(self.0)
    }

    /// The same batches and some more, after a new one, which may be among them.
    fn grown(self, more: U256, new: bool) -> Self {
        Self(((self.bits() | more) << 1 | U256::from(u8::from(new))).0)
    }

    fn keep(&mut self, kept: U256) {
        self.0 = (self.bits() & kept).0;
    }
}

impl Trails {
    /// After batches that went to every chain, of which those up to `delivered` are on one.
    pub fn new(delivered: BatchNumber, sealed: BatchNumber) -> Self {
        let all = Recent::latest(u64::MAX);
        let trail = Trail { last: sealed, settles: all, holds: all, behind: all };
        Self { sealed, at_risk: Recent::latest(sealed.saturating_sub(delivered)), chains: [trail; CHAINS] }
    }

    /// The last batch up to which none is at risk.
    pub fn delivered(&self) -> BatchNumber {
        self.sealed.saturating_sub(self.at_risk.bits().bits() as u64)
    }

    /// The last batch that a chain settles.
    pub fn last(&self, chain: Chain) -> BatchNumber {
        self.trail(chain).last
    }

    /// What a chain would have to record before it settles the next batch, if that touched these chains.
    pub fn needs(&self, chain: Chain, touched: ChainSet) -> Recent {
        Recent((self.ancestors(touched) & !self.trail(chain).holds.bits()).0)
    }

    /// Adds the next batch. It goes to the `takers`, which include the chains that it touches, and whose needs must
    /// each fit a leg. A chain that has not `joined` may take it later, when nothing before it is at risk.
    pub fn seal(
        &mut self,
        [touched, takers, joined]: [ChainSet; 3],
        mut fee: impl FnMut(Chain) -> u128,
    ) -> (BatchNumber, Manifest) {
        let (ancestors, mut legs) = (self.ancestors(touched), BoundedVec::new());
        (self.sealed, self.at_risk) = (self.sealed.saturating_add(1), self.at_risk.grown(U256::zero(), true));
        for (chain, trail) in (0..).zip(&mut self.chains) {
            let takes = takers.contains(chain);
            let asked = if takes && joined.contains(chain) { ancestors } else { U256::zero() };
            let needs = (asked & !trail.holds.bits()).low_u128();
            if takes {
                let leg = Leg { chain, link: trail.last, fee: fee(chain), needs };
                legs.force_push(leg);
                trail.last = self.sealed;
            }
            trail.settles = trail.settles.grown(U256::zero(), takes);
            (trail.holds, trail.behind) = (trail.holds.grown(needs.into(), takes), trail.behind.grown(asked, takes));
        }
        (self.sealed, Manifest(legs))
    }

    /// Notes a new chain. If its proxy is of version 1, it needs every batch since its start.
    pub fn join(&mut self, chain: Chain) {
        self.chains[usize::from(chain) % CHAINS].behind = Recent::latest(u64::MAX);
    }

    /// Notes that a chain has settled, for good, each batch up to `number` that goes to it.
    pub fn acknowledge(&mut self, chain: Chain, number: BatchNumber) {
        self.at_risk
            .keep(!self.trail(chain).settles.bits() | Recent::latest(self.sealed.saturating_sub(number)).bits());
    }

    /// Notes that the oldest batch at risk is in the final record of a chain that does not settle it.
    pub fn record_oldest(&mut self) {
        self.at_risk.keep(Recent::latest(self.sealed.saturating_sub(self.delivered()).saturating_sub(1)).bits());
    }

    fn ancestors(&self, touched: ChainSet) -> U256 {
        touched.iter().fold(U256::zero(), |all, chain| all | self.trail(chain).behind.bits()) & self.at_risk.bits()
    }

    fn trail(&self, chain: Chain) -> &Trail {
        &self.chains[usize::from(chain) % CHAINS]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const A: Chain = 0;
    const B: Chain = 1;
    const C: Chain = 2;
    const D: Chain = 3;

    /// Seals a batch for these chains, and gives the link and the needs of the first.
    fn seal(trails: &mut Trails, touched: &[Chain], also: &[Chain]) -> (BatchNumber, Vec<BatchNumber>) {
        let set = |chains: &[Chain]| chains.iter().copied().collect::<ChainSet>();
        let (number, manifest) = trails.seal([set(touched), set(touched) | set(also), set(&[A, B, C, D])], |_| 0);
        assert_eq!(manifest.0.iter().map(|leg| leg.chain).collect::<ChainSet>(), set(touched) | set(also));
        let leg = manifest.leg(touched[0]).unwrap();
        (leg.link, leg.needed(number).collect())
    }

    #[test]
    fn a_chain_records_what_the_others_in_its_batch_still_need_and_only_once() {
        let trails = &mut Trails::new(0, 0);
        seal(trails, &[C, D], &[]);
        assert_eq!(seal(trails, &[B, C], &[]), (0, vec![1]));
        assert_eq!(seal(trails, &[A], &[]), (0, vec![]));
        assert_eq!(seal(trails, &[A, B], &[]), (3, vec![1, 2]));
        assert_eq!(seal(trails, &[A, C], &[]), (4, vec![]));
    }

    #[test]
    fn nobody_records_a_batch_that_is_final_on_a_chain_that_settles_it() {
        let trails = &mut Trails::new(0, 0);
        for chains in [[C, D], [B, C], [B, C]] {
            seal(trails, &chains, &[]);
        }
        // Chain B does not settle the first.
        trails.acknowledge(B, 2);
        assert_eq!((trails.delivered(), seal(trails, &[A, B], &[])), (0, (0, vec![1, 3])));
        trails.record_oldest();
        assert_eq!(trails.delivered(), 2);
        trails.acknowledge(B, 4);
        assert_eq!(trails.delivered(), 4);
    }

    #[test]
    fn a_chain_that_takes_every_batch_burdens_only_those_that_share_one_with_it() {
        let trails = &mut Trails::new(0, 0);
        seal(trails, &[B], &[D]);
        assert_eq!(seal(trails, &[A], &[D]), (0, vec![]));
        assert_eq!(seal(trails, &[C, D], &[]), (0, vec![1, 2]));
    }

    #[test]
    fn an_idle_chain_links_back_to_its_last_batch_and_needs_nothing() {
        let trails = &mut Trails::new(6, 7);
        assert_eq!(trails.delivered(), 6);
        for number in 8..1_008 {
            seal(trails, &[B], &[]);
            trails.acknowledge(B, number);
        }
        assert_eq!(seal(trails, &[A, B], &[]), (7, vec![]));
    }

    #[test]
    fn more_batches_can_be_at_risk_than_a_leg_can_name() {
        let (trails, pair) = (&mut Trails::new(0, 0), [A, B].into_iter().collect());
        (0..MAX_AT_RISK).for_each(|_| assert_eq!(seal(trails, &[B, C], &[]).1, [0; 0]));
        assert_eq!((trails.delivered(), trails.needs(B, pair)), (0, Recent::default()));
        trails.acknowledge(C, 127);
        assert_eq!((trails.delivered(), trails.needs(A, pair).fits_a_leg()), (127, false));
        trails.acknowledge(C, 128);
        assert!(trails.needs(A, pair).fits_a_leg());
        assert_eq!(seal(trails, &[A, B], &[]).1, Vec::from_iter(129..=256));
    }

    #[test]
    fn a_chain_that_has_not_joined_needs_nothing_and_then_may_need_everything() {
        let trails = &mut Trails::new(0, 0);
        seal(trails, &[B], &[]);
        assert_eq!(seal(trails, &[9, B], &[]), (0, vec![]));
        seal(trails, &[C], &[]);
        trails.join(9);
        assert_eq!(seal(trails, &[A, 9], &[]), (0, vec![1, 2, 3]));
    }
}
