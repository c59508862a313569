use super::*;
use lockstep_primitives::Word;
use serde_json::json;

/// Anvil's well-known phrase. Its first key is the one in `wallet-key.json`.
const PHRASE: &str = "test test test test test test test test test test test junk";
const ADDRESS: &str = "0xf39Fd6e51aad88F6F4ce6aB8827279cffFb92266";

/// That key under the password `pass`, as `cast wallet import` wrote it.
fn by_scrypt() -> Value {
    json!({ "version": 3, "crypto": {
        "cipher": "aes-128-ctr", "cipherparams": { "iv": "a4c31d115733d95c022d26e52fad2e0f" },
        "ciphertext": "3e5dc20aaad823502f0690df0a8550f389e3f076d0142f16f14b85f3ad2e5d6e",
        "mac": "53141b6249398c72e275ce44b80cbc42016cae8d3c184118ad3abec6f9a9f880",
        "kdf": "scrypt",
        "kdfparams": {
            "dklen": 32, "n": 8192, "p": 1, "r": 8,
            "salt": "0e82e215ec1bba970418541ce7f86c4d952a771ec705d53d95dd6d3232fef6d9",
        },
    }})
}

/// The same by PBKDF2, which `cast` opens too.
fn by_pbkdf2() -> Value {
    json!({ "version": 3, "address": ADDRESS[2..].to_lowercase(), "crypto": {
        "cipher": "aes-128-ctr", "cipherparams": { "iv": "02".repeat(16) },
        "ciphertext": "88f1c802b3bb9b8a88d3baeb65912740b873036fb7481e915934bc8af4fdd9e1",
        "mac": "a82436549a67d6a2bf1d6f06b7d1fe322589bfad12b53789e552db9ea89c5b98",
        "kdf": "pbkdf2", "kdfparams": { "c": 1000, "dklen": 32, "prf": "hmac-sha256", "salt": "01".repeat(32) },
    }})
}

/// The EVM address of a file with this text, or its error.
fn open(text: impl ToString, password: &str) -> String {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), text.to_string()).unwrap();
    load_secret(file.path(), password).map_or_else(|error| error.to_string(), |secret| address(&secret))
}

fn address(secret: &Secret) -> String {
    secret.signers().unwrap().0.address().to_string()
}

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

#[test]
fn only_a_seed_is_written_as_version_1_and_no_secret_passes_for_another_kind() {
    let key = Secret::private_key(&[7; 32]).unwrap();
    for (secret, version) in
        [(Secret::Seed([7; 32].into()), 1), (key, 2), (Secret::parse_phrase(PHRASE, 3).unwrap(), 2)]
    {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("key.json");
        save_secret(&path, &secret, "pass", 4).unwrap();
        let mut file: Value = serde_json::from_str(&text::read(&path).unwrap()).unwrap();
        assert_eq!((&file["version"], open(&file, "pass")), (&json!(version), address(&secret)));
        assert_eq!(load(&path, "pass").is_ok(), version == 1);
        file["version"] = json!(3 - version);
        assert!(open(file, "pass").ends_with(WRONG));
    }
}

/// The vector's signature is from `cast wallet sign`.
#[test]
fn an_ethereum_key_has_the_bundle_key_that_a_browser_wallet_derives() {
    let vector: Value = serde_json::from_str(include_str!("../../wallet-key.json")).unwrap();
    let field = |name: &str| vector[name].as_str().unwrap();
    let [deployment, owner]: [Word; 2] = ["deployment", "owner"].map(|name| field(name).parse().unwrap());
    for secret in [Secret::parse_private_key(field("privateKey")), Secret::parse_phrase(PHRASE, 0)].map(Result::unwrap)
    {
        assert_eq!((address(&secret).as_str(), secret.identity(deployment).unwrap().owner()), (field("wallet"), owner));
        assert_ne!(secret.identity(Word::from(1)).unwrap().owner(), owner);
    }
}

#[test]
fn a_phrase_reads_in_any_case_and_its_mistakes_name_no_word() {
    let typed = format!(" {}\n", PHRASE.to_uppercase().replace(' ', "\n\t"));
    assert_eq!(address(&Secret::parse_phrase(&typed, 0).unwrap()), ADDRESS);
    let cases = [
        ("junk", "jnuk", 0, "word 12 is not"),
        (" junk", "", 0, "not 11"),
        ("junk", "test", 0, "checksum"),
        ("junk", "junk", 1 << 31, "below 2^31"),
    ];
    for (old, new, index, cause) in cases {
        let error = Secret::parse_phrase(&PHRASE.replace(old, new), index).err().unwrap().to_string();
        assert!(error.contains(cause) && !error.contains("test") && !error.contains("jnuk"), "{error}");
    }
    assert!(["00", "ff"].iter().all(|byte| Secret::parse_private_key(&byte.repeat(32)).is_err()));
}

#[test]
fn an_ethereum_keystore_opens_with_either_derivation() {
    for text in [by_scrypt().to_string(), by_pbkdf2().to_string().replace("crypto", "Crypto")] {
        assert_eq!(open(&text, "pass"), ADDRESS);
        assert!(open(&text, "other").ends_with(WRONG));
    }
}

#[test]
fn a_damaged_or_too_costly_keystore_is_refused_without_being_quoted() {
    let cases = [
        (by_scrypt(), "kdfparams/n", json!(1 << 21), "out of range"),
        (by_scrypt(), "kdfparams/n", json!(0), "out of range"),
        (by_scrypt(), "kdfparams/n", json!(8193), "out of range"),
        (by_scrypt(), "kdfparams/r", json!(0), "out of range"),
        (by_scrypt(), "kdfparams/p", json!(u32::MAX), "out of range"),
        (by_pbkdf2(), "kdfparams/c", json!(u32::MAX), "out of range"),
        (by_pbkdf2(), "kdfparams/prf", json!("hmac-sha512"), "unknown"),
        (by_pbkdf2(), "cipher", json!("aes-128-cbc"), "cipher"),
        (by_pbkdf2(), "cipherparams/iv", json!("03".repeat(16)), "the key of its address"),
        (by_pbkdf2(), "cipherparams/iv", json!("03"), "damaged"),
        (by_pbkdf2(), "ciphertext", json!(""), "damaged"),
        (by_pbkdf2(), "kdf", json!("argon2"), "damaged"),
    ];
    for (mut file, field, value, cause) in cases {
        *file.pointer_mut(&format!("/crypto/{field}")).unwrap() = value;
        let error = open(file, "pass");
        assert!(error.contains(cause), "{field}: {error}");
    }
    for text in [format!("{PHRASE:?}"), PHRASE.into(), json!({ "version": 1, "cost": PHRASE }).to_string()] {
        let error = open(text, "pass");
        assert!(error.contains("not a key file") && !error.contains("junk"), "{error}");
    }
}
