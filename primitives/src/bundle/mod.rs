//! Bundles: lists of steps that are applied whole or not at all.

mod step;
mod terms;
mod v1;

pub use step::{Amount, Kind, OfferTerms, Payload, Stage, Step};
pub use terms::{Head, StepTerms};

use crate::{
    BoundedVec, ConstU32, Word,
    leaf::chain_of,
    machine::{Failure, Reason},
    poseidon::{Domain, Sponge},
    signature::{SecretKey, Signature},
    wire,
};
use alloc::vec::Vec;
use core::ops::Range;

/// The newest format of keys. A chunk circuit of one format proves the steps of that format and of earlier ones.
pub const FORMAT: u8 = 2;
/// The most steps in a bundle.
pub const MAX_STEPS: u32 = 8;
/// The most signed bundles in one transaction of the aggregator.
pub const MAX_SUBMITTED: u32 = 128;
/// The most bytes that a call passes to its target.
pub const MAX_CALL_DATA: u32 = 1024;
/// Bits of a time.
pub const TIME_BITS: usize = 40;
/// The expiry of a bundle that never expires.
pub const NEVER: u64 = (1 << TIME_BITS) - 1;

wire! {
    /// Steps over any native chains.
    pub struct Bundle {
        /// The last Unix time at which it may be applied.
        pub expiry: u64,
        /// What it does, in order.
        pub steps: BoundedVec<Step, ConstU32<MAX_STEPS>>,
    }

    /// A bundle and its parties' signatures.
    pub struct SignedBundle {
        /// The bundle.
        pub bundle: Bundle,
        /// One signature over the bundle's digest from each owner of a leaf that it takes from or offers.
        pub signatures: BoundedVec<Signature, ConstU32<MAX_STEPS>>,
    }
}

impl Bundle {
    /// A bundle of these steps, if it is well formed.
    pub fn new(expiry: u64, steps: Vec<Step>) -> Result<Self, Failure> {
        let steps = steps.try_into().map_err(|_| Reason::TooManySteps.at(MAX_STEPS as usize))?;
        let bundle = Self { expiry, steps };
        bundle.check().map(|()| bundle)
    }

    /// Checks all that does not depend on the state. Only then do the terms stand for this bundle alone.
    pub fn check(&self) -> Result<(), Failure> {
        if !self.is_invoked() && !self.steps.first().is_some_and(Step::is_signed) {
            return Err(Reason::NoOrigin.at(0));
        }
        if self.expiry > NEVER {
            return Err(Reason::OutOfRange.at(0));
        }
        for (index, step) in self.steps.iter().enumerate() {
            let placed = match step {
                Step::Receive { .. } => index == 0,
                Step::Exit { asset, .. } => index == 1 && self.is_invoked() && *asset == self.steps[0].asset(),
                _ => true,
            };
            if placed { step.check() } else { Err(Reason::Misplaced) }.map_err(|reason| reason.at(index))?;
        }
        Ok(())
    }

    /// The first format whose keys can prove it.
    pub fn format(&self) -> u8 {
        self.steps.iter().map(Step::format).max().unwrap_or(1)
    }

    /// Whether it starts with an invocation.
    pub fn is_invoked(&self) -> bool {
        matches!(self.steps.first(), Some(Step::Receive { .. }))
    }

    /// Whether it is what a proxy queues for a forced exit, which may never be refunded.
    pub fn is_forced_exit(&self) -> bool {
        match &self.steps[..] {
            &[Step::Receive { sender, asset, amount: 0 }, Step::Exit { leaf, .. }, ref pay] => {
                self.expiry == NEVER
                    && chain_of(leaf) == asset.chain
                    && *pay == Step::Pay { to: sender, asset, amount: Amount::Rest }
            }
            _ => false,
        }
    }

    /// Whether it is what a proxy queues for a deposit or a transfer of something.
    pub fn is_plain(&self) -> bool {
        matches!(
            self.steps[..],
            [Step::Receive { amount: 1.., .. }, Step::Put { .. }]
                | [Step::Receive { amount: 1.., .. }, Step::Trade { .. }, Step::Pay { .. }]
        )
    }

    /// Four words for each step.
    pub fn terms(&self) -> impl Iterator<Item = StepTerms> {
        self.steps.iter().enumerate().map(|(index, step)| step.terms(if index == 0 { self.expiry } else { 0 }))
    }

    /// What its parties sign.
    pub fn digest(&self, deployment: Word) -> Word {
        let mut sponge = Sponge::new(Domain::Bundle);
        sponge.absorb([deployment, Word::ZERO, Word::ZERO, Word::ZERO]);
        self.terms().for_each(|terms| sponge.absorb(terms));
        sponge.squeeze()
    }

    /// The steps that share each circuit slot. A step joins the slot before it while its stage comes later.
    pub fn slots(&self) -> Vec<Range<usize>> {
        let mut slots: Vec<Range<usize>> = Vec::new();
        for (index, step) in self.steps.iter().enumerate() {
            match slots.last_mut() {
                Some(slot) if self.steps[index - 1].kind().stages().end() < step.kind().stages().start() => {
                    slot.end += 1
                }
                _ => slots.push(index..index + 1),
            }
        }
        slots
    }

    /// The payloads of its calls, in order.
    pub fn payloads(&self) -> impl Iterator<Item = &Payload> {
        self.steps.iter().filter_map(|step| match step {
            Step::Call { payload, .. } => Some(payload),
            _ => None,
        })
    }

    /// Signs with each key. A bundle has no use for more keys than steps, so further ones are left out.
    pub fn sign(self, deployment: Word, keys: &[&SecretKey]) -> SignedBundle {
        let digest = self.digest(deployment);
        let signatures = BoundedVec::truncate_from(keys.iter().map(|key| key.sign(digest)).collect());
        SignedBundle { bundle: self, signatures }
    }
}
