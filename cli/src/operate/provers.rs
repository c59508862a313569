//! `lockstep provers`: joining and leaving the provers, and pointing a node at one.

use super::execute;
use crate::options::{KeyFile, Wallet};
use anyhow::{Result, ensure};
use clap::Subcommand;
use lockstep_client::{Call, Error, node::Node, text, worker::Worker};
use lockstep_primitives::job::Endpoint;
use std::path::PathBuf;

#[derive(Subcommand)]
pub enum Command {
    /// Pay the deposit, and start getting leases
    Join(Wallet),
    /// Stop getting leases, and take the deposit back
    Leave(Wallet),
    /// Make a node's offchain worker serve this key's leases. The node then holds the key's sr25519 secret
    Attach {
        #[command(flatten)]
        key: KeyFile,
        /// Your own node. It must allow unsafe RPC methods, as it does on loopback
        #[arg(long, default_value = "ws://127.0.0.1:9944")]
        node: String,
        /// The prover that the node should call for this key. Each key may have its own
        #[arg(long, default_value = lockstep_primitives::job::DEFAULT_PROVER_URL)]
        prover: String,
        /// A file that holds that prover's bearer token
        #[arg(long, value_name = "FILE")]
        token_file: Option<PathBuf>,
    },
}

impl Command {
    pub async fn run(self) -> Result<()> {
        match self {
            Self::Join(signer) => execute(&signer, |_, _| Call::new("ProofScheduler", "register", ()), "joined").await,
            Self::Leave(signer) => execute(&signer, |_, _| Call::new("ProofScheduler", "quit", ()), "left").await,
            Self::Attach { key, node, prover, token_file } => {
                let token = token_file.as_deref().map(text::read).transpose()?.map(|token| token.trim().into());
                let http = prover.starts_with("http://") || prover.starts_with("https://");
                ensure!(http, Error::Input("--prover is not an HTTP or HTTPS URL".into()));
                Worker(&Node::new(vec![node], None)).attach(&*key.seed()?, &Endpoint { url: prover, token }).await?;
                println!("attached");
                Ok(())
            }
        }
    }
}
