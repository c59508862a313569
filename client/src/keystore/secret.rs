//! The kinds of secret that people have, and the keys that follow from each.

use crate::{Error, Identity, Result};
use alloy::{
    primitives::B256,
    signers::{SignerSync, local::PrivateKeySigner},
    sol_types::{SolStruct, eip712_domain},
};
use bip32::XPrv;
use lockstep_primitives::{Word, signature::SecretKey, word::keccak};
use subxt_signer::{
    bip39::{self, Language, Mnemonic},
    sr25519::Keypair,
};
use zeroize::Zeroizing;

const WARNING: &str =
    "Whoever holds this signature can spend your Lockstep balances. Sign it only on a page that you trust.";

alloy::sol! {
    struct BundleKey {
        string warning;
        address wallet;
        bytes32 deployment;
    }
}

/// What a key file holds.
pub enum Secret {
    /// Lockstep's own: see [`Identity::from_seed`].
    Seed(Zeroizing<[u8; 32]>),
    /// An Ethereum private key.
    Ethereum(PrivateKeySigner),
    /// A BIP-39 phrase in English, with no passphrase.
    Phrase {
        /// What its words encode.
        entropy: Zeroizing<Vec<u8>>,
        /// The `N` of the Ethereum key's path, `m/44'/60'/0'/0/N`.
        index: u32,
    },
}

impl Secret {
    /// Reads an Ethereum private key in hex. The error never repeats the text.
    pub fn parse_private_key(text: &str) -> Result<Self> {
        let key = super::parse_seed(text).ok().and_then(|bytes| Self::private_key(&bytes[..]));
        key.ok_or_else(|| Error::Input("an Ethereum private key is 64 hex digits, within the curve's range".into()))
    }

    /// Reads a phrase, in any case and with any spacing. The error never repeats a word.
    pub fn parse_phrase(text: &str, index: u32) -> Result<Self> {
        let phrase = Mnemonic::parse_in_normalized(Language::English, &Zeroizing::new(text.to_lowercase()));
        let phrase = phrase.map_err(|error| {
            Error::Input(match error {
                bip39::Error::BadWordCount(count) => format!("a phrase has 12, 15, 18, 21 or 24 words, not {count}"),
                bip39::Error::UnknownWord(place) => format!("word {} is not in BIP-39's English list", place + 1),
                _ => "the phrase's checksum is wrong: look for a mistaken or misplaced word".into(),
            })
        })?;
        let secret = Self::Phrase { entropy: Zeroizing::new(phrase.to_entropy()), index };
        secret.signers().map(|_| secret)
    }

    /// The keys for EVM chains and for Substrate chains, which are the same in every deployment.
    pub fn signers(&self) -> Result<(PrivateKeySigner, Keypair)> {
        let signers = || match self {
            Self::Seed(seed) => Some(Identity::from_seed(seed)).map(|who| (who.evm, who.substrate)),
            Self::Ethereum(key) => {
                let seed = Zeroizing::new(keccak(&[b"lockstep/1/wallet-substrate", key.to_bytes().as_slice()]));
                Some((key.clone(), Keypair::from_secret_key(*seed).ok()?))
            }
            Self::Phrase { entropy, index } => {
                let (phrase, path) = (Mnemonic::from_entropy(entropy).ok()?, format!("m/44'/60'/0'/0/{index}"));
                let seed = Zeroizing::new(phrase.to_seed_normalized(""));
                let key = XPrv::derive_from_path(&seed[..], &path.parse().ok()?).ok()?;
                let evm = PrivateKeySigner::from_slice(&Zeroizing::new(key.to_bytes())[..]).ok()?;
                Some((evm, Keypair::from_phrase(&phrase, None).ok()?))
            }
        };
        signers().ok_or_else(|| Error::Input("the phrase has no key at that index, which must be below 2^31".into()))
    }

    /// All three keys. But for a seed, the bundle key comes from a signature that names the deployment, so a browser
    /// wallet with the same Ethereum key finds the same leaves.
    pub fn identity(&self, deployment: Word) -> Result<Identity> {
        if let Self::Seed(seed) = self {
            return Ok(Identity::from_seed(seed));
        }
        let (evm, substrate) = self.signers()?;
        let message =
            BundleKey { warning: WARNING.into(), wallet: evm.address(), deployment: B256::from(deployment.to_bytes()) };
        let hash = message.eip712_signing_hash(&eip712_domain! { name: "Lockstep", version: "1", });
        let signature = evm.sign_hash_sync(&hash).map_err(|error| Error::Input(error.to_string()))?;
        let signature = Zeroizing::new(signature.normalized_s().as_bytes());
        let seed = Zeroizing::new(keccak(&[b"lockstep/1/wallet", &signature[..64]]));
        Ok(Identity { key: SecretKey::from_seed(&seed), substrate, evm })
    }

    /// The Ethereum private key that these 32 bytes are, if they are one.
    pub fn private_key(bytes: &[u8]) -> Option<Self> {
        PrivateKeySigner::from_bytes(bytes.try_into().ok()?).ok().map(Self::Ethereum)
    }

    /// The version of the key file, and its plaintext. Version 1 is a bare seed, and version 2 starts with a kind.
    pub(super) fn encode(&self) -> (u32, Zeroizing<Vec<u8>>) {
        let (version, bytes) = match self {
            Self::Seed(seed) => (1, seed.to_vec()),
            Self::Ethereum(key) => (2, [&[1], key.to_bytes().as_slice()].concat()),
            Self::Phrase { entropy, index } => (2, [&[2], &index.to_be_bytes()[..], entropy].concat()),
        };
        (version, Zeroizing::new(bytes))
    }

    pub(super) fn decode(version: u32, bytes: &[u8]) -> Option<Self> {
        match (version, bytes) {
            (1, seed) => Some(Self::Seed(Zeroizing::new(seed.try_into().ok()?))),
            (2, [1, key @ ..]) => Self::private_key(key),
            (2, [2, rest @ ..]) => {
                let (index, entropy) = rest.split_first_chunk()?;
                let phrase =
                    Self::Phrase { entropy: Zeroizing::new(entropy.into()), index: u32::from_be_bytes(*index) };
                phrase.signers().is_ok().then_some(phrase)
            }
            _ => None,
        }
    }
}
