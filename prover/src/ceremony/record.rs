//! The part of a transcript that says what the ceremony is for and who took part.

use super::{CeremonyError, Contributor, MAX_CONTRIBUTIONS, contribution::Contribution};
use blstrs::G1Affine;
use codec::{Decode, DecodeAll, Encode};
use group::CurveAffine;
use lockstep_primitives::{
    keys::{Circuit, Sizes},
    word::{Hash, keccak},
};
use std::io::{self, Read, Write};

/// Opens the file, and names its version.
const MAGIC: &[u8; 20] = b"lockstep-ceremony 1\n";
/// More than the most contributions, to the most circuits, take.
const MAX_BYTES: u32 = 4 << 20;

#[derive(Clone, Encode, Decode)]
pub struct Record {
    pub header: Header,
    pub contributions: Vec<Contribution>,
}

#[derive(Clone, Encode, Decode)]
pub struct Header {
    pub levels: u8,
    pub slots: Vec<u16>,
    /// Each circuit and its shape, in the key set's order.
    pub circuits: Vec<(Circuit, Hash)>,
    /// Names the first phase.
    pub powers: Hash,
}

impl Header {
    pub fn sizes(&self) -> Sizes {
        Sizes { levels: self.levels, slots: self.slots.clone() }
    }

    fn is_valid(&self) -> bool {
        let (sizes, circuits) = (self.sizes(), || self.circuits.iter().map(|&(circuit, _)| circuit));
        sizes.check().is_ok()
            && !self.circuits.is_empty()
            && circuits().is_sorted_by(|a, b| a < b)
            && circuits().all(|circuit| sizes.circuits().any(|other| other == circuit))
    }
}

impl Record {
    pub fn read(file: &mut impl Read) -> Option<Self> {
        let (mut magic, mut length) = ([0; MAGIC.len()], [0; 4]);
        file.read_exact(&mut magic).and_then(|()| file.read_exact(&mut length)).ok()?;
        let length = u32::from_le_bytes(length);
        (&magic == MAGIC && length <= MAX_BYTES).then_some(())?;
        let mut bytes = vec![0; length as usize];
        file.read_exact(&mut bytes).ok()?;
        let record = Self::decode_all(&mut &bytes[..]).ok()?;
        (record.header.is_valid() && record.contributions.len() <= MAX_CONTRIBUTIONS).then_some(record)
    }

    pub fn write(&self, file: &mut dyn Write) -> io::Result<()> {
        let bytes = self.encode();
        file.write_all(&[MAGIC.as_slice(), &(bytes.len() as u32).to_le_bytes(), &bytes].concat())
    }

    fn first_hash(&self) -> Hash {
        keccak(&[MAGIC, &self.header.encode()])
    }

    /// The hash of the header and every contribution.
    pub fn hash(&self) -> Hash {
        self.contributions.iter().fold(self.first_hash(), |hash, contribution| contribution.chain(&hash))
    }

    pub fn contributors(&self) -> impl Iterator<Item = Contributor> {
        (1..).zip(&self.contributions).scan(self.first_hash(), |hash, (number, contribution)| {
            *hash = contribution.chain(hash);
            let name = contribution.name.chars().take(super::MAX_NAME_BYTES).collect();
            Some(Contributor { number, name, hash: *hash })
        })
    }

    /// Verifies each contribution in turn, and returns each circuit's `δ` after the last.
    pub fn verify(&self) -> Result<Vec<G1Affine>, CeremonyError> {
        let (mut previous, mut deltas) = (self.first_hash(), vec![G1Affine::generator(); self.header.circuits.len()]);
        for (contribution, contributor) in self.contributions.iter().zip(self.contributors()) {
            let hash = contributor.hash;
            deltas = contribution.verify(&previous, &deltas).ok_or(CeremonyError::Contribution(contributor))?;
            previous = hash;
        }
        Ok(deltas)
    }
}
