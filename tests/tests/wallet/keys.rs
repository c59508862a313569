//! The commands that need no network.

use anyhow::Result;
use lockstep_client::Identity;
use lockstep_tests::{lockstep, succeed};
use std::{fs, os::unix::fs::PermissionsExt};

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
fn completions_know_the_commands_and_their_options() -> Result<()> {
    for shell in ["bash", "zsh", "fish"] {
        let script = succeed(&mut lockstep(["completions", shell])?)?;
        assert!(script.contains("transfer") && script.contains("slippage"), "{shell}");
    }
    Ok(())
}
