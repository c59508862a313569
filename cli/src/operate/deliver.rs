//! `lockstep deliver`: anyone can finish the job, from the native chains' records alone (R6).

use crate::options::Wallet;
use anyhow::Result;
use clap::Args;
use lockstep_client::native::{Action, Block};

#[derive(Args)]
pub struct Deliver {
    #[command(flatten)]
    signer: Wallet,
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
