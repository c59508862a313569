//! Addresses as each kind of chain writes them.

use crate::{Client, Error, Result};
use alloy::primitives::{Address as EvmAddress, U512};
use lockstep_primitives::{
    Word,
    api::ChainKind,
    leaf::{Address, Asset},
};
use subxt::utils::AccountId32;

/// The SS58 prefix that names no chain.
const GENERIC: u16 = 42;
const BASE_58: &[u8] = b"123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz";

/// How one chain writes addresses.
#[derive(Clone, Copy, Debug)]
pub struct Notation {
    /// Its kind.
    pub kind: ChainKind,
    /// Its SS58 prefix, if it has one and that is known.
    pub prefix: Option<u16>,
}

impl Client {
    /// How an asset's chain writes addresses. The prefix is read from the chain.
    pub async fn notation(&self, asset: Asset) -> Result<Notation> {
        Ok(Notation { kind: self.network.kind(asset)?, prefix: self.teller(asset.chain)?.address_prefix().await? })
    }
}

impl Notation {
    /// Like [`parse`], but refuses an address that was written for another chain. Its owner may be an exchange, or a
    /// device, that signs only there.
    pub fn parse(&self, text: &str) -> Result<Address> {
        let address = parse(text, self.kind)?;
        match self.prefix.zip(ss58_prefix(text.trim())) {
            Some((own, found)) if found != own && found != GENERIC => Err(Error::Input(format!(
                "{text:?} is an address for another chain: it has the SS58 prefix {found}, and this chain's is {own}. \
                 Ask its owner for an address with that prefix, or with the generic {GENERIC}"
            ))),
            _ => Ok(address),
        }
    }
}

/// The prefix of a valid SS58 address, which its parser drops.
fn ss58_prefix(text: &str) -> Option<u16> {
    let digits: Option<Vec<_>> = text.bytes().map(|x| BASE_58.iter().position(|&y| x == y).map(|x| x as u64)).collect();
    // The account and the checksum are the last 34 bytes.
    let head = u16::try_from(U512::from_base_be(58, digits?).ok()? >> (8 * 34usize)).ok()?;
    Some(match head.to_be_bytes().map(u16::from) {
        [0, short] => short,
        [first, second] => (first & 0x3f) << 2 | second >> 6 | (second & 0x3f) << 8,
    })
}

/// Reads an address that funds can go to: hex on an EVM chain, and SS58 with any prefix on a Substrate chain.
pub fn parse(text: &str, kind: ChainKind) -> Result<Address> {
    let address = match kind {
        ChainKind::Evm { .. } => Address::evm(parse_hex(text)?.into()),
        ChainKind::Substrate { .. } => {
            let account = text.trim().parse::<AccountId32>();
            Address(account.map_err(|cause| Error::Input(format!("{text:?} is not an SS58 address: {cause}")))?.0)
        }
    };
    if address == Address::default() {
        return Err(Error::Input("funds sent to the zero address are lost".into()));
    }
    Ok(address)
}

/// Reads 20 bytes in hex. Mixed case is an EIP-55 checksum, and must be right.
pub fn parse_hex(text: &str) -> Result<EvmAddress> {
    let malformed = || Error::Input(format!("{text:?} is not an address: expected 0x and 40 hex digits"));
    let digits = text.trim().strip_prefix("0x").filter(|digits| digits.len() == 40).ok_or_else(malformed)?;
    let address: EvmAddress = digits.parse().map_err(|_| malformed())?;
    let mixed = digits != digits.to_lowercase() && digits != digits.to_uppercase();
    if mixed && address.to_checksum(None) != text.trim() {
        return Err(Error::Input(format!("the checksum of {text:?} is wrong: look for a typing mistake")));
    }
    Ok(address)
}

/// Reads an owner: the hash of a bundle key.
pub fn parse_owner(text: &str) -> Result<Word> {
    let owner = text.trim().parse().ok().filter(|&owner| owner != Word::ZERO);
    owner.ok_or_else(|| Error::Input(format!("{text:?} is not an owner, as `lockstep key show` prints one")))
}

/// The inverse of [`parse`].
pub fn format(address: Address, kind: ChainKind) -> String {
    match (kind, address.as_evm()) {
        (ChainKind::Evm { .. }, Some(evm)) => EvmAddress::from(evm).to_checksum(None),
        (ChainKind::Evm { .. }, None) => format!("0x{}", hex::encode(address.0)),
        (ChainKind::Substrate { .. }, _) => AccountId32(address.0).to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const EVM: ChainKind = ChainKind::Evm { chain_id: 1, proxy: [1; 20] };
    const SUBSTRATE: ChainKind = ChainKind::Substrate { genesis: [1; 32] };

    #[test]
    fn a_wrong_eip55_checksum_is_caught() {
        let good = "0x5aAeb6053F3E94C9b9A09f33669435E7Ef1BeAed";
        assert_eq!(format(parse(&good.to_lowercase(), EVM).unwrap(), EVM), good);
        assert!(parse(&good.replace("6053", "6054"), EVM).unwrap_err().to_string().contains("checksum"));
        assert!(parse(&format!("0x{}", "0".repeat(40)), EVM).is_err());
    }

    #[test]
    fn a_substrate_chain_takes_ss58_with_its_checksum() {
        let good = "5GrwvaEF5zXb26Fz9rcQpDWS57CtERHpNehXCPcNoHGKutQY";
        assert_eq!(format(parse(good, SUBSTRATE).unwrap(), SUBSTRATE), good);
        for bad in [&good.replace("Xb26", "Xb27"), "", "1", "0x5aAeb6053F3E94C9b9A09f33669435E7Ef1BeAed"] {
            assert!(parse(bad, SUBSTRATE).is_err(), "{bad}");
        }
        assert!(parse(good, EVM).is_err());
    }

    /// One account, as polkadot.js writes it with each prefix.
    #[test]
    fn only_the_chains_own_prefix_and_the_generic_one_pass() {
        let written = [
            (0, "15oF4uVJwmo4TdGW7VfQxNLavjCXviqxT9S1MgbjMNHr6Sp5"),
            (2, "HNZata7iMYWmk5RvZRTiAsSDhV8366zq2YGb3tLH5Upf74F"),
            (42, "5GrwvaEF5zXb26Fz9rcQpDWS57CtERHpNehXCPcNoHGKutQY"),
            (63, "7NPoMQbiA6trJKkjB35uk96MeJD4PGWkLQLH7k7hXEkZpiba"),
            (64, "cEaNSpz4PxFcZ7nT1VEKrKewH67rfx6MfcM6yKojyyPz7qaqp"),
            (1284, "VdvKmYJfD4VXA9fzz1SbmCo2eYHSzUFbaDCZSuaNKJAe8YNg6"),
            (16383, "yNa8JpqfFB3q8A29rCwSgxvdU94ufJw2yKKxDgznS5m1PoFvn"),
        ];
        for (own, _) in written {
            for (found, text) in written {
                let refusal = Notation { kind: SUBSTRATE, prefix: Some(own) }.parse(text).err().map(|x| x.to_string());
                assert_eq!(refusal.is_none(), found == own || found == 42, "{found} on {own}");
                assert!(refusal.is_none_or(|x| x.contains(&format!("prefix {found}, and this chain's is {own}."))));
            }
        }
    }
}
