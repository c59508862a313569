//! `lockstep key`.

use super::output::{Report, say};
use crate::options::KeyFile;
use anyhow::Result;
use clap::{Args, Subcommand};
use lockstep_client::{Identity, keystore, text};
use serde_json::json;
use std::{
    io::{IsTerminal, stdin},
    path::PathBuf,
};
use subxt::utils::AccountId32;
use zeroize::Zeroizing;

#[derive(Args)]
pub struct Key {
    #[command(subcommand)]
    action: Action,
}

#[derive(Subcommand)]
enum Action {
    /// Make a key from a random seed. An existing file is never replaced
    New(KeyFile),
    /// Make a key from a seed of 64 hex digits, read from a file or from standard input
    Import {
        #[command(flatten)]
        key: KeyFile,
        /// The file that holds the seed
        #[arg(long, value_name = "FILE")]
        from: Option<PathBuf>,
    },
    /// Show a key's public names
    Show(KeyFile),
}

impl Key {
    pub fn run(self) -> Result<Report> {
        let create = |key: KeyFile, seed: Zeroizing<[u8; 32]>| {
            key.create(&seed)?;
            say("Back up the key file and its password: nothing else can recover the key.");
            anyhow::Ok(Identity::from_seed(&seed))
        };
        let who = match self.action {
            Action::New(key) => create(key, keystore::random_seed())?,
            Action::Import { key, from } => {
                let seed = Zeroizing::new(match from {
                    Some(path) => text::read(&path)?,
                    None if stdin().is_terminal() => rpassword::prompt_password("Seed: ")?,
                    None => text::read_from(stdin(), "standard input".as_ref())?,
                });
                create(key, keystore::parse_seed(&seed)?)?
            }
            Action::Show(key) => key.unlock()?,
        };
        let (owner, address, account) =
            (who.owner(), who.evm.address().to_string(), AccountId32(who.account()).to_string());
        let lines = [
            format!("owner    {owner}  (of leaves on the aggregator)"),
            format!("address  {address}  (on EVM chains)"),
            format!("account  {account}  (on the aggregator and Substrate chains)"),
        ];
        Ok(Report::new(lines, json!({ "owner": owner, "address": address, "account": account })))
    }
}
