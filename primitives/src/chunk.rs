//! A chunk's public data, and the public inputs that bind a proof to it.

use crate::{
    Word,
    bundle::{Bundle, NEVER},
    effect::{Change, Payout},
    leaf::{INDEX_BITS, LeafIndex},
    store::{self, Store},
    word::keccak_words,
};
use alloc::{collections::BTreeMap, vec::Vec};
use bls12_381::Scalar;

/// Bits of each length in a chunk's fourth word.
pub const LENGTH_BITS: usize = 16;
/// Words before the terms.
pub const PREAMBLE_WORDS: usize = 4;

/// A chunk's public data, in its parts.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ChunkData {
    /// The network.
    pub deployment: Word,
    /// The state root before the chunk.
    pub old_root: Word,
    /// The state root after it.
    pub new_root: Word,
    /// The batch's time.
    pub time: u64,
    /// The terms of its invoked bundles.
    pub terms: Vec<Word>,
    /// Its changes to leaves.
    pub changes: Vec<(LeafIndex, Change)>,
    /// Its payouts, on every chain.
    pub payouts: Vec<Payout>,
}

impl ChunkData {
    /// A chunk with no bundle yet.
    pub fn new(deployment: Word, root: Word, time: u64) -> Self {
        Self { deployment, old_root: root, new_root: root, time, ..Self::default() }
    }

    /// Appends an applied bundle, with its effects and the root after it.
    pub fn push(
        &mut self,
        bundle: &Bundle,
        changes: impl IntoIterator<Item = (LeafIndex, Change)>,
        payouts: impl IntoIterator<Item = Payout>,
        root: Word,
    ) {
        if bundle.is_invoked() {
            self.terms.extend(bundle.terms().flatten());
        }
        self.changes.extend(changes);
        self.payouts.extend(payouts);
        self.new_root = root;
    }

    /// The flat list that proxies receive.
    pub fn words(&self) -> Vec<Word> {
        let changes: Vec<_> = self.changes.iter().flat_map(|(index, change)| change.words(*index)).collect();
        let payouts: Vec<_> = self.payouts.iter().flat_map(Payout::words).collect();
        let lengths = [self.terms.len(), changes.len(), payouts.len()];
        let shape = lengths.into_iter().fold(u128::from(self.time), |high, low| high << LENGTH_BITS | low as u128);
        [&[self.deployment, self.old_root, self.new_root, shape.into()], &self.terms[..], &changes, &payouts].concat()
    }

    /// The data whose words are exactly these.
    pub fn from_words(words: &[Word]) -> Option<Self> {
        let (&[deployment, old_root, new_root, shape], rest) = words.split_first_chunk()?;
        let length = |place: usize| shape.bits(place * LENGTH_BITS, LENGTH_BITS) as usize;
        let (terms, rest) = rest.split_at_checked(length(2))?;
        let (mut changes, payouts) = rest.split_at_checked(length(1))?;
        let data = Self {
            deployment,
            old_root,
            new_root,
            time: shape.bits(3 * LENGTH_BITS, 64) as u64,
            terms: terms.to_vec(),
            changes: core::iter::from_fn(|| Change::read(&mut changes)).collect(),
            payouts: payouts.as_chunks().0.iter().map_while(|&words| Payout::from_words(words)).collect(),
        };
        (data.time <= NEVER && terms.len() % 4 == 0 && data.words() == words).then_some(data)
    }

    /// Applies the changes to a store, if that leads from the old root to the new one.
    /// After a `None` the store is of no further use.
    pub fn replay(&self, store: &mut impl Store) -> Option<()> {
        (crate::tree::root(store) == self.old_root).then_some(())?;
        let mut leaves = BTreeMap::new();
        for &(index, change) in &self.changes {
            (index >> INDEX_BITS == 0).then_some(())?;
            let leaf = leaves.entry(index).or_insert_with(|| store.leaf(index));
            *leaf = change.apply(*leaf).ok()?;
        }
        (store::write(store, &leaves) == self.new_root).then_some(())
    }
}

/// A chunk proof's public inputs: the prover's commitment to the data, a point `z` that depends on both, and the
/// data's value there as a polynomial. The circuit can reach that value only from the same data.
pub fn public_inputs(words: &[Word], commitment: Word) -> [Word; 3] {
    let z = Word::digest(&[&keccak_words(words), &commitment.to_bytes()]);
    let y = words.iter().rev().fold(Scalar::zero(), |sum, word| sum * z.0 + word.0);
    [commitment, z, Word(y)]
}
