//! `lockstep key`.

use super::output::{Report, say};
use crate::options::{KeyFile, NO_SECRETS, refuse_secret};
use anyhow::{Result, bail, ensure};
use clap::{Args, Subcommand};
use lockstep_client::{
    Error, Identity, Network,
    keystore::{self, Secret},
    text,
};
use lockstep_primitives::Word;
use serde_json::json;
use std::{
    ffi::OsString,
    io::{IsTerminal, stdin},
    path::PathBuf,
};
use subxt::utils::AccountId32;
use zeroize::Zeroizing;

#[derive(Args)]
pub struct Key {
    #[command(subcommand)]
    action: Action,
    /// The network's network.json. The owner of an Ethereum key or of a phrase depends on it
    #[arg(long, global = true, env = "LOCKSTEP_NETWORK", value_name = "FILE")]
    network: Option<PathBuf>,
}

#[derive(Subcommand)]
enum Action {
    /// Make a key from a random seed. An existing file is never replaced
    New(KeyFile),
    /// Make a key from a BIP-39 phrase, a seed of 64 hex digits or an Ethereum private key. It is asked for, or read
    /// from a file or from standard input
    Import {
        #[command(flatten)]
        key: KeyFile,
        #[command(flatten)]
        source: Source,
    },
    /// Show a key's public names
    Show(KeyFile),
}

#[derive(Args)]
struct Source {
    /// The file that holds the secret
    #[arg(long, value_name = "FILE")]
    from: Option<PathBuf>,
    /// Take 64 hex digits as an Ethereum private key, and not as a Lockstep seed
    #[arg(long)]
    ethereum: bool,
    /// Which of a phrase's Ethereum accounts to use: the N of m/44'/60'/0'/0/N [default: 0]
    #[arg(long, value_name = "N")]
    index: Option<u32>,
    /// Caught here, since the parser's own error would repeat it.
    #[arg(hide = true)]
    stray: Vec<OsString>,
}

impl Source {
    fn read(&self) -> Result<Secret> {
        ensure!(self.stray.is_empty(), Error::Input(NO_SECRETS.into()));
        let text = Zeroizing::new(match &self.from {
            Some(path) => refuse_secret(path).and_then(|()| Ok(text::read(path)?))?,
            None if stdin().is_terminal() => rpassword::prompt_password("Phrase, seed or private key: ")?,
            None => text::read_from(stdin(), "standard input".as_ref())?,
        });
        Ok(match (text.split_whitespace().count(), self.index) {
            _ if text.trim_start().starts_with('{') => {
                bail!(Error::Input("a keystore or a key file needs no import: give it to --key".into()))
            }
            (2.., index) => Secret::parse_phrase(&text, index.unwrap_or(0))?,
            (_, Some(_)) => bail!(Error::Input("--index is only for a phrase".into())),
            _ if self.ethereum => Secret::parse_private_key(&text)?,
            _ => Secret::Seed(keystore::parse_seed(&text)?),
        })
    }
}

impl Key {
    pub fn run(self) -> Result<Report> {
        let (secret, new_file) = match &self.action {
            Action::New(key) => (Secret::Seed(keystore::random_seed()), Some(key)),
            Action::Import { key, source } => (source.read()?, Some(key)),
            Action::Show(key) => (key.secret()?, None),
        };
        let ((evm, substrate), owner) = (secret.signers()?, self.owner(&secret)?);
        if let Some(key) = new_file {
            key.create(&secret)?;
            say("Back up the key file and its password: nothing else can recover the key.");
        }
        let (address, account) = (evm.address().to_string(), AccountId32(substrate.public_key().0).to_string());
        let shown = owner.map_or("depends on the network: pass --network".into(), |owner| owner.to_string());
        let lines = [
            format!("owner    {shown}  (of leaves on the aggregator)"),
            format!("address  {address}  (on EVM chains)"),
            format!("account  {account}  (on the aggregator and Substrate chains)"),
        ];
        let mut json = json!({ "owner": owner, "address": address, "account": account });
        if let (Action::Import { .. }, Secret::Seed(seed)) = (&self.action, &secret)
            && let Some(Secret::Ethereum(other)) = Secret::private_key(&seed[..])
        {
            say(format!(
                "Note: this was taken as a Lockstep seed. As an Ethereum private key it has the address {}. If that \
                 is the one you want, import it into another file with `lockstep key import --ethereum`.",
                other.address()
            ));
            json["addressAsEthereumKey"] = other.address().to_string().into();
        }
        Ok(Report::new(lines, json))
    }

    fn owner(&self, secret: &Secret) -> Result<Option<Word>> {
        Ok(match (secret, &self.network) {
            (Secret::Seed(seed), _) => Some(Identity::from_seed(seed).owner()),
            (_, Some(path)) => Some(secret.identity(Network::load(path)?.deployment)?.owner()),
            (_, None) => None,
        })
    }
}
