//! A seed at rest: encrypted with XChaCha20-Poly1305, under a key that scrypt derives from a password.

use crate::{Error, Result, text};
use alloy::primitives::{Bytes, FixedBytes};
use chacha20poly1305::{KeyInit, XChaCha20Poly1305, aead::Aead};
use serde::{Deserialize, Serialize};
use std::{fs::OpenOptions, io::Write, os::unix::fs::OpenOptionsExt, path::Path};
use zeroize::Zeroizing;

/// The usual scrypt cost: 2^17 rounds, in 128 MiB.
pub const DEFAULT_COST: u8 = 17;

const VERSION: u32 = 1;
/// A file may not ask for more than 1 GiB.
const MAX_COST: u8 = 20;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct KeyFile {
    version: u32,
    cost: u8,
    salt: FixedBytes<32>,
    nonce: FixedBytes<24>,
    ciphertext: Bytes,
}

impl KeyFile {
    fn cipher(&self, password: &str) -> Option<XChaCha20Poly1305> {
        let params = scrypt::Params::new(self.cost, 8, 1, 32).ok().filter(|_| self.cost <= MAX_COST)?;
        let mut key = Zeroizing::new([0; 32]);
        scrypt::scrypt(password.as_bytes(), self.salt.as_slice(), &params, &mut key[..]).ok()?;
        Some(XChaCha20Poly1305::new((&*key).into()))
    }
}

/// A fresh secret seed.
pub fn random_seed() -> Zeroizing<[u8; 32]> {
    Zeroizing::new(rand::random())
}

/// Reads a seed in hex. The error never repeats the text.
pub fn parse_seed(text: &str) -> Result<Zeroizing<[u8; 32]>> {
    let (mut seed, digits) = (Zeroizing::new([0; 32]), text.trim().strip_prefix("0x").unwrap_or(text.trim()));
    hex::decode_to_slice(digits, &mut seed[..]).map_err(|_| Error::Input("a seed is 64 hex digits".into()))?;
    Ok(seed)
}

/// Writes a new key file that only its owner can read. It never replaces one.
pub fn save(path: &Path, seed: &[u8; 32], password: &str, cost: u8) -> Result<()> {
    let (salt, nonce) = (FixedBytes(rand::random()), FixedBytes(rand::random()));
    let mut file = KeyFile { version: VERSION, cost, salt, nonce, ciphertext: Bytes::new() };
    let sealed = file.cipher(password).and_then(|cipher| cipher.encrypt((&nonce.0).into(), &seed[..]).ok());
    file.ciphertext = sealed.ok_or_else(|| Error::Input(format!("the scrypt cost must be at most {MAX_COST}")))?.into();
    let write = || {
        let mut out = OpenOptions::new().write(true).create_new(true).mode(0o600).open(path)?;
        out.write_all(&serde_json::to_vec_pretty(&file)?)?;
        out.sync_all()
    };
    write().map_err(|error| Error::file(path, error))
}

/// Reads a key file's seed.
pub fn load(path: &Path, password: &str) -> Result<Zeroizing<[u8; 32]>> {
    let file: KeyFile =
        serde_json::from_str(&text::read(path)?).map_err(|e| Error::file(path, format!("not a key file: {e}")))?;
    if file.version != VERSION {
        return Err(Error::file(
            path,
            format!("the key file is of version {}; this program reads {VERSION}", file.version),
        ));
    }
    let cipher = file.cipher(password).ok_or_else(|| Error::file(path, "its scrypt cost is out of range"))?;
    let seed = cipher.decrypt((&file.nonce.0).into(), &file.ciphertext[..]).ok().map(Zeroizing::new);
    let seed = seed.and_then(|seed| <[u8; 32]>::try_from(&seed[..]).ok());
    seed.map(Zeroizing::new).ok_or_else(|| Error::file(path, "the password is wrong, or the file is damaged"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_seed_comes_back_only_with_its_password_and_is_never_overwritten() {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("key.json");
        save(&path, &[7; 32], "right", 4).unwrap();
        assert!(!text::read(&path).unwrap().contains("0707070707"));
        assert!(load(&path, "wrong").unwrap_err().to_string().contains("the password is wrong"));
        assert!(save(&path, &[8; 32], "other", 4).is_err());
        assert_eq!(*load(&path, "right").unwrap(), [7; 32]);
    }
}
