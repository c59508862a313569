//! A chunk's public data, and the public inputs that bind a proof to it.

use crate::{
    Word,
    bundle::{Amount, Bundle, Head, Kind, MAX_STEPS, NEVER},
    effect::{Change, Origin, Payout},
    leaf::{Address, Asset, CHAINS, Chain, INDEX_BITS, LeafIndex, chain_of},
    store::{self, Store},
    tree, wire,
    word::keccak_words,
};
use alloc::{collections::BTreeMap, vec::Vec};
use bls12_381::Scalar;

/// Bits of each length in a chunk's fourth word.
pub const LENGTH_BITS: usize = 16;
/// The most regions that a chunk's leaves may lie in, from format 2 on. One bundle alone never uses more.
pub const MAX_REGIONS: usize = 2 * MAX_STEPS as usize;
/// Words before the terms.
pub const PREAMBLE_WORDS: usize = 4;

wire! {
    /// The roots of a chain's subtree before and after a chunk that opens it, even if only to read.
    #[derive(Copy)]
    pub struct Mark {
        /// The chain.
        pub chain: Chain,
        /// The root before.
        pub old: Word,
        /// The root after.
        pub new: Word,
    }
}

impl Mark {
    /// Its words have the shape of a bundle that was invoked on a chain of 16 or above, which every proxy skips.
    pub fn words(&self) -> [Word; 4] {
        let asset = Asset { chain: self.chain.saturating_add(CHAINS as Chain), ..Asset::default() };
        [Head::pack(Kind::Receive, 0, Amount::default()), asset.word(), self.old, self.new]
    }

    fn from_words(words: [Word; 4]) -> Option<Self> {
        let chain = Asset::from_word(words[1]).chain.checked_sub(CHAINS as Chain)?;
        Some(Self { chain, old: words[2], new: words[3] })
            .filter(|mark| usize::from(chain) < CHAINS && mark.words() == words)
    }
}

/// A manifest travels as the payload of a call on chain 16, so proxies of every version keep it on record.
pub fn manifest_call(digest: Word) -> Payout {
    let asset = Asset { chain: CHAINS as Chain, ..Asset::default() };
    Payout { to: Address::default(), asset, amount: 0, call: Some((digest, Origin::Key(Word::ZERO))) }
}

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
    /// From format 2 on, a mark for each subtree that it opens, in the order of their chains.
    pub marks: Vec<Mark>,
    /// From format 2 on, if it is its batch's first chunk, the digest of the manifest.
    pub manifest: Option<Word>,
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

    /// Adds a later bundle's marks to those so far.
    pub fn mark(&mut self, marks: impl IntoIterator<Item = Mark>) {
        for mark in marks {
            match self.marks.binary_search_by_key(&mark.chain, |other| other.chain) {
                Ok(found) => self.marks[found].new = mark.new,
                Err(place) => self.marks.insert(place, mark),
            }
        }
    }

    /// The mark of a chain, if the chunk opens its subtree.
    pub fn mark_of(&self, chain: Chain) -> Option<Mark> {
        self.marks.iter().find(|mark| mark.chain == chain).copied()
    }

    /// The flat list that proxies receive.
    pub fn words(&self) -> Vec<Word> {
        let terms: Vec<_> = self.marks.iter().flat_map(Mark::words).chain(self.terms.iter().copied()).collect();
        let changes: Vec<_> = self.changes.iter().flat_map(|(index, change)| change.words(*index)).collect();
        let payouts: Vec<_> =
            self.manifest.map(manifest_call).iter().chain(&self.payouts).flat_map(Payout::words).collect();
        let lengths = [terms.len(), changes.len(), payouts.len()];
        let shape = lengths.into_iter().fold(u128::from(self.time), |high, low| high << LENGTH_BITS | low as u128);
        [&[self.deployment, self.old_root, self.new_root, shape.into()], &terms[..], &changes, &payouts].concat()
    }

    /// The data whose words are exactly these.
    pub fn from_words(words: &[Word]) -> Option<Self> {
        let (&[deployment, old_root, new_root, shape], rest) = words.split_first_chunk()?;
        let length = |place: usize| shape.bits(place * LENGTH_BITS, LENGTH_BITS) as usize;
        let (terms, rest) = rest.split_at_checked(length(2))?;
        let (mut changes, payouts) = rest.split_at_checked(length(1))?;
        let marks: Vec<_> = terms.as_chunks().0.iter().map_while(|&words| Mark::from_words(words)).collect();
        let mut payouts = payouts.as_chunks().0.iter().map_while(|&words| Payout::from_words(words)).peekable();
        let manifest = payouts.next_if(|payout| usize::from(payout.asset.chain) == CHAINS);
        let data = Self {
            deployment,
            old_root,
            new_root,
            time: shape.bits(3 * LENGTH_BITS, 64) as u64,
            terms: terms.get(4 * marks.len()..)?.to_vec(),
            marks,
            manifest: manifest.and_then(|payout| Some(payout.call?.0)),
            changes: core::iter::from_fn(|| Change::read(&mut changes)).collect(),
            payouts: payouts.collect(),
        };
        (data.time <= NEVER && terms.len() % 4 == 0 && data.words() == words).then_some(data)
    }

    /// Applies the changes to a store, if that leads from the old root to the new one.
    /// After a `None` the store is of no further use.
    pub fn replay(&self, store: &mut impl Store) -> Option<()> {
        (tree::root(store) == self.old_root && self.apply(store, |_| true)? == self.new_root).then_some(())
    }

    /// Likewise for one chain's changes, and the roots of its subtree. A chunk of format 1 has no marks to check.
    pub fn replay_on(&self, chain: Chain, store: &mut impl Store) -> Option<()> {
        let old = tree::subtree_root(store, chain);
        self.apply(store, |other| other == chain)?;
        let replayed = Mark { chain, old, new: tree::subtree_root(store, chain) };
        self.mark_of(chain).is_none_or(|mark| mark == replayed).then_some(())
    }

    fn apply(&self, store: &mut impl Store, wanted: impl Fn(Chain) -> bool) -> Option<Word> {
        let mut leaves = BTreeMap::new();
        for &(index, change) in self.changes.iter().filter(|(index, _)| wanted(chain_of(*index))) {
            (index >> INDEX_BITS == 0).then_some(())?;
            let leaf = leaves.entry(index).or_insert_with(|| store.leaf(index));
            *leaf = change.apply(*leaf).ok()?;
        }
        Some(store::write(store, &leaves))
    }
}

/// A chunk proof's public inputs: the prover's commitment to the data, a point `z` that depends on both, and the
/// data's value there as a polynomial. The circuit can reach that value only from the same data.
pub fn public_inputs(words: &[Word], commitment: Word) -> [Word; 3] {
    let z = Word::digest(&[&keccak_words(words), &commitment.to_bytes()]);
    let y = words.iter().rev().fold(Scalar::zero(), |sum, word| sum * z.0 + word.0);
    [commitment, z, Word(y)]
}
