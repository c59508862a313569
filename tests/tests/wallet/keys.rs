//! The commands that need no network.

use crate::story::repository;
use anyhow::{Context, Result};
use lockstep_client::Identity;
use lockstep_devnet::tools;
use lockstep_tests::{lockstep, succeed};
use serde_json::{Value, json};
use std::{fs, os::unix::fs::PermissionsExt, process::Command};

#[test]
fn a_seed_is_stored_encrypted_and_never_printed() -> Result<()> {
    let (directory, seed) = (tempfile::tempdir()?, "5a".repeat(32));
    let path = |name: &str| directory.path().join(name);
    for (name, text) in [("seed", format!("0x{seed}\r\n")), ("typo", format!("{seed}z")), ("right", "pass".into())] {
        fs::write(path(name), text)?;
    }
    let key = |arguments: &str| {
        let mut command = lockstep(["key"].into_iter().chain(arguments.split(' ')))?;
        command.current_dir(directory.path()).env("LOCKSTEP_PASSWORD_FILE", "right");
        anyhow::Ok(command)
    };
    let imported = succeed(key("import --key a.json")?.stdin(fs::File::open(path("seed"))?))?;
    assert!(imported.contains(&Identity::from_seed(&[0x5a; 32]).evm.address().to_string()));
    assert_ne!(succeed(&mut key("new --key b.json")?)?, imported);
    assert_eq!(fs::metadata(path("b.json"))?.permissions().mode() & 0o777, 0o600);

    for mistake in ["new --key a.json", "import --key c.json --from typo", "show --key a.json --password-file typo"] {
        let output = key(mistake)?.output()?;
        assert_eq!(output.status.code(), Some(2), "{mistake}");
        assert!(!String::from_utf8(output.stderr)?.contains(&seed));
    }
    assert_eq!(succeed(&mut key("show --key a.json")?)?, imported);
    assert!(!imported.contains(&seed) && !fs::read_to_string(path("a.json"))?.contains(&seed));
    Ok(())
}

#[test]
fn the_keys_that_people_have_give_the_addresses_of_cast_and_polkadot_js() -> Result<()> {
    let directory = tempfile::tempdir()?;
    let path = |name: &str| directory.path().join(name);
    let cast = |arguments: &str| {
        let mut command = Command::new(tools::find("LOCKSTEP_CAST", &["cast"])?);
        anyhow::Ok(succeed(command.current_dir(path("")).arg("wallet").args(arguments.split(' ')))?.trim().to_owned())
    };
    let run = |arguments: &str| {
        let mut command = lockstep(["key", "--json"].into_iter().chain(arguments.split(' ')))?;
        command.current_dir(path("")).env("LOCKSTEP_PASSWORD_FILE", "password").env_remove("LOCKSTEP_NETWORK");
        anyhow::Ok(command.output()?)
    };
    let key = |arguments: &str| anyhow::Ok(serde_json::from_slice::<Value>(&run(arguments)?.stdout)?);
    let phrase = "legal winner thank year wave sausage worth useful legal winner thank yellow";
    fs::write(path("phrase"), phrase)?;
    let private = cast("private-key --mnemonic phrase --mnemonic-index 3")?;
    let address = json!(cast(&format!("address --private-key {private}"))?);
    cast(&format!("import keystore -k . --private-key {private} --unsafe-password pass"))?;
    let network =
        json!({ "version": 1, "deployment": format!("0x{:064x}", 7), "aggregator": ["unused"], "chains": [] });
    for (name, text) in [("private", private.clone()), ("password", "pass".into()), ("net", network.to_string())] {
        fs::write(path(name), text)?;
    }

    let by_phrase = key("import --key a.json --from phrase --index 3 --network net")?;
    let script =
        succeed(Command::new("node").arg(repository("tests/js/address.js")).stdin(fs::File::open(path("phrase"))?))?;
    assert_eq!((&by_phrase["address"], &by_phrase["account"]), (&address, &json!(script)));
    let by_key = key("import --key b.json --from private --ethereum --network net")?;
    assert_eq!((&by_key["address"], &by_key["owner"]), (&address, &by_phrase["owner"]));
    assert_eq!(key("show --key keystore --network net")?, by_key);
    assert!(by_key["owner"].is_string() && key("show --key keystore")?["owner"].is_null());

    let as_seed = run("import --key c.json --from private")?;
    let (note, shown) = (String::from_utf8(as_seed.stderr)?, serde_json::from_slice::<Value>(&as_seed.stdout)?);
    assert!(note.contains(address.as_str().context("no address")?) && note.contains("--ethereum"), "{note}");
    assert_ne!(shown["address"], address);

    for mistake in ["import --key d.json --ethereum", "import --key d.json --from", "show --key"] {
        let output = run(&format!("{mistake} {private}"))?;
        assert_eq!(output.status.code(), Some(2), "{mistake}");
        assert!(!String::from_utf8([output.stdout, output.stderr].concat())?.contains(&private[2..]), "{mistake}");
    }
    Ok(())
}

#[test]
fn completions_know_the_commands_and_their_options() -> Result<()> {
    for shell in ["bash", "zsh", "fish"] {
        let script = succeed(&mut lockstep(["completions", shell])?)?;
        assert!(script.contains("transfer") && script.contains("slippage"), "{shell}");
    }
    Ok(())
}
