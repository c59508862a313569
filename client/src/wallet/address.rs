//! Addresses as each kind of chain writes them.

use crate::{Error, Result};
use alloy::primitives::Address as EvmAddress;
use lockstep_primitives::{Word, api::ChainKind, leaf::Address};
use subxt::utils::AccountId32;

/// Reads an address that funds can go to: hex on an EVM chain, and SS58 on a Substrate chain.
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
}
