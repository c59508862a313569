//! A step as four words: the form that is signed, and that invocations commit to.

use super::{Amount, Kind, OfferTerms, Payload, Step};
use crate::{
    BoundedVec, Word,
    leaf::{Account, Address, Asset, INDEX_BITS, LeafIndex, Price},
};
use codec::{Decode, Encode};
use primitive_types::U256;

/// The words of one step.
pub type StepTerms = [Word; 4];

/// The first word of a step, a change or a payout.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Head {
    /// What follows.
    pub kind: Kind,
    /// 96 bits whose meaning depends on the kind.
    pub detail: u128,
    /// The amount.
    pub amount: Amount,
}

impl Head {
    /// Where the detail starts.
    pub const DETAIL_AT: usize = 128;
    /// Where the flag for [`Amount::Rest`] sits.
    pub const REST_AT: usize = 224;
    /// Where the kind starts.
    pub const KIND_AT: usize = 232;
    /// Where an expiry starts within the detail.
    pub const EXPIRY_AT: usize = 56;

    /// The word for these fields.
    pub fn pack(kind: Kind, detail: u128, amount: Amount) -> Word {
        let amount = match amount {
            Amount::Exact(amount) => U256::from(amount),
            Amount::Rest => U256::one() << Self::REST_AT,
        };
        Word::packed(U256::from(kind as u8) << Self::KIND_AT | U256::from(detail) << Self::DETAIL_AT | amount)
    }

    /// The fields of a word, if it is exactly what [`Self::pack`] gives for them.
    pub fn unpack(word: Word) -> Option<Self> {
        use Kind::*;
        let kinds = [Receive, Take, Put, Trade, Pay, Call, Offer, Exit, Open, TakeFrom, OfferFrom];
        let kind = kinds.into_iter().find(|&kind| kind as u128 == word.bits(Self::KIND_AT, 8))?;
        let amount = if word.bits(Self::REST_AT, 1) == 1 { Amount::Rest } else { Amount::Exact(word.bits(0, 128)) };
        let detail = word.bits(Self::DETAIL_AT, 96);
        (Self::pack(kind, detail, amount) == word).then_some(Self { kind, detail, amount })
    }

    /// The leaf in the low bits of the detail.
    pub fn leaf(&self) -> LeafIndex {
        (self.detail % (1 << INDEX_BITS)) as LeafIndex
    }

    /// The expiry in the high bits of the detail.
    pub fn expiry(&self) -> u64 {
        (self.detail >> Self::EXPIRY_AT) as u64
    }

    /// The amount, unless it is [`Amount::Rest`].
    pub fn exact(&self) -> Option<u128> {
        match self.amount {
            Amount::Exact(amount) => Some(amount),
            Amount::Rest => None,
        }
    }
}

impl Step {
    /// The step's words. `expiry` is the bundle's in its first step, and zero after that.
    pub fn terms(&self, expiry: u64) -> StepTerms {
        let expiry = u128::from(expiry) << Head::EXPIRY_AT;
        let signed = |leaf: LeafIndex, nonce: u32| expiry | u128::from(nonce) << INDEX_BITS | u128::from(leaf);
        let (exact, none) = (Amount::Exact, Word::ZERO);
        let (detail, amount, second, third) = match *self {
            Self::Receive { sender, amount, .. } => (expiry, exact(amount), sender.lo(), sender.hi().into()),
            Self::Take { leaf, nonce, amount, .. } | Self::TakeFrom { leaf, nonce, amount, .. } => {
                (signed(leaf, nonce), exact(amount), none, none)
            }
            Self::Put { to, amount } => (to.exit.hi(), amount, to.exit.lo(), to.owner),
            Self::Trade { leaf, min_output, .. } => (leaf.into(), exact(min_output), none, none),
            Self::Pay { to, amount, .. } => (to.hi(), amount, to.lo(), none),
            Self::Call { to, amount, ref payload, .. } => (to.hi(), amount, to.lo(), payload.digest()),
            Self::Offer { leaf, nonce, terms: None, .. } | Self::OfferFrom { leaf, nonce, terms: None, .. } => {
                (signed(leaf, nonce), exact(0), none, none)
            }
            Self::Offer { leaf, nonce, terms: Some(offer), .. }
            | Self::OfferFrom { leaf, nonce, terms: Some(offer), .. } => {
                (signed(leaf, nonce), exact(offer.limit), offer.price.word(), offer.credit)
            }
            Self::Exit { leaf, .. } => (leaf.into(), exact(0), none, none),
        };
        // An offer has no word to spare, so the account's id takes the place of the asset, which it covers.
        let subject = self.account().map_or_else(|| self.asset().word(), |account| account.id());
        [Head::pack(self.kind(), detail, amount), subject, second, third]
    }

    /// What the terms hold only a hash of, and an invocation must therefore carry beside them: a call's payload, or
    /// a signed step's account, as `exit ‖ owner ‖ asset`.
    pub fn attachment(&self) -> Option<Payload> {
        match self {
            Self::Call { payload, .. } => Some(payload.clone()),
            _ => self.account().map(attach),
        }
    }

    /// The step whose words are exactly these. It draws its [attachment](Self::attachment) from `payloads`.
    pub fn from_terms(terms: StepTerms, expiry: u64, payloads: &mut impl Iterator<Item = Payload>) -> Option<Self> {
        let [head, asset, second, third] = terms;
        let (head, asset) = (Head::unpack(head)?, Asset::from_word(asset));
        let (leaf, nonce, amount) = (head.leaf(), (head.detail >> INDEX_BITS) as u32, head.amount);
        let to = Address::from_parts(head.detail, second);
        let offer = |limit| (limit != 0).then(|| OfferTerms { limit, price: Price::from_word(second), credit: third });
        let step = match head.kind {
            Kind::Receive => {
                Self::Receive { sender: Address::from_parts(third.bits(0, 96), second), asset, amount: head.exact()? }
            }
            Kind::Take => Self::Take { leaf, nonce, asset, amount: head.exact()? },
            Kind::Put => Self::Put { to: Account { owner: third, asset, exit: to }, amount },
            Kind::Trade => Self::Trade { leaf, asset, min_output: head.exact()? },
            Kind::Pay => Self::Pay { to, asset, amount },
            Kind::Call => Self::Call { to, asset, amount, payload: payloads.next()? },
            Kind::Offer => Self::Offer { leaf, nonce, asset, terms: offer(head.exact()?) },
            Kind::Exit => Self::Exit { leaf, asset },
            Kind::Open => return None,
            Kind::TakeFrom => Self::TakeFrom { leaf, nonce, account: detach(payloads.next()?)?, amount: head.exact()? },
            Kind::OfferFrom => {
                Self::OfferFrom { leaf, nonce, account: detach(payloads.next()?)?, terms: offer(head.exact()?) }
            }
        };
        // The round trip refuses stray bits anywhere, and an attachment that is not the one committed to.
        (step.terms(expiry) == terms).then_some(step)
    }
}

/// An account in the shape of a payload, which proxies of every version carry unread.
fn attach(account: Account) -> Payload {
    Payload { fallback: account.exit, data: BoundedVec::truncate_from([account.owner, account.asset.word()].encode()) }
}

/// The account whose attachment is exactly this.
fn detach(payload: Payload) -> Option<Account> {
    let [owner, asset] = <[Word; 2]>::decode(&mut &payload.data[..]).ok()?;
    let account = Account { owner, asset: Asset::from_word(asset), exit: payload.fallback };
    (attach(account) == payload).then_some(account)
}
