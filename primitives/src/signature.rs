//! Schnorr signatures on Jubjub, with a Poseidon challenge and deterministic nonces.

#[cfg(target_arch = "wasm32")]
use crate::narrow::commitment;
use crate::{
    Word,
    poseidon::{Domain, hash},
    wire,
};
use bls12_381::Scalar;
use group::Group;
use jubjub::{AffinePoint, ExtendedPoint, Fr, SubgroupPoint};
use sha3::{Digest, Keccak512};

wire! {
    /// A Jubjub point, as given. Verification checks that it is a usable key.
    #[derive(Copy, serde::Serialize, serde::Deserialize)]
    pub struct PublicKey {
        /// The first Edwards coordinate.
        pub u: Word,
        /// The second Edwards coordinate.
        pub v: Word,
    }

    /// A signature, with the key that made it.
    #[derive(Copy)]
    pub struct Signature {
        /// The signer.
        pub key: PublicKey,
        /// The challenge.
        pub c: Word,
        /// The response, below the subgroup's order.
        pub s: Word,
    }
}

/// A signing key. It has no `Debug` or `Display`, so it cannot end up in a log.
#[derive(Clone)]
pub struct SecretKey {
    scalar: Fr,
    public: PublicKey,
}

/// The generator of the prime-order subgroup.
pub fn generator() -> ExtendedPoint {
    SubgroupPoint::generator().into()
}

impl SecretKey {
    /// Derives a key from 32 bytes of entropy.
    pub fn from_seed(seed: &[u8; 32]) -> Self {
        let scalar = hash_to_scalar(&[b"lockstep/1/secret-key", seed]);
        Self { scalar, public: PublicKey::from_point(generator() * scalar) }
    }

    /// The matching public key.
    pub fn public(&self) -> PublicKey {
        self.public
    }

    /// The secret scalar as a word, which is the ticket circuit's witness.
    pub fn expose(&self) -> Word {
        embed(self.scalar)
    }

    /// Signs a message. Signing it again gives the same signature.
    pub fn sign(&self, message: Word) -> Signature {
        let nonce = hash_to_scalar(&[b"lockstep/1/nonce", &self.scalar.to_bytes(), &message.to_bytes()]);
        let c = challenge(PublicKey::from_point(generator() * nonce), self.public.owner(), message);
        let mut wide = [0; 64];
        wide[..32].copy_from_slice(&c.0.to_bytes());
        Signature { key: self.public, c, s: embed(nonce + Fr::from_bytes_wide(&wide) * self.scalar) }
    }
}

impl PublicKey {
    /// The hash under which leaves and the voter tree name this key.
    pub fn owner(&self) -> Word {
        hash(Domain::Owner, [self.u, self.v, Word::ZERO, Word::ZERO])
    }

    fn from_point(point: ExtendedPoint) -> Self {
        let point = AffinePoint::from(point);
        Self { u: Word(point.get_u()), v: Word(point.get_v()) }
    }

    fn point(&self) -> ExtendedPoint {
        AffinePoint::from_raw_unchecked(self.u.0, self.v.0).to_extended()
    }

    /// Whether it is on the curve and not of small order: anyone could sign for such a key.
    fn is_usable(&self) -> bool {
        let (uu, vv) = (self.u.0.square(), self.v.0.square());
        // -u² + v² = 1 + d·u²·v², with d = -10240/10241.
        let on_curve = (vv - uu - Scalar::one()) * Scalar::from(10241) == -Scalar::from(10240) * uu * vv;
        on_curve && !bool::from(self.point().is_small_order())
    }
}

impl Signature {
    /// Whether `self.key` signed `message`.
    pub fn verify(&self, message: Word) -> bool {
        self.verify_as(self.key.owner(), message)
    }

    /// The same, for a caller that has hashed the key already.
    pub(crate) fn verify_as(&self, owner: Word, message: Word) -> bool {
        let canonical = bool::from(Fr::from_bytes(&self.s.0.to_bytes()).is_some());
        canonical && self.key.is_usable() && self.c == challenge(commitment(self), owner, message)
    }
}

fn challenge(commitment: PublicKey, owner: Word, message: Word) -> Word {
    hash(Domain::Challenge, [commitment.u, commitment.v, owner, message])
}

/// `s·G - c·key`, sharing the doublings. Its time depends on the scalars, which are public.
#[cfg(not(target_arch = "wasm32"))]
pub(crate) fn commitment(&Signature { key, c, s }: &Signature) -> PublicKey {
    let tables = [(generator(), s), (-key.point(), c)].map(|(point, scalar)| {
        let (step, mut multiple) = (point.to_niels(), ExtendedPoint::identity());
        let multiples: [_; 15] = core::array::from_fn(|_| {
            multiple += step;
            multiple.to_niels()
        });
        (multiples, scalar.0.to_bytes())
    });
    let sum = (0..64).rev().fold(ExtendedPoint::identity(), |sum, nibble| {
        tables.iter().fold(sum.double().double().double().double(), |sum, (multiples, scalar)| {
            match scalar[nibble / 2] >> (nibble % 2 * 4) & 15 {
                0 => sum,
                digit => sum + multiples[usize::from(digit) - 1],
            }
        })
    });
    PublicKey::from_point(sum)
}

fn hash_to_scalar(parts: &[&[u8]]) -> Fr {
    Fr::from_bytes_wide(
        &parts.iter().fold(Keccak512::new(), |hasher, part| hasher.chain_update(part)).finalize().into(),
    )
}

/// Jubjub's scalar field is the smaller one, so the integer is unchanged.
fn embed(scalar: Fr) -> Word {
    Word::packed(primitive_types::U256::from_little_endian(&scalar.to_bytes()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn signed() -> (Signature, Word) {
        let message = Word::from(42);
        (SecretKey::from_seed(&[1; 32]).sign(message), message)
    }

    #[test]
    fn a_signature_holds_for_its_key_and_message_only() {
        let (signature, message) = signed();
        assert!(signature.verify(message));
        assert!(!signature.verify(Word::from(43)));
        assert!(!Signature { key: SecretKey::from_seed(&[2; 32]).public(), ..signature }.verify(message));
    }

    #[test]
    fn a_response_past_the_subgroup_order_is_refused() {
        let (signature, message) = signed();
        let order = embed(-Fr::one()).0 + Scalar::one();
        assert!(!Signature { s: Word(signature.s.0 + order), ..signature }.verify(message));
    }

    #[test]
    fn a_key_of_small_order_is_refused_although_its_equation_holds() {
        let (key, message, s) = (PublicKey::from_point(ExtendedPoint::identity()), Word::from(1), Fr::from(7));
        let c = challenge(PublicKey::from_point(generator() * s), key.owner(), message);
        assert!(!Signature { key, c, s: embed(s) }.verify(message));
    }

    #[test]
    fn a_key_off_the_curve_is_refused() {
        assert!(!PublicKey { u: Word::from(1), v: Word::from(2) }.is_usable());
    }
}
