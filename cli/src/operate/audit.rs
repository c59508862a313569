//! `lockstep audit` and `lockstep deliver`: what anyone can do with the native chains' records alone (R6).

use super::Signer;
use crate::options::NetworkFile;
use alloy::primitives::Address;
use anyhow::{Result, ensure};
use clap::Args;
use lockstep_client::{
    Client, Error,
    audit::Ledger,
    native::{Action, Block, Sender},
};

#[derive(Args)]
pub struct Audit {
    #[command(flatten)]
    network: NetworkFile,
}

impl Audit {
    pub async fn run(self) -> Result<()> {
        let (client, mut short) = (Client::new(self.network.load()?, Sender::Shared)?, 0);
        for config in &client.network.chains {
            // Each chain is replayed from its own record, so that no chain vouches for another.
            let mut ledger = Ledger::default();
            let (at, debts) = ledger.debts(&client, config.index).await?;
            let root = lockstep_primitives::tree::root(&ledger.state);
            println!("chain {}: its {} batches lead to its pinned root {root}", config.name, ledger.number);
            for (token, mut books) in debts {
                // Anyone can deposit a token that reverts, and that must not hide the others.
                match client.chain(config.index)?.funds(token, Default::default(), at).await {
                    Ok(funds) => (books.custody, books.claims) = (funds.custody, funds.claims),
                    Err(error @ Error::Unreachable { .. }) => return Err(error.into()),
                    Err(error) => {
                        println!("  {} UNREADABLE: owes at least {}; {error}", Address::from(token), books.owed());
                        continue;
                    }
                }
                let verdict = if books.custody < books.owed() { "SHORT" } else { "ok" };
                short += usize::from(books.custody < books.owed());
                let parts = format!("{} in leaves, {} queued, {} claimable", books.leaves, books.queued, books.claims);
                println!(
                    "  {} {verdict}: holds {}, owes {} ({parts})",
                    Address::from(token),
                    books.custody,
                    books.owed()
                );
            }
        }
        ensure!(short == 0, "proxies hold less than they owe of {short} tokens");
        Ok(())
    }
}

#[derive(Args)]
pub struct Deliver {
    #[command(flatten)]
    signer: Signer,
    /// The chain that has the batches, by its name in the network file
    #[arg(long)]
    from: String,
    /// The chain that lacks them
    #[arg(long)]
    to: String,
}

impl Deliver {
    pub async fn run(self) -> Result<()> {
        let (client, sender) = self.signer.open()?;
        let (from, to) = (
            client.chain(client.network.named(&self.from)?.index)?,
            client.chain(client.network.named(&self.to)?.index)?,
        );
        while let Some(batch) = from.recorded(to.status(Block::Latest).await?.number + 1).await? {
            let number = batch.header.content.number;
            to.send(Action::Finalize(Box::new(batch)), &sender).await?;
            println!("batch {number} is delivered");
        }
        println!("chain {} has every batch that is final on chain {}", self.to, self.from);
        Ok(())
    }
}
