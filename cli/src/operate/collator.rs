//! `lockstep collator`: joining and leaving the candidates for authoring blocks.

use super::execute;
use crate::options::Wallet;
use alloy::primitives::Bytes;
use anyhow::{Context, Result};
use clap::Subcommand;
use lockstep_client::{Aggregator, Call, call::Encoded};
use serde::Deserialize;
use serde_json::json;

#[derive(Subcommand)]
pub enum Command {
    /// Have your node make session keys, register them, and pay the candidate's bond
    Join {
        #[command(flatten)]
        signer: Wallet,
        /// Your own node. It must allow unsafe RPC methods, as it does on loopback
        #[arg(long, default_value = "ws://127.0.0.1:9944")]
        node: String,
    },
    /// Take the bond back. Keep the node running until the session after next
    Leave(Wallet),
}

/// New session keys, and the proof that they are for one account.
#[derive(Deserialize)]
struct SessionKeys {
    keys: Bytes,
    proof: Bytes,
}

impl Command {
    pub async fn run(self) -> Result<()> {
        match self {
            Self::Join { signer, node } => join(&signer, node).await,
            Self::Leave(signer) => {
                execute(&signer, |_, _| Call::new("CollatorSelection", "leave_intent", ()), "left").await
            }
        }
    }
}

async fn join(signer: &Wallet, url: String) -> Result<()> {
    let (client, collator) = signer.open()?;
    let own = Aggregator::new(vec![url], client.network.deployment);
    own.overview().await.context("--node is not a node of this network")?;
    let made = own.node.request("author_rotateKeysWithOwner", &[json!(Bytes::from(collator.account()))]).await?;
    let SessionKeys { keys, proof } = serde_json::from_value(made).context("the node gave no session keys")?;

    let node = &client.aggregator.node;
    node.execute(&Call::new("Session", "set_keys", (Encoded(keys.to_vec()), proof.to_vec())), &collator.substrate)
        .await?;
    println!("session keys: {keys}");
    node.execute(&Call::new("CollatorSelection", "register_as_candidate", ()), &collator.substrate).await?;
    println!("joined");
    Ok(())
}
