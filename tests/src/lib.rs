//! What the end-to-end tests share. They run the built programs, so run them through `make`.

pub mod operators;
pub mod record;
pub mod ring;
pub mod socket;

use anyhow::{Context, Result, bail, ensure};
use lockstep_devnet::{Devnet, Options, tools::Tools};
use std::{
    ffi::OsStr,
    ops::{Deref, DerefMut},
    process::{Command, Output, Stdio},
};
use tempfile::TempDir;
use tokio::io::{AsyncBufReadExt, BufReader};

/// A devnet in a temporary directory. The directory is kept, for its logs, unless the test ends with
/// [`TestNet::finish`].
pub struct TestNet(Devnet);

impl TestNet {
    /// Starts one.
    pub async fn up(options: Options) -> Result<Self> {
        let directory = TempDir::with_prefix("lockstep-test-")?.into_path();
        Ok(Self(Devnet::up(&directory, options, &|line| eprintln!("devnet: {line}")).await?))
    }

    /// Stops it and removes its directory.
    pub fn finish(self) -> Result<()> {
        let directory = self.0.directory.clone();
        drop(self);
        Ok(std::fs::remove_dir_all(directory)?)
    }
}

impl Deref for TestNet {
    type Target = Devnet;

    fn deref(&self) -> &Devnet {
        &self.0
    }
}

impl DerefMut for TestNet {
    fn deref_mut(&mut self) -> &mut Devnet {
        &mut self.0
    }
}

/// The `lockstep` command with these arguments.
pub fn lockstep(args: impl IntoIterator<Item: AsRef<OsStr>>) -> Result<Command> {
    let mut command = Command::new(Tools::find()?.lockstep);
    // Tests reuse deployments and addresses, and must leave nothing in the user's cache.
    command.args(args).stdin(Stdio::null()).env("LOCKSTEP_CHECKPOINTS", "");
    Ok(command)
}

/// Runs a command that must succeed, and returns what it printed.
pub fn succeed(command: &mut Command) -> Result<String> {
    let Output { status, stdout, stderr } = command.output()?;
    let (stdout, stderr) = (String::from_utf8_lossy(&stdout), String::from_utf8_lossy(&stderr));
    ensure!(status.success(), "{command:?} ended with {status}:\n{stdout}{stderr}");
    Ok(stdout.into())
}

/// Starts a command, and reads its standard error up to a sentence that starts with these words. Gives the process,
/// which ends when it is dropped, and the rest of that sentence.
pub async fn until_it_says(
    command: impl Into<tokio::process::Command>,
    words: &str,
) -> Result<(tokio::process::Child, String)> {
    let mut child = command.into().stdout(Stdio::null()).stderr(Stdio::piped()).kill_on_drop(true).spawn()?;
    let (mut lines, mut told) = (BufReader::new(child.stderr.take().context("no pipe")?).lines(), String::new());
    while let Some(line) = lines.next_line().await? {
        if let Some(rest) = line.strip_prefix(words) {
            return Ok((child, rest.trim_end_matches('.').into()));
        }
        told += &format!("\n{line}");
    }
    bail!("it never said {words:?}:{told}")
}
