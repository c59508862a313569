//! Reading an Ethereum keystore: version 3 of Web3 Secret Storage, as `cast wallet` and geth write it.

use super::{MAX_COST, Secret, WRONG};
use aes::cipher::{KeyIvInit, StreamCipher};
use alloy::primitives::{Address, B256, Bytes, FixedBytes};
use lockstep_primitives::word::keccak;
use serde::Deserialize;
use zeroize::Zeroizing;

/// The most that scrypt's `n * r * p` may be, which also holds it to 1 GiB. Geth's is a quarter of this.
const MAX_WORK: u64 = 8 << MAX_COST;
/// The most that its `r * p` may be, since it fills that many more blocks.
const MAX_LANES: u64 = 1 << 10;
/// The most rounds of PBKDF2. Wallets use up to a million.
const MAX_ROUNDS: u32 = 1 << 22;

#[derive(Deserialize)]
pub(super) struct Keystore {
    address: Option<Address>,
    #[serde(alias = "Crypto")]
    crypto: Crypto,
}

#[derive(Deserialize)]
struct Crypto {
    cipher: String,
    cipherparams: CipherParams,
    ciphertext: B256,
    mac: B256,
    #[serde(flatten)]
    kdf: Kdf,
}

#[derive(Deserialize)]
struct CipherParams {
    iv: FixedBytes<16>,
}

/// `dklen` is not read: only the first 32 bytes are used, and they do not depend on it.
#[derive(Deserialize)]
#[serde(tag = "kdf", content = "kdfparams", rename_all = "lowercase")]
enum Kdf {
    Scrypt { n: u32, r: u32, p: u32, salt: Bytes },
    Pbkdf2 { c: u32, prf: String, salt: Bytes },
}

impl Kdf {
    fn derive(&self, password: &[u8]) -> Option<Zeroizing<[u8; 32]>> {
        let mut key = Zeroizing::new([0; 32]);
        match *self {
            Self::Scrypt { n, r, p, ref salt } => {
                let lanes = u64::from(r) * u64::from(p);
                (n.is_power_of_two() && lanes <= MAX_LANES && lanes * u64::from(n) <= MAX_WORK).then_some(())?;
                let params = scrypt::Params::new(n.ilog2().try_into().ok()?, r, p, key.len()).ok()?;
                scrypt::scrypt(password, salt, &params, &mut key[..]).ok()?;
            }
            Self::Pbkdf2 { c, ref prf, ref salt } => {
                (prf == "hmac-sha256" && (1..=MAX_ROUNDS).contains(&c)).then_some(())?;
                pbkdf2::pbkdf2_hmac::<sha2::Sha256>(password, salt, c, &mut key[..]);
            }
        }
        Some(key)
    }
}

impl Keystore {
    pub fn open(&self, password: &str) -> Result<Secret, &'static str> {
        let Crypto { cipher, cipherparams, ciphertext, mac, kdf } = &self.crypto;
        if cipher != "aes-128-ctr" {
            return Err("its cipher is not aes-128-ctr");
        }
        let key =
            kdf.derive(password.as_bytes()).ok_or("its key derivation is unknown, or its cost is out of range")?;
        if keccak(&[&key[16..], ciphertext.as_slice()]) != mac.0 {
            return Err(WRONG);
        }
        let mut bytes = Zeroizing::new(ciphertext.0);
        ctr::Ctr128BE::<aes::Aes128>::new(key[..16].into(), (&cipherparams.iv.0).into())
            .apply_keystream(&mut bytes[..]);
        // The MAC leaves out the IV, so a damaged one shows only in the address.
        let named =
            |secret: &Secret| matches!(secret, Secret::Ethereum(x) if self.address.is_none_or(|a| a == x.address()));
        Secret::private_key(&bytes[..]).filter(named).ok_or("it is damaged: it does not hold the key of its address")
    }
}
