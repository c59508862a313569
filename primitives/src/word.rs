//! Field elements in their 32-byte wire form, and the Keccak digests that fit in one.

use bls12_381::Scalar;
use codec::{Decode, DecodeWithMemTracking, Encode, EncodeLike, MaxEncodedLen};
use core::{cmp::Ordering, fmt, str::FromStr};
use primitive_types::U256;
use sha3::{Digest, Keccak256};

/// A Keccak-256 hash.
pub type Hash = [u8; 32];

/// An element of BLS12-381's scalar field. It decodes only from its canonical big-endian form.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Word(pub Scalar);

/// The input is not a word.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("expected 0x and 64 hex digits, below the order of BLS12-381's scalar field")]
pub struct NotAWord;

impl Word {
    /// The word 0.
    pub const ZERO: Self = Self(Scalar::zero());

    /// Reads big-endian bytes, refusing an integer that is not below the modulus.
    pub fn from_bytes(mut bytes: [u8; 32]) -> Option<Self> {
        bytes.reverse();
        Scalar::from_bytes(&bytes).into_option().map(Self)
    }

    /// The canonical big-endian bytes.
    pub fn to_bytes(self) -> [u8; 32] {
        let mut bytes = self.0.to_bytes();
        bytes.reverse();
        bytes
    }

    /// Keccak-256 of the concatenated parts, less its last byte, so that it is below the modulus.
    pub fn digest(parts: &[&[u8]]) -> Self {
        Self::packed(U256::from_big_endian(&keccak(parts)) >> 8)
    }

    /// Wraps an integer that is below the modulus, so nothing is ever reduced.
    pub(crate) fn packed(integer: U256) -> Self {
        Self(Scalar::from_raw(integer.0))
    }

    pub(crate) fn integer(self) -> U256 {
        U256::from_little_endian(&self.0.to_bytes())
    }

    /// The `width` bits, at most 128, that start at bit `from`.
    pub fn bits(self, from: usize, width: usize) -> u128 {
        ((self.integer() >> from) & ((U256::one() << width) - 1)).low_u128()
    }

    /// `high << shift | low`, for a `low` of at most `shift` bits.
    pub(crate) fn join(high: u128, shift: usize, low: u128) -> Self {
        Self::packed(U256::from(high) << shift | U256::from(low))
    }
}

/// Keccak-256 of the concatenated parts.
pub fn keccak(parts: &[&[u8]]) -> Hash {
    parts.iter().fold(Keccak256::new(), |hasher, part| hasher.chain_update(part)).finalize().into()
}

/// Keccak-256 of the concatenated words.
pub fn keccak_words(words: &[Word]) -> Hash {
    words.iter().fold(Keccak256::new(), |hasher, word| hasher.chain_update(word.to_bytes())).finalize().into()
}

impl From<u128> for Word {
    fn from(value: u128) -> Self {
        Self::packed(value.into())
    }
}

impl Ord for Word {
    fn cmp(&self, other: &Self) -> Ordering {
        self.to_bytes().cmp(&other.to_bytes())
    }
}

impl PartialOrd for Word {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Word {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "0x{}", hex::encode(self.to_bytes()))
    }
}

impl fmt::Debug for Word {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl FromStr for Word {
    type Err = NotAWord;

    fn from_str(text: &str) -> Result<Self, NotAWord> {
        let mut bytes = [0; 32];
        hex::decode_to_slice(text.strip_prefix("0x").ok_or(NotAWord)?, &mut bytes).map_err(|_| NotAWord)?;
        Self::from_bytes(bytes).ok_or(NotAWord)
    }
}

impl serde::Serialize for Word {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> serde::Deserialize<'de> for Word {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        alloc::string::String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
    }
}

impl Encode for Word {
    fn size_hint(&self) -> usize {
        32
    }

    fn using_encoded<R, F: FnOnce(&[u8]) -> R>(&self, f: F) -> R {
        f(&self.to_bytes())
    }
}

impl Decode for Word {
    fn decode<I: codec::Input>(input: &mut I) -> Result<Self, codec::Error> {
        Self::from_bytes(Decode::decode(input)?).ok_or_else(|| "a word is not below the field's modulus".into())
    }
}

impl EncodeLike for Word {}

impl DecodeWithMemTracking for Word {}

impl MaxEncodedLen for Word {
    fn max_encoded_len() -> usize {
        32
    }
}

impl scale_info::TypeInfo for Word {
    type Identity = [u8; 32];

    fn type_info() -> scale_info::Type {
        <[u8; 32]>::type_info()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MODULUS: &str = "0x73eda753299d7d483339d80809a1d80553bda402fffe5bfeffffffff00000001";

    #[test]
    fn the_modulus_is_refused_in_every_form() {
        assert_eq!(MODULUS.parse::<Word>(), Err(NotAWord));
        assert!(Word::decode(&mut &hex::decode(&MODULUS[2..]).unwrap()[..]).is_err());
        assert_eq!(MODULUS.replace("00000001", "00000000").parse(), Ok(Word(-Scalar::one())));
    }

    #[test]
    fn encoding_is_big_endian() {
        assert_eq!(Word::from(0x0102).encode()[30..], [1, 2]);
        assert_eq!(Word::join(5, 128, 9).bits(128, 8), 5);
    }
}
