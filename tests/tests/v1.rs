//! Files that version 1 wrote, in this tree's hands. `tests/v1/README.md` describes them.

use anyhow::{Context, Result};
use lockstep_client::{Network, wallet::file::BundleFile};
use lockstep_primitives::keys::{KeyId, Sizes};
use lockstep_prover::Keys;
use lockstep_tests::{lockstep, succeed};
use serde_json::{Value, json};
use std::{fs, path::PathBuf, process::Command};

fn fixture(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "v1", name].iter().collect()
}

fn read_json(name: &str) -> Result<Value> {
    Ok(serde_json::from_slice(&fs::read(fixture(name))?)?)
}

/// Runs `lockstep` among the fixtures.
fn run(args: &[&str]) -> Result<String> {
    succeed(lockstep(args)?.current_dir(fixture("")))
}

#[test]
fn a_key_file_opens_to_the_same_names() -> Result<()> {
    let shown = run(&["key", "show", "--key", "key.json", "--password-file", "password", "--json"])?;
    let (shown, released): (Value, _) = (serde_json::from_str(&shown)?, read_json("key.shown.json")?);
    for name in ["owner", "address", "account"] {
        assert_eq!(shown[name].as_str(), Some(released[name].as_str().context(name)?));
    }
    Ok(())
}

/// The released programs refuse a field that they do not know, so none may be added either.
#[test]
fn a_network_file_is_read_whole_and_written_the_same() -> Result<()> {
    assert_eq!(json!(Network::load(&fixture("network.json"))?), read_json("network.json")?);
    Ok(())
}

#[tokio::test]
async fn a_signed_bundle_file_means_the_same_bundle_and_its_signatures_hold() -> Result<()> {
    let (network, released) = (Network::load(&fixture("network.json"))?, read_json("swap.shown.json")?);
    let plan = BundleFile::read(&fixture("swap.toml"))?.resolve_offline(&network).await?;
    assert_eq!(plan.encoded(), released["encoded"]);
    assert_eq!(json!(plan.signed.bundle.digest(network.deployment)), released["digest"]);
    assert_eq!((plan.signed.signatures.len(), plan.missing().len()), (2, 0));
    Ok(())
}

#[test]
fn a_key_set_passes_the_checks_under_its_old_id() -> Result<()> {
    let name = fs::read_dir(fixture("keys"))?.next().context("there is no key set")??.file_name();
    let id: KeyId = name.to_string_lossy().parse::<alloy::primitives::B256>()?.0;
    let set = Keys::new(fixture("keys")).key_set(&id)?;
    assert_eq!((set.id(), set.sizes()), (id, Sizes { levels: 2, slots: vec![2, 9] }));
    assert!(set.is_devnet() && !set.is_partial());
    Ok(())
}

#[test]
fn a_transcript_verifies_and_exports_the_same_keys() -> Result<()> {
    let (ptau, keys) = (succeed(&mut Command::new(fixture("ptau.sh")))?, tempfile::tempdir()?);
    let ceremony = |args: &[&str]| run(&[&["ceremony"], args, &["ticket.transcript", "--ptau", ptau.trim()]].concat());
    let released = read_json("ticket.shown.json")?;
    assert_eq!(ceremony(&["verify"])?.lines().next(), Some(released["receipt"].as_str().context("no receipt")?));
    assert_eq!(ceremony(&["export", "--keys", &keys.path().to_string_lossy()])?.trim(), released["id"]);
    Ok(())
}
