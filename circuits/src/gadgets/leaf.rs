//! The fields of a leaf and of a step, each held to its width so that packed words unpack one way only.

use super::{Builder, Num, System, poseidon};
use lockstep_primitives::{
    leaf::{self, Address, INDEX_BITS, LeafIndex, POSITION_BITS, PRICE_BITS},
    poseidon::Domain,
};

/// Bits of an amount.
pub const AMOUNT_BITS: usize = 128;
/// Bits of a nonce.
pub const NONCE_BITS: usize = 32;
/// Bits of a token, and of an address's low part.
pub const LOW_BITS: usize = 160;
/// Bits of an address's high part.
pub const HIGH_BITS: usize = 96;

/// A leaf index.
pub struct Index {
    /// Its bits, lowest first.
    pub bits: Vec<Num>,
    /// Its value.
    pub value: Num,
}

impl Index {
    /// A witness index.
    pub fn new(b: &mut Builder<impl System>, index: LeafIndex) -> Self {
        let bits = b.bits("index", u128::from(index), INDEX_BITS);
        Self { value: Num::pack(&bits), bits }
    }

    /// The chain whose subtree it is in.
    pub fn chain(&self) -> Num {
        Num::pack(&self.bits[POSITION_BITS..])
    }
}

/// An asset.
pub struct Asset {
    /// Its chain.
    pub chain: Num,
    /// `chain << 160 | token`.
    pub word: Num,
}

impl Asset {
    /// A witness asset.
    pub fn new(b: &mut Builder<impl System>, asset: leaf::Asset) -> Self {
        let bits = b.bits("asset", asset.word(), LOW_BITS + INDEX_BITS - POSITION_BITS);
        Self { chain: Num::pack(&bits[LOW_BITS..]), word: Num::pack(&bits) }
    }
}

/// A witness address, as `[lo, hi]`.
pub fn address(b: &mut Builder<impl System>, address: Address) -> [Num; 2] {
    [b.uint("address lo", address.lo(), LOW_BITS), b.uint("address hi", address.hi(), HIGH_BITS)]
}

/// A price.
pub struct Price {
    /// The numerator.
    pub give: Num,
    /// The denominator.
    pub per: Num,
}

impl Price {
    /// A witness price.
    pub fn new(b: &mut Builder<impl System>, price: leaf::Price) -> Self {
        Self { give: b.uint("give", price.give, PRICE_BITS), per: b.uint("per", price.per, PRICE_BITS) }
    }

    /// `give << 96 | per`.
    pub fn word(&self) -> Num {
        self.give.shl(PRICE_BITS) + &self.per
    }
}

/// The part of a leaf that steps change.
pub struct Holdings {
    /// The balance.
    pub balance: Num,
    /// The nonce.
    pub nonce: Num,
    /// `credit leaf << 128 | limit`.
    pub offer: Num,
    /// `give << 96 | per`.
    pub price: Num,
}

impl Holdings {
    /// A witness leaf's holdings, with the offer's words left packed.
    pub fn new(b: &mut Builder<impl System>, leaf: &leaf::Leaf) -> Self {
        Self {
            balance: b.uint("balance", leaf.balance, AMOUNT_BITS),
            nonce: b.uint("nonce", u128::from(leaf.nonce), NONCE_BITS),
            offer: b.witness("offer", leaf.offer.word()),
            price: b.witness("price", leaf.offer.price.word()),
        }
    }

    /// `nonce << 128 | balance`.
    pub fn funds(&self) -> Num {
        self.nonce.shl(AMOUNT_BITS) + &self.balance
    }

    /// The hash of the leaf in which an account has these holdings.
    pub fn hash(&self, b: &mut Builder<impl System>, account_id: &Num) -> Num {
        poseidon::hash(b, Domain::Leaf, [account_id, &self.funds(), &self.offer, &self.price])
    }
}
