//! A batch's manifest: which chains settle it, and what each must have first (R6, R11).

use crate::{
    BoundedVec, ConstU32, Word,
    batch::BatchNumber,
    leaf::{CHAINS, Chain},
    wire,
};
use alloc::vec::Vec;

/// Bytes of each leg.
pub const LEG_BYTES: usize = 32;
/// How many batches back a leg's needs can reach.
pub const MAX_NEEDS: u32 = u128::BITS;
/// The highest fee that a leg can name.
pub const MAX_FEE: u128 = (1 << 80) - 1;

wire! {
    /// What a batch asks of one chain that settles it.
    #[derive(Copy, Default)]
    pub struct Leg {
        /// The chain.
        pub chain: Chain,
        /// The last batch before this one that it settles. Below 2^40.
        pub link: BatchNumber,
        /// The least fee of its invocations from this batch on, in its coin.
        pub fee: u128,
        /// The other batches that it must have on record first: bit 0 is the batch before this one.
        pub needs: u128,
    }

    /// A leg for each chain that settles a batch, in the order of their indices.
    #[derive(Default)]
    pub struct Manifest(pub BoundedVec<Leg, ConstU32<{ CHAINS as u32 }>>);
}

impl Leg {
    /// The batches in [`Self::needs`], oldest first, for the leg of batch `number`.
    pub fn needed(&self, number: BatchNumber) -> impl Iterator<Item = BatchNumber> + use<> {
        let needs = self.needs;
        (0..MAX_NEEDS).rev().filter(move |bit| needs >> bit & 1 == 1).map(move |bit| {
            // No batch has the number 0, so a need from before the first one is never met.
            number.saturating_sub(u64::from(bit) + 1)
        })
    }

    fn to_bytes(self) -> [u8; LEG_BYTES] {
        let high = u128::from(self.chain) << 120 | u128::from(self.link % (1 << 40)) << 80 | self.fee.min(MAX_FEE);
        let mut bytes = [0; LEG_BYTES];
        bytes[..16].copy_from_slice(&high.to_be_bytes());
        bytes[16..].copy_from_slice(&self.needs.to_be_bytes());
        bytes
    }

    fn from_bytes(bytes: &[u8; LEG_BYTES]) -> Self {
        let [high, needs] = [0, 16].map(|at| u128::from_be_bytes(core::array::from_fn(|i| bytes[at + i])));
        Self { chain: bytes[0], link: (high >> 80) as u64 % (1 << 40), fee: high & MAX_FEE, needs }
    }
}

impl Manifest {
    /// A chain's leg, if it settles the batch.
    pub fn leg(&self, chain: Chain) -> Option<Leg> {
        self.0.iter().find(|leg| leg.chain == chain).copied()
    }

    /// The payload that carries it.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.0.iter().flat_map(|leg| leg.to_bytes()).collect()
    }

    /// The manifest of 1 to 16 legs, for chains in rising order, whose bytes are exactly these.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (legs, []) = bytes.as_chunks() else { return None };
        let legs: Vec<_> = legs.iter().map(Leg::from_bytes).collect();
        let ordered = usize::from(legs.last()?.chain) < CHAINS && legs.is_sorted_by(|a, b| a.chain < b.chain);
        legs.try_into().ok().filter(|_| ordered).map(Self)
    }

    /// The word that stands for it in its batch's first chunk, as for any payload.
    pub fn digest(&self) -> Word {
        Word::digest(&[&self.to_bytes()])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(chains: &[Chain]) -> Manifest {
        let leg = |&chain| Leg { chain, link: (1 << 40) - 1, fee: MAX_FEE, needs: 1 << 127 | 5 };
        Manifest(BoundedVec::truncate_from(chains.iter().map(leg).collect()))
    }

    #[test]
    fn only_whole_legs_of_real_chains_in_order_are_read() {
        assert_eq!(Manifest::from_bytes(&of(&[0, 15]).to_bytes()), Some(of(&[0, 15])));
        for chains in [&[][..], &[1, 0], &[1, 1], &[16]] {
            assert_eq!(Manifest::from_bytes(&of(chains).to_bytes()), None, "{chains:?}");
        }
        assert_eq!(Manifest::from_bytes(&of(&[0, 1]).to_bytes()[..63]), None);
    }

    #[test]
    fn needs_count_back_from_the_batch() {
        assert_eq!(of(&[0]).0[0].needed(200).collect::<Vec<_>>(), [72, 197, 199]);
    }
}
