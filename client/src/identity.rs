//! One person's or voter's keys, all derived from one [`Secret`](crate::keystore::Secret).

use alloy::signers::local::PrivateKeySigner;
use lockstep_primitives::{
    Word,
    api::{AccountBytes, ChainKind},
    leaf::Address,
    signature::SecretKey,
    word::keccak,
};
use subxt_signer::sr25519::Keypair;

/// The keys for bundles and votes, for Substrate chains, and for EVM chains.
#[derive(Clone)]
pub struct Identity {
    /// Signs bundles, headers and tickets.
    pub key: SecretKey,
    /// Signs transactions on the aggregator and on Substrate native chains.
    pub substrate: Keypair,
    /// Signs transactions on EVM chains.
    pub evm: PrivateKeySigner,
}

impl Identity {
    /// Derives the three keys.
    pub fn from_seed(seed: &[u8; 32]) -> Self {
        let evm =
            |counter: u8| PrivateKeySigner::from_bytes(&keccak(&[b"lockstep/1/evm", seed, &[counter]]).into()).ok();
        Self {
            key: SecretKey::from_seed(seed),
            substrate: Keypair::from_secret_key(Self::substrate_seed(seed))
                .expect("any 32 bytes are a mini secret key"),
            evm: (0..=u8::MAX).find_map(evm).expect("all but one in 2^128 hashes are keys"),
        }
    }

    /// The sr25519 secret that [`Self::substrate`] comes from, as polkadot.js and a node's keystore take it.
    pub fn substrate_seed(seed: &[u8; 32]) -> [u8; 32] {
        keccak(&[b"lockstep/1/substrate", seed])
    }

    /// The hash of the bundle key, which leaves name as their owner.
    pub fn owner(&self) -> Word {
        self.key.public().owner()
    }

    /// The account on the aggregator and on Substrate native chains.
    pub fn account(&self) -> AccountBytes {
        self.substrate.public_key().0
    }

    /// The address on a chain of this kind.
    pub fn address(&self, kind: ChainKind) -> Address {
        match kind {
            ChainKind::Evm { .. } => Address::evm(self.evm.address().into()),
            ChainKind::Substrate { .. } => Address(self.account()),
        }
    }
}
