//! `lockstep ceremony`, on the smallest circuit and a powers-of-tau file that snarkjs made.

use anyhow::Result;
use lockstep_tests::{lockstep, succeed};
use std::{fs, process::Command};

#[test]
fn a_transcript_is_verified_and_exported_and_a_tampered_one_is_named_and_refused() -> Result<()> {
    let ptau = succeed(&mut Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/../prover/test-ptau.sh")))?;
    let directory = tempfile::tempdir()?;
    let ceremony = |args: &str| {
        let args = ["ceremony"].into_iter().chain(args.split(' ')).chain(["--ptau", ptau.trim()]);
        succeed(lockstep(args)?.current_dir(&directory))
    };
    ceremony("start --only ticket --out 0")?;
    ceremony("contribute 0 --name first --out 1")?;
    let receipt = ceremony("contribute 1 --name second --out 2")?;
    assert!(ceremony("contribute 1 --name third --out 2").unwrap_err().to_string().contains("exists already"));
    assert!(ceremony("verify 2")?.contains(receipt.trim()));
    let impostor = ceremony("contribute 1 --name second --out other")?;
    assert!(!ceremony("verify 2")?.contains(impostor.trim()), "the same name must not give the same receipt");
    let id = ceremony("export 2 --keys keys")?;
    assert!(directory.path().join("keys").join(&id.trim()[2..]).join("ticket.params").is_file());

    let mut transcript = fs::read(directory.path().join("2"))?;
    let name = transcript.windows(6).position(|bytes| bytes == b"second").unwrap();
    transcript[name] = b'S';
    fs::write(directory.path().join("tampered"), transcript)?;
    let refusal = ceremony("export tampered --keys keys").unwrap_err().to_string();
    assert!(refusal.contains("contribution 2") && refusal.contains("Second"), "{refusal}");
    Ok(())
}
