//! The file that holds a ledger's leaves. Nothing in it is trusted: a [`Ledger`](super::Ledger) hashes the leaves, and
//! must get from them to a pinned root.

use crate::{Error, Result, text};
use codec::{Decode, Encode, MaxEncodedLen};
use lockstep_primitives::{
    Word,
    batch::BatchNumber,
    leaf::{Chain, INDEX_BITS, Leaf, LeafIndex, PRICE_BITS},
    word::{Hash, keccak},
};
use std::{fs::File, io::Read, path::Path};

const MAGIC: &[u8; 17] = b"lockstep snapshot";
const VERSION: u8 = 1;

/// What follows the version: the deployment, the chain, the batch, and how many leaves there are.
type Head = (Word, Chain, BatchNumber, u32);

/// The leaves under a proxy's root after some batch.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Snapshot {
    /// The network.
    pub deployment: Word,
    /// The proxy's chain.
    pub chain: Chain,
    /// The batch.
    pub number: BatchNumber,
    /// The leaves in use, by rising index.
    pub leaves: Vec<(LeafIndex, Leaf)>,
}

impl Snapshot {
    /// Reads a file.
    pub fn load(path: &Path) -> Result<Self> {
        let file = File::open(path).map_err(|error| Error::file(path, error))?;
        Self::read(file).map_err(|cause| Error::file(path, cause))
    }

    /// Writes a file whole, so that a failure leaves its old content.
    pub fn save(&self, path: &Path) -> Result<()> {
        text::write(path, self.to_bytes())
    }

    fn to_bytes(&self) -> Vec<u8> {
        let head: Head = (self.deployment, self.chain, self.number, self.leaves.len() as u32);
        let mut bytes = (MAGIC, VERSION, head).encode();
        self.leaves.iter().for_each(|entry| entry.encode_to(&mut bytes));
        bytes.extend(keccak(&[&bytes]));
        bytes
    }

    /// Reads no more than the head announces, and one byte to see that the file ends there.
    fn read(mut source: impl Read) -> Result<Self, String> {
        let mut take = |length: usize| {
            let mut bytes = Vec::new();
            source.by_ref().take(length as u64).read_to_end(&mut bytes).map(|_| bytes).map_err(|x| x.to_string())
        };
        let damaged = || "the snapshot is damaged, or was cut short".to_owned();
        let front = take(MAGIC.len() + 1 + Head::max_encoded_len())?;
        let (&version, mut head) =
            front.strip_prefix(MAGIC).ok_or("this is not a Lockstep snapshot")?.split_first().ok_or_else(damaged)?;
        if version != VERSION {
            return Err(format!("the snapshot is of version {version}, and this release reads version {VERSION}"));
        }
        let (deployment, chain, number, count) = Head::decode(&mut head).map_err(|_| damaged())?;
        if count > 1 << INDEX_BITS {
            return Err(format!("the snapshot announces {count} leaves, which is more than a state can hold"));
        }
        let length = count as usize * <(LeafIndex, Leaf)>::max_encoded_len();
        let rest = take(length + size_of::<Hash>() + 1)?;
        let (mut body, _) =
            rest.split_at_checked(length).filter(|(body, sum)| **sum == keccak(&[&front, body])).ok_or_else(damaged)?;
        let leaves: Vec<(LeafIndex, Leaf)> =
            (0..count).map(|_| Decode::decode(&mut body)).collect::<Result<_, _>>().map_err(|_| damaged())?;
        Ok(Self { deployment, chain, number, leaves })
    }

    /// Whether a root would bind all that it says. A price that spills over its bits hashes like another, and the
    /// tree has no place for a leaf that is out of range, repeated or unused.
    pub(super) fn is_canonical(&self) -> bool {
        let bound = |(index, leaf): &(LeafIndex, Leaf)| {
            let price = leaf.offer.price;
            index >> INDEX_BITS == 0 && !leaf.is_unused() && (price.give | price.per) >> PRICE_BITS == 0
        };
        self.leaves.iter().all(bound) && self.leaves.is_sorted_by(|a, b| a.0 < b.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use lockstep_primitives::leaf::Account;

    fn sample() -> Snapshot {
        let leaf = Leaf { account: Account { owner: Word::from(1), ..Account::default() }, ..Leaf::default() };
        Snapshot { deployment: Word::from(7), chain: 1, number: 9, leaves: vec![(1 << 20, leaf), (1 << 20 | 1, leaf)] }
    }

    #[test]
    fn the_layout_is_the_documented_one() {
        let bytes = sample().to_bytes();
        let head = [&b"lockstep snapshot\x01"[..], &[0; 31], &[7, 1, 9, 0, 0, 0, 0, 0, 0, 0, 2, 0, 0, 0]].concat();
        assert_eq!((&bytes[..63], &bytes[63..67], bytes.len()), (&head[..], &[0, 0, 16, 0][..], 63 + 2 * 161 + 32));
        assert_eq!(Snapshot::read(&bytes[..]), Ok(sample()));
    }

    #[test]
    fn any_cut_change_or_addition_is_refused() {
        let bytes = sample().to_bytes();
        for place in 0..bytes.len() {
            let mut changed = bytes.clone();
            changed[place] ^= 1;
            assert!(Snapshot::read(&bytes[..place]).is_err() && Snapshot::read(&changed[..]).is_err(), "{place}");
        }
        assert!(Snapshot::read(bytes.chain(std::io::repeat(0))).unwrap_err().contains("damaged"));
    }

    #[test]
    fn a_refusal_names_its_cause() {
        for (place, byte, cause) in [(0, b'{', "not a Lockstep"), (17, 2, "of version 2"), (62, 1, "more than a state")]
        {
            let mut bytes = sample().to_bytes();
            bytes[place] = byte;
            assert!(Snapshot::read(&bytes[..]).unwrap_err().contains(cause), "{cause}");
        }
    }
}
