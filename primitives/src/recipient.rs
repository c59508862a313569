//! Addresses at which funds are plainly lost.

use crate::{api::ChainKind, leaf::Address};

impl ChainKind {
    /// Whether anyone could ever move this token out of this address. It rules out what needs no look at the chain.
    pub fn can_own(&self, address: Address, token: [u8; 20]) -> bool {
        match *self {
            // The lowest addresses are zero, the precompiles and the usual burn address.
            Self::Evm { proxy, .. } => address.as_evm().is_some_and(|x| x[..18] != [0; 18] && x != token && x != proxy),
            // Nobody has the key of an EVM address that is padded with zeros. A runtime does derive accounts by
            // padding a name of its own, such as the treasury's.
            Self::Substrate { .. } => {
                let derived = [b"modl", b"para", b"sibl"].iter().any(|kind| address.0.starts_with(*kind));
                address.hi() != 0 && (address.0[20..] != [0; 12] || derived)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn padded(start: &[u8], with: u8) -> Address {
        Address(core::array::from_fn(|i| start.get(i).copied().unwrap_or(with)))
    }

    #[test]
    fn an_evm_recipient_is_not_a_precompile_the_token_or_the_proxy() {
        let owns = |address| ChainKind::Evm { chain_id: 1, proxy: [2; 20] }.can_own(address, [3; 20]);
        let low = |number: u32| padded(&[&[0; 28][..], &number.to_be_bytes()].concat(), 0);
        assert_eq!([0, 1, 0xdead, 0xffff, 0x1_0000].map(low).map(owns), [false, false, false, false, true]);
        assert_eq!([1, 2, 3].map(|byte| owns(Address::evm([byte; 20]))), [true, false, false]);
        assert!(!owns(Address([1; 32])));
    }

    #[test]
    fn a_substrate_recipient_is_not_an_evm_address_padded_with_zeros() {
        let owns = |address| ChainKind::Substrate { genesis: [2; 32] }.can_own(address, [3; 20]);
        assert_eq!([Address::default(), Address::evm([1; 20]), padded(&[1; 20], 0)].map(owns), [false; 3]);
        // pallet-revive pads its accounts with 0xee.
        assert_eq!([Address([1; 32]), padded(&[1; 20], 0xee), padded(b"modlpy/trsry", 0)].map(owns), [true; 3]);
    }
}
