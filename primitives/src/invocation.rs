//! An entry of a proxy's queue, as voters report it to the aggregator.

use crate::{
    BoundedVec, ConstU32, Word,
    bundle::{Bundle, Head, MAX_CALL_DATA, MAX_STEPS, Payload, SignedBundle, Step},
    machine::{Failure, Reason},
    signature::Signature,
    wire,
    word::{Hash, keccak},
};
use alloc::vec::Vec;
use codec::{DecodeAll, Encode};
use core::ops::Range;

/// Bytes in an encoded signature.
pub const SIGNATURE_BYTES: u32 = 128;
/// The most bytes in an encoded payload.
pub const MAX_PAYLOAD: u32 = 32 + MAX_CALL_DATA;
/// The most invocations that one attestation covers, or one admission consumes. So many make a page of a queue.
pub const MAX_ATTESTED: u32 = 16;
/// How many pages may be attested, counting from the one that holds the first invocation that is not admitted.
pub const MAX_PAGES: u64 = 128;
/// The most revoked invocations that are consumed in one step. The fewest is [`MAX_ATTESTED`], so that such a step
/// passes every running hash that was attested before it.
pub const MAX_REVOKED_RUN: u32 = 256;
/// The most steps that relayers put in one admission, so that it leaves room in its block.
pub const MAX_ADMITTED_STEPS: u32 = 48;

/// The page of a queue that holds an index.
pub fn page_of(index: u64) -> u64 {
    index / u64::from(MAX_ATTESTED)
}

/// The indices that may be attested, once so many invocations are admitted.
pub fn attestable(admitted: u64) -> Range<u64> {
    admitted..page_of(admitted).saturating_add(MAX_PAGES).saturating_mul(MAX_ATTESTED.into())
}

/// Whether a voter may attest up to `end` for free. Far from the head of the queue it waits for a whole page, so
/// that it cannot fill blocks with one invocation at a time.
pub fn is_worth_attesting(end: u64, admitted: u64) -> bool {
    let page = u64::from(MAX_ATTESTED);
    end.abs_diff(admitted) <= if end.is_multiple_of(page) { page * MAX_PAGES } else { page }
}

wire! {
    /// A locked invocation. It holds raw bytes because a proxy does not interpret them, and
    /// whatever a proxy has queued must be admitted, if only to be refunded.
    #[derive(Default)]
    pub struct Invocation {
        /// The bundle's terms, from the receive on.
        pub terms: BoundedVec<[[u8; 32]; 4], ConstU32<MAX_STEPS>>,
        /// Its steps' [attachments](Step::attachment), in order.
        pub payloads: BoundedVec<BoundedVec<u8, ConstU32<MAX_PAYLOAD>>, ConstU32<MAX_STEPS>>,
        /// Its parties' signatures, end to end.
        pub signatures: BoundedVec<u8, ConstU32<{ MAX_STEPS * SIGNATURE_BYTES }>>,
        /// Whether its sender revoked it before the lock.
        pub revoked: bool,
    }

    /// How a batch consumes an invocation.
    #[derive(Copy)]
    pub enum Outcome {
        /// Its bundle was applied.
        Applied = 1,
        /// Its sender gets the funds back.
        Refunded = 2,
        /// Its sender already has them back.
        Revoked = 3,
    }
}

impl Invocation {
    /// The queue's running hash after this entry. It starts from zero.
    pub fn extend(&self, running: &Hash) -> Hash {
        keccak(&[running, &self.encode()])
    }

    /// What voters attest of it in a page.
    pub fn digest(&self) -> Hash {
        keccak(&[&self.encode()])
    }

    /// The hash that the proxy keeps in its queue.
    pub fn terms_hash(&self) -> Hash {
        keccak(&[self.terms.as_flattened().as_flattened()])
    }

    /// The bundle that the bytes stand for.
    pub fn bundle(&self) -> Result<SignedBundle, Failure> {
        let word = |bytes| Word::from_bytes(bytes);
        let first = self.terms.first().and_then(|terms| Head::unpack(word(terms[0])?));
        let expiry = first.ok_or(Reason::Malformed.at(0))?.expiry();
        let mut payloads = self.payloads.iter().map_while(|bytes| Payload::from_bytes(bytes));
        let mut decode = |index, [a, b, c, d]: [[u8; 32]; 4]| {
            Step::from_terms(
                [word(a)?, word(b)?, word(c)?, word(d)?],
                if index == 0 { expiry } else { 0 },
                &mut payloads,
            )
        };
        let steps = self.terms.iter().enumerate().map(|(i, &terms)| decode(i, terms).ok_or(Reason::Malformed.at(i)));
        let bundle = Bundle::new(expiry, steps.collect::<Result<_, _>>()?)?;
        if !bundle.is_invoked() {
            return Err(Reason::Malformed.at(0));
        }
        let signatures =
            self.signatures.chunks(SIGNATURE_BYTES as usize).map(|mut bytes| Signature::decode_all(&mut bytes));
        let signatures = signatures.collect::<Result<Vec<_>, _>>().map_err(|_| Reason::BadSignature.at(0))?;
        Ok(SignedBundle { bundle, signatures: BoundedVec::truncate_from(signatures) })
    }
}

impl From<&SignedBundle> for Invocation {
    fn from(signed: &SignedBundle) -> Self {
        // The bounds here are those of a bundle, so nothing is cut.
        let attachments = signed.bundle.steps.iter().filter_map(Step::attachment);
        let payloads = attachments.map(|payload| BoundedVec::truncate_from(payload.to_bytes()));
        Self {
            terms: BoundedVec::truncate_from(signed.bundle.terms().map(|terms| terms.map(Word::to_bytes)).collect()),
            payloads: BoundedVec::truncate_from(payloads.collect()),
            signatures: BoundedVec::truncate_from(signed.signatures.iter().flat_map(Encode::encode).collect()),
            revoked: false,
        }
    }
}

impl Outcome {
    /// The byte in a batch's outcomes.
    pub fn byte(self, chain: u8) -> u8 {
        chain << 4 | self as u8
    }

    /// The chain and outcome in such a byte.
    pub fn from_byte(byte: u8) -> Option<(u8, Self)> {
        [Self::Applied, Self::Refunded, Self::Revoked]
            .into_iter()
            .find(|&x| x as u8 == byte & 15)
            .map(|x| (byte >> 4, x))
    }
}
