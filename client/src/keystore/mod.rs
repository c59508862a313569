//! A secret at rest: encrypted with XChaCha20-Poly1305, under a key that scrypt derives from a password. Ethereum's
//! keystores are read too.

mod ethereum;
mod secret;
#[cfg(test)]
mod tests;

pub use secret::Secret;

use crate::{Error, Result, text};
use alloy::primitives::{Bytes, FixedBytes};
use chacha20poly1305::{KeyInit, XChaCha20Poly1305, aead::Aead};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::{fs::OpenOptions, io::Write, os::unix::fs::OpenOptionsExt, path::Path};
use zeroize::Zeroizing;

/// The usual scrypt cost: 2^17 rounds, in 128 MiB.
pub const DEFAULT_COST: u8 = 17;

const WRONG: &str = "the password is wrong, or the file is damaged";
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

    fn open(&self, password: &str) -> Result<Secret, &'static str> {
        let cipher = self.cipher(password).ok_or("its scrypt cost is out of range")?;
        let bytes = cipher.decrypt((&self.nonce.0).into(), &self.ciphertext[..]).ok().map(Zeroizing::new);
        bytes.and_then(|bytes| Secret::decode(self.version, &bytes)).ok_or(WRONG)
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
    save_secret(path, &Secret::Seed(Zeroizing::new(*seed)), password, cost)
}

/// Like [`save`], for any secret.
pub fn save_secret(path: &Path, secret: &Secret, password: &str, cost: u8) -> Result<()> {
    let ((version, bytes), salt, nonce) = (secret.encode(), FixedBytes(rand::random()), FixedBytes(rand::random()));
    let mut file = KeyFile { version, cost, salt, nonce, ciphertext: Bytes::new() };
    let sealed = file.cipher(password).and_then(|cipher| cipher.encrypt((&nonce.0).into(), &bytes[..]).ok());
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
    match load_secret(path, password)? {
        Secret::Seed(seed) => Ok(seed),
        _ => Err(Error::file(path, "this needs a key that is made from a seed, as by `lockstep key new`")),
    }
}

/// Reads a key file of any version, or an Ethereum keystore.
pub fn load_secret(path: &Path, password: &str) -> Result<Secret> {
    // The file may be a secret in the clear, so no error quotes it.
    let file: Value = serde_json::from_str(&Zeroizing::new(text::read(path)?)).unwrap_or_default();
    let secret = match file["version"].as_u64() {
        Some(1 | 2) => KeyFile::deserialize(&file).map(|file| file.open(password)),
        Some(3) => ethereum::Keystore::deserialize(&file).map(|file| file.open(password)),
        Some(other) => {
            let known = "this program reads 1 and 2, and Ethereum keystores of version 3";
            return Err(Error::file(path, format!("the key file is of version {other}; {known}")));
        }
        None => Ok(Err("not a key file or an Ethereum keystore; `lockstep key import` makes one from a secret")),
    };
    secret.unwrap_or(Err("not a key file: a field is missing or damaged")).map_err(|cause| Error::file(path, cause))
}
