//! What applying a bundle does: changes to leaves, and payouts on native chains.

use crate::{
    Word,
    bundle::{Amount, Head, Kind},
    leaf::{Account, Address, Asset, Chain, INDEX_BITS, Leaf, LeafIndex, Offer, Price},
    machine::Reason,
    wire,
};
use alloc::{vec, vec::Vec};

wire! {
    /// A change to one leaf. Replaying the changes of every batch rebuilds the state.
    #[derive(Copy)]
    pub enum Change {
        /// The owner took this much.
        Taken(u128),
        /// The leaf got this much.
        Credited(u128),
        /// This much was sold under the offer.
        Sold(u128),
        /// The owner set this offer.
        Offered(Offer),
        /// The exit address took this much: the whole balance.
        Exited(u128),
        /// An unused leaf became this account's, with this much.
        Opened(Account, u128),
    }

    /// Who started a bundle, as a call's target learns it.
    #[derive(Copy)]
    pub enum Origin {
        /// The sender of its invocation.
        Native(Chain, Address),
        /// The owner who signed its first step.
        Key(Word),
    }

    /// Funds that leave a proxy.
    #[derive(Copy)]
    pub struct Payout {
        /// The recipient, or the call's target.
        pub to: Address,
        /// What is paid, and so on which chain.
        pub asset: Asset,
        /// How much.
        pub amount: u128,
        /// For a call, its payload's digest and its bundle's origin.
        pub call: Option<(Word, Origin)>,
    }
}

impl Change {
    /// The leaf after this change.
    pub fn apply(&self, mut leaf: Leaf) -> Result<Leaf, Reason> {
        let debit = |balance: u128, amount| balance.checked_sub(amount).ok_or(Reason::InsufficientBalance);
        let next = |nonce: u32| nonce.checked_add(1).ok_or(Reason::Overflow);
        match *self {
            Self::Taken(amount) => (leaf.balance, leaf.nonce) = (debit(leaf.balance, amount)?, next(leaf.nonce)?),
            Self::Credited(amount) => leaf.balance = leaf.balance.checked_add(amount).ok_or(Reason::Overflow)?,
            Self::Sold(amount) => {
                leaf.offer.limit = leaf.offer.limit.checked_sub(amount).ok_or(Reason::OfferExceeded)?;
                leaf.balance = debit(leaf.balance, amount).map_err(|_| Reason::OfferExceeded)?;
            }
            Self::Offered(offer) => (leaf.offer, leaf.nonce) = (offer, next(leaf.nonce)?),
            Self::Exited(amount) => (leaf.balance, leaf.offer) = (debit(leaf.balance, amount)?, Offer::default()),
            Self::Opened(account, balance) => leaf = Leaf { account, balance, ..Leaf::default() },
        }
        Ok(leaf)
    }

    /// The words that publish this change to the leaf at `index`.
    pub fn words(&self, index: LeafIndex) -> Vec<Word> {
        let head = |kind, high: u32, amount| {
            Head::pack(kind, u128::from(high) << INDEX_BITS | u128::from(index), Amount::Exact(amount))
        };
        match *self {
            Self::Taken(amount) => vec![head(Kind::Take, 0, amount)],
            Self::Credited(amount) => vec![head(Kind::Put, 0, amount)],
            Self::Sold(amount) => vec![head(Kind::Trade, 0, amount)],
            Self::Offered(offer) => vec![head(Kind::Offer, offer.credit, offer.limit), offer.price.word()],
            Self::Exited(amount) => vec![head(Kind::Exit, 0, amount)],
            Self::Opened(account, amount) => [&[head(Kind::Open, 0, amount)], &account.words()[..]].concat(),
        }
    }

    /// Reads the change at the front of `words`, and moves past it.
    pub fn read(words: &mut &[Word]) -> Option<(LeafIndex, Self)> {
        let head = Head::unpack(*words.first()?)?;
        let amount = head.exact()?;
        let change = match (head.kind, *words) {
            (Kind::Take, _) => Self::Taken(amount),
            (Kind::Put, _) => Self::Credited(amount),
            (Kind::Trade, _) => Self::Sold(amount),
            (Kind::Exit, _) => Self::Exited(amount),
            (Kind::Offer, &[_, price, ..]) => {
                let credit = Head { detail: head.detail >> INDEX_BITS, ..head }.leaf();
                Self::Offered(Offer { limit: amount, price: Price::from_word(price), credit })
            }
            (Kind::Open, &[_, owner, asset, lo, hi, ..]) => {
                let exit = Address::from_parts(hi.bits(0, 96), lo);
                Self::Opened(Account { owner, asset: Asset::from_word(asset), exit }, amount)
            }
            _ => return None,
        };
        *words = words.strip_prefix(&change.words(head.leaf())[..])?;
        Some((head.leaf(), change))
    }
}

impl Payout {
    /// Words in each payout.
    pub const WORDS: usize = 6;

    /// The words that publish this payout.
    pub fn words(&self) -> [Word; Self::WORDS] {
        let (kind, payload, origin) = match self.call {
            None => (Kind::Pay, Word::ZERO, [Word::ZERO; 2]),
            Some((payload, Origin::Key(owner))) => (Kind::Call, payload, [owner, Word::ZERO]),
            Some((payload, Origin::Native(chain, sender))) => {
                (Kind::Call, payload, [sender.lo(), Word::join(u128::from(chain) + 1, 96, sender.hi())])
            }
        };
        let head = Head::pack(kind, self.to.hi(), Amount::Exact(self.amount));
        [head, self.asset.word(), self.to.lo(), payload, origin[0], origin[1]]
    }

    /// The payout whose words are exactly these.
    pub fn from_words(words: [Word; Self::WORDS]) -> Option<Self> {
        let [head, asset, lo, payload, origin_lo, origin_hi] = words;
        let head = Head::unpack(head)?;
        let origin = match (origin_hi.bits(96, 8) as u8).checked_sub(1) {
            Some(chain) => Origin::Native(chain, Address::from_parts(origin_hi.bits(0, 96), origin_lo)),
            None => Origin::Key(origin_lo),
        };
        let payout = Self {
            to: Address::from_parts(head.detail, lo),
            asset: Asset::from_word(asset),
            amount: head.exact()?,
            call: (head.kind == Kind::Call).then_some((payload, origin)),
        };
        (payout.words() == words).then_some(payout)
    }
}
