//! A key set: the verifying keys of all circuits, named by their hash.

use crate::{
    BoundedVec, ConstU32,
    bundle::MAX_STEPS,
    groth16::{G1_BYTES, G2_BYTES, read_g1, read_g2, unpad},
    voters::MAX_LEVELS,
    wire,
    word::{Hash, keccak},
};
use alloc::{collections::BTreeSet, vec::Vec};
use bls12_381::{G1Affine, G2Affine};

/// The Keccak hash of a key set's bytes.
pub type KeyId = Hash;

/// The most chunk circuits in a key set.
pub const MAX_CHUNK_CIRCUITS: usize = 8;
/// The most bytes in a key set.
pub const MAX_KEY_SET_BYTES: u32 = 3488 + 768 * MAX_CHUNK_CIRCUITS as u32;

/// The hash of `α` under the devnet seed, whatever the sizes. The prover's tests hold it to that.
const DEVNET_ALPHA: &str = "3b313d873c72b548a9b5719a91fe264f5eaaf5bc2303eda2f792b93ff21cb127";
/// The hash of the `δ` that a ceremony gives the circuits that it leaves out. The prover's tests hold it to that.
const PLACEHOLDER_DELTA: &str = "27e6a0d305776877b78df2e8fa411ae56f3c6d81c23a3ca97d38e726363cd692";
const VERSION: u8 = 1;
const PREAMBLE: usize = 32;
const SHARED: usize = G1_BYTES + 2 * G2_BYTES;

wire! {
    /// One of a key set's circuits.
    #[derive(Copy, PartialOrd, Ord)]
    pub enum Circuit {
        /// A quorum signed a message.
        Certificate,
        /// A leaf is in the state.
        Exit,
        /// Some voter casts this ticket.
        Ticket,
        /// Bundles lead from one root to another. The number picks among the set's sizes.
        Chunk(u8),
    }

    /// A key set's bytes. Call [`KeySet::check`] before trusting ones from outside.
    pub struct KeySet(pub BoundedVec<u8, ConstU32<MAX_KEY_SET_BYTES>>);
}

/// The sizes of a key set's circuits.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Sizes {
    /// Levels of the voter tree.
    pub levels: u8,
    /// The slots of each chunk circuit, rising.
    pub slots: Vec<u16>,
}

/// Why bytes are not a key set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs)]
pub enum KeySetError {
    #[error("the key set is not of version 1")]
    Version,
    #[error(
        "a key set needs 1 to 3 voter levels, and 1 to 8 chunk circuits of rising size, the last of 8 to 1,024 slots"
    )]
    Sizes,
    #[error("the key set's length does not match its circuits")]
    Length,
    #[error("the key set holds a point that is not in its group, or is the identity")]
    Point,
    #[error("a circuit's δ equals γ or another circuit's δ, up to sign, so its proofs could be forged")]
    Delta,
}

impl Circuit {
    /// How many public inputs it has.
    pub fn inputs(self) -> usize {
        match self {
            Self::Certificate => 2,
            Self::Exit => 6,
            Self::Ticket => 5,
            Self::Chunk(_) => 3,
        }
    }

    fn bytes(self) -> usize {
        G2_BYTES + (self.inputs() + 1) * G1_BYTES
    }
}

impl Sizes {
    /// The circuits, in the order of their keys.
    pub fn circuits(&self) -> impl Iterator<Item = Circuit> + use<> {
        let chunks = (0..self.slots.len() as u8).map(Circuit::Chunk);
        [Circuit::Certificate, Circuit::Exit, Circuit::Ticket].into_iter().chain(chunks)
    }

    /// Checks the limits. The largest chunk must hold any bundle, and its lengths must fit their 16 bits.
    pub fn check(&self) -> Result<(), KeySetError> {
        let valid = (1..=MAX_LEVELS).contains(&self.levels)
            && self.slots.len() <= MAX_CHUNK_CIRCUITS
            && self.slots.is_sorted_by(|a, b| a < b)
            && self.slots.first().is_some_and(|&slots| slots > 0)
            && self.slots.last().is_some_and(|&slots| (MAX_STEPS as u16..=1024).contains(&slots));
        if valid { Ok(()) } else { Err(KeySetError::Sizes) }
    }

    fn preamble(&self) -> Vec<u8> {
        let mut bytes = alloc::vec![VERSION, self.levels, self.slots.len() as u8];
        bytes.extend(self.slots.iter().flat_map(|slots| slots.to_be_bytes()));
        bytes.resize(PREAMBLE, 0);
        bytes
    }
}

impl KeySet {
    /// Joins encoded points into a checked key set: `α ‖ β ‖ γ`, then each circuit's `δ` and input points.
    pub fn new(sizes: &Sizes, points: &[u8]) -> Result<Self, KeySetError> {
        sizes.check()?;
        Self::from_bytes([&sizes.preamble(), points].concat())
    }

    /// Checks bytes and wraps them.
    pub fn from_bytes(bytes: Vec<u8>) -> Result<Self, KeySetError> {
        let keys = Self(bytes.try_into().map_err(|_| KeySetError::Length)?);
        keys.check().map(|()| keys)
    }

    /// The set's name.
    pub fn id(&self) -> KeyId {
        keccak(&[&self.0])
    }

    /// Whether it comes from the public devnet seed, so that anyone can forge its proofs.
    pub fn is_devnet(&self) -> bool {
        self.shared_section().is_some_and(|shared| hex::encode(keccak(&[&shared[..G1_BYTES]])) == DEVNET_ALPHA)
    }

    /// Whether it comes from a ceremony that left circuits out. A network could never prove those.
    pub fn is_partial(&self) -> bool {
        let mut sections = self.sizes().circuits().filter_map(|circuit| self.section(circuit));
        sections.any(|(delta, _)| is_placeholder(delta))
    }

    /// The sizes that the set declares.
    pub fn sizes(&self) -> Sizes {
        let byte = |index: usize| self.0.get(index).copied().unwrap_or_default();
        let slots = (0..usize::from(byte(2))).map(|i| u16::from_be_bytes([byte(3 + 2 * i), byte(4 + 2 * i)]));
        Sizes { levels: byte(1), slots: slots.collect() }
    }

    /// Checks the layout, every point, and that each `δ` is its own. Verification relies on this having been done once.
    pub fn check(&self) -> Result<(), KeySetError> {
        if self.0.first() != Some(&VERSION) {
            return Err(KeySetError::Version);
        }
        let sizes = self.sizes();
        sizes.check()?;
        let length = PREAMBLE + SHARED + sizes.circuits().map(Circuit::bytes).sum::<usize>();
        if self.0.len() != length || self.0[..PREAMBLE] != sizes.preamble() {
            return Err(KeySetError::Length);
        }
        let (alpha, twists) = self.0[PREAMBLE..][..SHARED].split_at(G1_BYTES);
        let keys = || sizes.circuits().filter_map(|circuit| self.section(circuit));
        let mut g1 = keys().flat_map(|(_, points)| points.chunks(G1_BYTES)).chain([alpha]);
        let mut g2 = keys().map(|(delta, _)| delta).chain(twists.chunks(G2_BYTES));
        let valid = g1.all(|point| read_g1(point).is_some()) && g2.all(|point| read_g2(point).is_some());
        if !valid {
            return Err(KeySetError::Point);
        }
        // With `δ = ±γ` a proof's `C` can cancel its inputs, and with a shared `δ` one circuit's proving key forges
        // another's proofs. Points that are equal up to sign have the same `x`. Placeholders have no proving key.
        let deltas = keys().map(|(delta, _)| delta).filter(|delta| !is_placeholder(delta));
        let mut seen = BTreeSet::new();
        let distinct = deltas.chain([&twists[G2_BYTES..]]).all(|point| seen.insert(&point[..G2_BYTES / 2]));
        if distinct { Ok(()) } else { Err(KeySetError::Delta) }
    }

    /// The encoded `α ‖ β ‖ γ`.
    pub fn shared_section(&self) -> Option<&[u8]> {
        self.0.get(PREAMBLE..PREAMBLE + SHARED)
    }

    /// A circuit's encoded `δ`, and its encoded input points.
    pub fn section(&self, circuit: Circuit) -> Option<(&[u8], &[u8])> {
        let sizes = self.sizes();
        let before = sizes.circuits().position(|other| other == circuit)?;
        let start = PREAMBLE + SHARED + sizes.circuits().take(before).map(Circuit::bytes).sum::<usize>();
        Some(self.0.get(start..start + circuit.bytes())?.split_at(G2_BYTES))
    }

    pub(crate) fn shared(&self) -> Option<(G1Affine, G2Affine, G2Affine)> {
        let (alpha, rest) = self.shared_section()?.split_at(G1_BYTES);
        Some((trusted_g1(alpha)?, trusted_g2(&rest[..G2_BYTES])?, trusted_g2(&rest[G2_BYTES..])?))
    }

    pub(crate) fn circuit(&self, circuit: Circuit) -> Option<(G2Affine, Vec<G1Affine>)> {
        let (delta, points) = self.section(circuit)?;
        Some((trusted_g2(delta)?, points.chunks(G1_BYTES).map(trusted_g1).collect::<Option<_>>()?))
    }
}

fn is_placeholder(delta: &[u8]) -> bool {
    hex::encode(keccak(&[delta])) == PLACEHOLDER_DELTA
}

fn trusted_g1(bytes: &[u8]) -> Option<G1Affine> {
    G1Affine::from_uncompressed_unchecked(&unpad(bytes)?).into_option()
}

fn trusted_g2(bytes: &[u8]) -> Option<G2Affine> {
    G2Affine::from_uncompressed_unchecked(&unpad(bytes)?).into_option()
}
