//! Options that several commands share.

use anyhow::{Context, Result};
use clap::Args;
use lockstep_client::{Identity, Network, keystore, text};
use lockstep_prover::Keys;
use std::path::PathBuf;
use tokio::signal::unix::{SignalKind, signal};
use zeroize::Zeroizing;

#[derive(Args)]
pub struct NetworkFile {
    /// The network's network.json
    #[arg(long, env = "LOCKSTEP_NETWORK", value_name = "FILE")]
    network: PathBuf,
}

impl NetworkFile {
    pub fn load(&self) -> Result<Network> {
        Ok(Network::load(&self.network)?)
    }
}

#[derive(Args)]
pub struct KeyFile {
    /// The encrypted key file
    #[arg(long, env = "LOCKSTEP_KEY", value_name = "FILE")]
    key: PathBuf,
    /// A file whose first line is the key's password; without it, you are asked
    #[arg(long, env = "LOCKSTEP_PASSWORD_FILE", value_name = "FILE")]
    password_file: Option<PathBuf>,
}

impl KeyFile {
    pub fn unlock(&self) -> Result<Identity> {
        Ok(Identity::from_seed(&*self.seed()?))
    }

    pub fn seed(&self) -> Result<Zeroizing<[u8; 32]>> {
        let password = Zeroizing::new(match &self.password_file {
            Some(path) => text::read(path)?,
            None => rpassword::prompt_password(format!("Password for {}: ", self.key.display()))
                .context("cannot ask for the password; pass --password-file")?,
        });
        Ok(keystore::load(&self.key, password.lines().next().unwrap_or_default())?)
    }
}

#[derive(Args)]
pub struct KeysDirectory {
    /// The directory of proving keys [default: ~/.cache/lockstep/keys]
    #[arg(long, env = "LOCKSTEP_KEYS", value_name = "DIR")]
    keys: Option<PathBuf>,
}

impl KeysDirectory {
    pub fn path(&self) -> Result<PathBuf> {
        self.keys.clone().or_else(Keys::default_dir).context("pass --keys")
    }
}

/// Resolves on Ctrl-C, `SIGTERM` or `SIGHUP`.
pub fn interruption() -> Result<impl Future<Output = ()> + Send + 'static> {
    let [interrupt, terminate, hangup] =
        [SignalKind::interrupt(), SignalKind::terminate(), SignalKind::hangup()].map(signal);
    let (mut interrupt, mut terminate, mut hangup) = (interrupt?, terminate?, hangup?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
            _ = hangup.recv() => {}
        }
    })
}
