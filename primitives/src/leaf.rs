//! What a leaf of the state tree holds: an account, its balance and its offer.

use crate::{
    Word,
    poseidon::{Domain, hash},
    wire,
};
use primitive_types::U256;

/// A native chain's index in the deployment, below [`CHAINS`].
pub type Chain = u8;
/// A leaf's place in the tree: its chain, then its position in that chain's subtree.
pub type LeafIndex = u32;

/// How many native chains a deployment can have.
pub const CHAINS: usize = 16;
/// Bits of a leaf's position in its chain's subtree.
pub const POSITION_BITS: usize = 20;
/// Bits of a whole leaf index.
pub const INDEX_BITS: usize = 24;
/// Bits of each side of a price.
pub const PRICE_BITS: usize = 96;

/// The chain whose subtree holds a leaf.
pub fn chain_of(index: LeafIndex) -> Chain {
    (index >> POSITION_BITS) as Chain
}

wire! {
    /// Some chains: a bit for each.
    #[derive(Copy, Default)]
    pub struct ChainSet(pub u16);

    /// A token on one chain. Assets never mix: nothing is wrapped or minted.
    #[derive(Copy, Default, PartialOrd, Ord)]
    pub struct Asset {
        /// The chain whose proxy has custody.
        pub chain: Chain,
        /// The token's address or id there; zero for the native coin.
        pub token: [u8; 20],
    }

    /// An address on a native chain. An EVM address fills the last 20 bytes.
    #[derive(Copy, Default, PartialOrd, Ord)]
    pub struct Address(pub [u8; 32]);

    /// The part of a leaf that never changes once it is opened.
    #[derive(Copy, Default)]
    pub struct Account {
        /// The hash of the key that may spend the balance. Zero only in an unused leaf.
        pub owner: Word,
        /// What the balance counts.
        pub asset: Asset,
        /// The native address that may take the balance out without the key.
        pub exit: Address,
    }

    /// An offer pays `give` units of its leaf's asset for every `per` units credited.
    #[derive(Copy, Default)]
    pub struct Price {
        /// The numerator, below 2^96.
        pub give: u128,
        /// The denominator, below 2^96.
        pub per: u128,
    }

    /// "Anyone may take up to `limit` from me by crediting `credit` at `price`." All zero means no offer.
    #[derive(Copy, Default)]
    pub struct Offer {
        /// How much is still on offer.
        pub limit: u128,
        /// The rate.
        pub price: Price,
        /// The leaf that takers pay into.
        pub credit: LeafIndex,
    }

    /// A leaf of the state tree. The default is an unused leaf.
    #[derive(Copy, Default)]
    pub struct Leaf {
        /// Whose it is, and in what asset.
        pub account: Account,
        /// The balance, in the token's smallest unit.
        pub balance: u128,
        /// How many signed steps the leaf has taken.
        pub nonce: u32,
        /// The owner's standing offer.
        pub offer: Offer,
    }
}

impl ChainSet {
    /// Every index, in use or not.
    pub const ALL: Self = Self(u16::MAX);

    /// Whether a chain is among them.
    pub fn contains(self, chain: Chain) -> bool {
        self.0.checked_shr(chain.into()).is_some_and(|bits| bits & 1 == 1)
    }

    /// The chains, in rising order.
    pub fn iter(self) -> impl Iterator<Item = Chain> {
        (0..CHAINS as Chain).filter(move |&chain| self.contains(chain))
    }
}

impl FromIterator<Chain> for ChainSet {
    fn from_iter<I: IntoIterator<Item = Chain>>(chains: I) -> Self {
        Self(chains.into_iter().fold(0, |all, chain| all | 1u16.checked_shl(chain.into()).unwrap_or(0)))
    }
}

impl core::ops::BitOr for ChainSet {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl Asset {
    /// `chain << 160 | token`.
    pub fn word(&self) -> Word {
        Word::packed(U256::from(self.chain) << 160 | U256::from_big_endian(&self.token))
    }

    /// The inverse of [`Self::word`]. Stray bits are dropped, so callers compare the round trip.
    pub(crate) fn from_word(word: Word) -> Self {
        let bytes = word.to_bytes();
        Self { chain: bytes[11], token: core::array::from_fn(|i| bytes[12 + i]) }
    }
}

impl Address {
    /// Wraps an EVM address.
    pub fn evm(address: [u8; 20]) -> Self {
        Self(U256::from_big_endian(&address).to_big_endian())
    }

    /// The EVM address, if the first 12 bytes are zero.
    pub fn as_evm(&self) -> Option<[u8; 20]> {
        (self.hi() == 0).then(|| core::array::from_fn(|i| self.0[12 + i]))
    }

    /// The top 96 bits.
    pub fn hi(&self) -> u128 {
        U256::from_big_endian(&self.0[..12]).low_u128()
    }

    /// The low 160 bits.
    pub fn lo(&self) -> Word {
        Word::packed(U256::from_big_endian(&self.0[12..]))
    }

    /// The inverse of [`Self::hi`] and [`Self::lo`]. Stray bits are dropped, so callers compare the round trip.
    pub(crate) fn from_parts(hi: u128, lo: Word) -> Self {
        let mut bytes = lo.to_bytes();
        bytes[..12].copy_from_slice(&hi.to_be_bytes()[4..]);
        Self(bytes)
    }
}

impl Account {
    /// The four words that make up the account.
    pub fn words(&self) -> [Word; 4] {
        [self.owner, self.asset.word(), self.exit.lo(), self.exit.hi().into()]
    }

    /// The account's hash, by which an offer names the account to credit.
    pub fn id(&self) -> Word {
        hash(Domain::Account, self.words())
    }
}

impl Price {
    /// `give << 96 | per`.
    pub fn word(&self) -> Word {
        Word::join(self.give, PRICE_BITS, self.per)
    }

    pub(crate) fn from_word(word: Word) -> Self {
        Self { give: word.bits(PRICE_BITS, PRICE_BITS), per: word.bits(0, PRICE_BITS) }
    }

    /// What `input` buys, rounded down so that rounding never favours the taker, and the division's remainder.
    pub fn divide(&self, input: u128) -> Option<(u128, u128)> {
        let product = U256::from(input) * U256::from(self.give);
        let output = product.checked_div(self.per.into())?;
        Some((output.try_into().ok()?, (product % self.per).low_u128()))
    }

    /// What `input` buys, rounded down.
    pub fn output(&self, input: u128) -> Option<u128> {
        self.divide(input).map(|(output, _)| output)
    }
}

impl Offer {
    /// `credit << 128 | limit`.
    pub fn word(&self) -> Word {
        Word::join(self.credit.into(), 128, self.limit)
    }
}

/// The exit circuit's public inputs: under `root`, the leaf at `index` owes `balance` of `asset` to `exit`.
pub fn exit_inputs(
    deployment: Word,
    root: Word,
    index: LeafIndex,
    balance: u128,
    asset: Asset,
    exit: Address,
) -> [Word; 6] {
    [deployment, root, Word::join(index.into(), 128, balance), asset.word(), exit.lo(), exit.hi().into()]
}

impl Leaf {
    /// Whether no account has been opened here.
    pub fn is_unused(&self) -> bool {
        self.account.owner == Word::ZERO
    }

    /// The hash that the tree holds.
    pub fn hash(&self) -> Word {
        let funds = Word::join(self.nonce.into(), 128, self.balance);
        hash(Domain::Leaf, [self.account.id(), funds, self.offer.word(), self.offer.price.word()])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_price_rounds_against_the_taker() {
        assert_eq!(Price { give: 2, per: 3 }.divide(10), Some((6, 2)));
    }

    #[test]
    fn a_price_survives_products_past_128_bits() {
        let large = (1 << PRICE_BITS) - 1;
        assert_eq!(Price { give: large, per: large }.output(u128::MAX), Some(u128::MAX));
        assert_eq!(Price { give: 2, per: 1 }.output(u128::MAX), None);
        assert_eq!(Price::default().output(1), None);
    }
}
