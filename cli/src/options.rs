//! Options that several commands share.

use anyhow::{Context, Result, ensure};
use clap::Args;
use lockstep_client::{
    Client, Error, Identity, Network,
    keystore::{self, Secret},
    native::Sender,
    network::GasPrice,
    text,
};
use lockstep_primitives::Word;
use lockstep_prover::Keys;
use std::{
    env,
    path::{Path, PathBuf},
};
use tokio::signal::unix::{SignalKind, signal};
use zeroize::Zeroizing;

pub const NO_SECRETS: &str = "a secret is never taken as an argument, where other users and your shell's history can \
    see it: `lockstep key import` asks for it, or reads it from standard input or --from FILE";

#[derive(Args)]
pub struct NetworkFile {
    /// The network's network.json
    #[arg(long, env = "LOCKSTEP_NETWORK", value_name = "FILE")]
    network: PathBuf,
}

impl NetworkFile {
    pub fn path(&self) -> &std::path::Path {
        &self.network
    }

    pub fn load(&self) -> Result<Network> {
        Ok(Network::load(&self.network)?)
    }

    pub fn connect(&self) -> Result<Client> {
        Ok(Client::new(self.load()?, Sender::Shared)?)
    }
}

#[derive(Args)]
pub struct KeyFile {
    /// The encrypted key file, or an Ethereum keystore
    #[arg(long, env = "LOCKSTEP_KEY", value_name = "FILE")]
    key: PathBuf,
    /// A file whose first line is the key's password; without it, you are asked
    #[arg(long, env = "LOCKSTEP_PASSWORD_FILE", value_name = "FILE")]
    password_file: Option<PathBuf>,
}

impl KeyFile {
    /// The keys that act in a deployment.
    pub fn unlock(&self, deployment: Word) -> Result<Identity> {
        Ok(self.secret()?.identity(deployment)?)
    }

    pub fn secret(&self) -> Result<Secret> {
        Ok(keystore::load_secret(&self.key, &self.password("Password")?)?)
    }

    pub fn seed(&self) -> Result<Zeroizing<[u8; 32]>> {
        Ok(keystore::load(&self.key, &self.password("Password")?)?)
    }

    /// Writes the key file, which must not exist yet.
    pub fn create(&self, secret: &Secret) -> Result<()> {
        let password = self.password("New password")?;
        if password.is_empty() {
            return Err(Error::Input("the password is empty".into()).into());
        }
        if self.password_file.is_none() && password != self.password("The same password")? {
            return Err(Error::Input("the passwords differ".into()).into());
        }
        Ok(keystore::save_secret(&self.key, secret, &password, keystore::DEFAULT_COST)?)
    }

    fn password(&self, prompt: &str) -> Result<Zeroizing<String>> {
        refuse_secret(&self.key)?;
        let text = Zeroizing::new(match &self.password_file {
            Some(path) => text::read(path)?,
            None => rpassword::prompt_password(format!("{prompt} for {}: ", self.key.display()))
                .context("cannot ask for the password; pass --password-file")?,
        });
        Ok(Zeroizing::new(text.lines().next().unwrap_or_default().into()))
    }
}

/// Stops a secret that was given in place of a file's name, before any error can repeat it.
pub fn refuse_secret(path: &Path) -> Result<()> {
    let text = path.to_string_lossy();
    let words = text.split_whitespace().count() >= 12;
    ensure!(path.exists() || !(words || keystore::parse_seed(&text).is_ok()), Error::Input(NO_SECRETS.into()));
    Ok(())
}

/// A network, and the key that acts there.
#[derive(Args)]
pub struct Wallet {
    #[command(flatten)]
    network: NetworkFile,
    #[command(flatten)]
    key: KeyFile,
    /// The most to pay for a unit of gas on an EVM chain [default: the network file's maxGasPrice, or 500]
    #[arg(long, value_name = "GWEI")]
    max_gas_price: Option<GasPrice>,
}

impl Wallet {
    pub fn open(&self) -> Result<(Client, Identity)> {
        let mut network = self.network.load()?;
        for chain in network.chains.iter_mut().filter(|chain| chain.chain_id.is_some()) {
            chain.max_gas_price = self.max_gas_price.or(chain.max_gas_price);
        }
        let who = self.key.unlock(network.deployment)?;
        Ok((Client::new(network, Sender::Shared)?, who))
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

/// Where the wallet notes what it has sent.
pub fn state_folder() -> Result<PathBuf> {
    let places = [("LOCKSTEP_STATE", ""), ("XDG_STATE_HOME", "lockstep"), ("HOME", ".local/state/lockstep")];
    let under = |(name, rest)| Some(PathBuf::from(env::var_os(name).filter(|value| !value.is_empty())?).join(rest));
    places.into_iter().find_map(under).context("set LOCKSTEP_STATE to a folder")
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
