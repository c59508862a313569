//! The steps that bundles are made of.

use super::MAX_CALL_DATA;
use crate::{
    BoundedVec, ConstU32, Word,
    leaf::{Account, Address, Asset, CHAINS, INDEX_BITS, LeafIndex, PRICE_BITS, Price},
    machine::Reason,
    wire,
};
use alloc::vec::Vec;
use core::ops::RangeInclusive;

wire! {
    /// One step. Funds pass between steps through the *hand*, which holds one asset at a time.
    pub enum Step {
        /// Invocation to hand. A proxy writes this step.
        Receive {
            /// Who invoked.
            sender: Address,
            /// What was paid in.
            asset: Asset,
            /// How much of it arrived.
            amount: u128,
        },
        /// Leaf to hand, signed by the owner. It names the leaf by number alone: prefer [`Step::TakeFrom`].
        Take {
            /// The leaf to debit.
            leaf: LeafIndex,
            /// The leaf's nonce before this step.
            nonce: u32,
            /// The leaf's asset.
            asset: Asset,
            /// The debit.
            amount: u128,
        },
        /// Hand to an account's leaf, which is opened if it is new.
        Put {
            /// The account to credit.
            to: Account,
            /// The credit.
            amount: Amount,
        },
        /// The whole hand to a provider, and what that buys under its offer to the hand.
        Trade {
            /// The leaf that holds the offer.
            leaf: LeafIndex,
            /// The asset to get.
            asset: Asset,
            /// The least to get.
            min_output: u128,
        },
        /// Hand to a native address.
        Pay {
            /// The recipient, on the asset's chain.
            to: Address,
            /// The hand's asset.
            asset: Asset,
            /// The payment.
            amount: Amount,
        },
        /// Hand and payload to a native contract's `onBundle`.
        Call {
            /// The target, on the asset's chain.
            to: Address,
            /// The hand's asset.
            asset: Asset,
            /// The payment.
            amount: Amount,
            /// What to tell the target, and who gets the funds if it fails.
            payload: Payload,
        },
        /// Sets or clears a leaf's offer, signed by the owner. Prefer [`Step::OfferFrom`], for the same reason.
        Offer {
            /// The leaf to offer from.
            leaf: LeafIndex,
            /// The leaf's nonce before this step.
            nonce: u32,
            /// The leaf's asset.
            asset: Asset,
            /// The new offer, or `None` to clear it.
            terms: Option<OfferTerms>,
        },
        /// A whole leaf to the hand, if its exit address invoked the bundle; otherwise nothing.
        Exit {
            /// The leaf to empty.
            leaf: LeafIndex,
            /// The asset of the receive just before.
            asset: Asset,
        },
        /// A take in format 2. It names the leaf's account, so a signer knows whose leaf it is without asking anyone.
        TakeFrom {
            /// The leaf to debit.
            leaf: LeafIndex,
            /// The leaf's nonce before this step.
            nonce: u32,
            /// The leaf's account.
            account: Account,
            /// The debit.
            amount: u128,
        },
        /// An offer in format 2, which likewise names the leaf's account.
        OfferFrom {
            /// The leaf to offer from.
            leaf: LeafIndex,
            /// The leaf's nonce before this step.
            nonce: u32,
            /// The leaf's account.
            account: Account,
            /// The new offer, or `None` to clear it.
            terms: Option<OfferTerms>,
        },
    }

    /// How much a step takes out of the hand.
    #[derive(Copy)]
    pub enum Amount {
        /// Just this much.
        Exact(u128),
        /// All that is there, so that a step can use an earlier one's output.
        Rest,
    }

    /// An offer as its owner signs it.
    #[derive(Copy)]
    pub struct OfferTerms {
        /// The most to sell; not zero.
        pub limit: u128,
        /// The rate; neither side zero.
        pub price: Price,
        /// The id of the open account that takers pay into.
        pub credit: Word,
    }

    /// What a call carries besides funds.
    pub struct Payload {
        /// Who may claim the funds if the call fails.
        pub fallback: Address,
        /// Bytes for the target.
        pub data: BoundedVec<u8, ConstU32<MAX_CALL_DATA>>,
    }
}

/// The kind that a head word names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Kind {
    Receive = 1,
    Take = 2,
    Put = 3,
    Trade = 4,
    Pay = 5,
    Call = 6,
    Offer = 7,
    Exit = 8,
    /// Not a step: the change that a put makes when it opens a leaf.
    Open = 9,
    TakeFrom = 10,
    OfferFrom = 11,
}

/// The four stages of a circuit slot, in order. Each serves at most one step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[allow(missing_docs)]
pub enum Stage {
    Receive,
    Debit,
    Credit,
    Payout,
}

impl Default for Amount {
    fn default() -> Self {
        Self::Exact(0)
    }
}

impl Kind {
    /// The first format that has this kind.
    pub fn format(self) -> u8 {
        if matches!(self, Self::TakeFrom | Self::OfferFrom) { 2 } else { 1 }
    }

    /// The stages that a step of this kind occupies.
    pub fn stages(self) -> RangeInclusive<Stage> {
        match self {
            Self::Receive => Stage::Receive..=Stage::Receive,
            Self::Take | Self::TakeFrom | Self::Exit => Stage::Debit..=Stage::Debit,
            Self::Trade | Self::Offer | Self::OfferFrom => Stage::Debit..=Stage::Credit,
            Self::Put | Self::Open => Stage::Credit..=Stage::Credit,
            Self::Pay | Self::Call => Stage::Payout..=Stage::Payout,
        }
    }
}

impl Step {
    /// The step's kind.
    pub fn kind(&self) -> Kind {
        match self {
            Self::Receive { .. } => Kind::Receive,
            Self::Take { .. } => Kind::Take,
            Self::Put { .. } => Kind::Put,
            Self::Trade { .. } => Kind::Trade,
            Self::Pay { .. } => Kind::Pay,
            Self::Call { .. } => Kind::Call,
            Self::Offer { .. } => Kind::Offer,
            Self::Exit { .. } => Kind::Exit,
            Self::TakeFrom { .. } => Kind::TakeFrom,
            Self::OfferFrom { .. } => Kind::OfferFrom,
        }
    }

    /// The first format that has this form of step.
    pub fn format(&self) -> u8 {
        self.kind().format()
    }

    /// Whether its leaf's owner must sign: a take or an offer, of either form.
    pub fn is_signed(&self) -> bool {
        matches!(self.kind(), Kind::Take | Kind::Offer | Kind::TakeFrom | Kind::OfferFrom)
    }

    /// Whether it only helps funds to leave: a take, a pay or a cleared offer.
    pub fn is_withdrawal(&self) -> bool {
        match self {
            Self::Take { .. } | Self::TakeFrom { .. } | Self::Pay { .. } => true,
            Self::Offer { terms, .. } | Self::OfferFrom { terms, .. } => terms.is_none(),
            Self::Receive { .. } | Self::Put { .. } | Self::Trade { .. } | Self::Call { .. } | Self::Exit { .. } => {
                false
            }
        }
    }

    /// The account that a signed step of format 2 says its leaf has.
    pub fn account(&self) -> Option<Account> {
        match *self {
            Self::TakeFrom { account, .. } | Self::OfferFrom { account, .. } => Some(account),
            _ => None,
        }
    }

    /// The asset that the step names.
    pub fn asset(&self) -> Asset {
        match *self {
            Self::Put { to: Account { asset, .. }, .. }
            | Self::TakeFrom { account: Account { asset, .. }, .. }
            | Self::OfferFrom { account: Account { asset, .. }, .. }
            | Self::Receive { asset, .. }
            | Self::Take { asset, .. }
            | Self::Trade { asset, .. }
            | Self::Pay { asset, .. }
            | Self::Call { asset, .. }
            | Self::Offer { asset, .. }
            | Self::Exit { asset, .. } => asset,
        }
    }

    /// The leaf that the step names by index.
    pub fn leaf(&self) -> Option<LeafIndex> {
        match *self {
            Self::Take { leaf, .. }
            | Self::Trade { leaf, .. }
            | Self::Offer { leaf, .. }
            | Self::Exit { leaf, .. }
            | Self::TakeFrom { leaf, .. }
            | Self::OfferFrom { leaf, .. } => Some(leaf),
            _ => None,
        }
    }

    pub(super) fn check(&self) -> Result<(), Reason> {
        if usize::from(self.asset().chain) >= CHAINS || self.leaf().is_some_and(|leaf| leaf >> INDEX_BITS != 0) {
            return Err(Reason::OutOfRange);
        }
        let priced = |side| (1..1 << PRICE_BITS).contains(&side);
        match *self {
            Self::Put { to, .. } if to.owner == Word::ZERO => Err(Reason::NoOwner),
            Self::Offer { terms: Some(OfferTerms { limit, price, .. }), .. }
            | Self::OfferFrom { terms: Some(OfferTerms { limit, price, .. }), .. }
                if limit == 0 || !priced(price.give) || !priced(price.per) =>
            {
                Err(Reason::BadOffer)
            }
            _ => Ok(()),
        }
    }
}

impl Payload {
    /// The fallback address, then the data.
    pub fn to_bytes(&self) -> Vec<u8> {
        [&self.fallback.0, &self.data[..]].concat()
    }

    /// The inverse of [`Self::to_bytes`].
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (fallback, data) = bytes.split_first_chunk()?;
        Some(Self { fallback: Address(*fallback), data: data.to_vec().try_into().ok()? })
    }

    /// The word that stands for the payload in terms and payouts.
    pub fn digest(&self) -> Word {
        Word::digest(&[&self.fallback.0, &self.data])
    }
}
