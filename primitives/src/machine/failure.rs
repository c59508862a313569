//! Why a bundle cannot be applied.

use crate::wire;

wire! {
    /// The step at which a bundle stops, counted from 0, and the cause.
    #[derive(Copy, thiserror::Error)]
    #[error("step {}: {reason}", u16::from(*step) + 1)]
    pub struct Failure {
        /// The step's index.
        pub step: u8,
        /// The cause.
        pub reason: Reason,
    }

    /// The cause of a failure. Those from `TooManySteps` to `FormatNotActive`, and `Underpaid`, are the
    /// aggregator's policy; the circuit enforces the rest.
    #[derive(Copy, thiserror::Error)]
    #[allow(missing_docs)]
    pub enum Reason {
        #[error("its words are not those of any step, or its payload is missing")]
        Malformed,
        #[error("a bundle must start with a receive, a take or an offer")]
        NoOrigin,
        #[error("only the first step may be a receive, and an exit must follow a receive of its asset")]
        Misplaced,
        #[error("a chain, a leaf index or the expiry is out of range")]
        OutOfRange,
        #[error("an account needs an owner")]
        NoOwner,
        #[error("an offer needs a limit above zero, and a price whose two sides are above zero and below 2^96")]
        BadOffer,
        #[error("the bundle has expired")]
        Expired,
        #[error("the leaf or account has not been opened")]
        UnknownAccount,
        #[error("the leaf or the hand holds another asset")]
        WrongAsset,
        #[error("the nonce is not the leaf's current one")]
        WrongNonce,
        #[error("the leaf's owner has not signed the bundle")]
        MissingSignature,
        #[error("a signature does not match the bundle")]
        BadSignature,
        #[error("the leaf's balance is too low")]
        InsufficientBalance,
        #[error("the hand holds less than the step moves")]
        InsufficientHand,
        #[error("the leaf has no offer")]
        NoOffer,
        #[error("the offer cannot fill the trade")]
        OfferExceeded,
        #[error("the trade would give less than its minimum output")]
        BelowMinimum,
        #[error("an amount or a nonce would overflow")]
        Overflow,
        #[error("the chain has no unused leaf left")]
        ChainFull,
        #[error("funds are left in the hand at the end")]
        HandNotEmpty,
        #[error("a bundle has at most 8 steps")]
        TooManySteps,
        #[error("the chain is not part of this network, or is under notice, frozen or retired")]
        ChainClosed,
        #[error("the address cannot own funds on that chain")]
        BadAddress,
        #[error("the aggregator is paused")]
        Paused,
        #[error("the network's keys cannot prove this form of step yet")]
        FormatNotActive,
        #[error("the leaf has another owner or exit address than the step names")]
        WrongAccount,
        #[error("the fee is below the bundle's least price")]
        Underpaid,
    }
}

impl Reason {
    /// This cause, at a step.
    pub fn at(self, step: usize) -> Failure {
        Failure { step: u8::try_from(step).unwrap_or(u8::MAX), reason: self }
    }
}
