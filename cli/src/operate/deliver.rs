//! `lockstep deliver`: anyone can finish the job, from the native chains' records alone (R6).

use crate::options::Wallet;
use anyhow::{Result, ensure};
use clap::Args;
use lockstep_client::{
    Error,
    native::Block,
    route::{Route, Source, Sources, newest_in},
};
use lockstep_primitives::batch::BatchNumber;

#[derive(Args)]
pub struct Deliver {
    #[command(flatten)]
    signer: Wallet,
    /// The chain that has the batches, by its name in the network file. Earlier ones may come from any chain
    #[arg(long)]
    from: String,
    /// The chain that lacks them
    #[arg(long)]
    to: String,
}

impl Deliver {
    pub async fn run(self) -> Result<()> {
        let (client, sender) = self.signer.open()?;
        let (from, to) = (client.network.named(&self.from)?.index, client.network.named(&self.to)?.index);
        let (source, proxy, mut route) = (client.chain(from)?, client.chain(to)?, Route::new(to));
        let others = client.network.chains.iter().map(|chain| chain.index).filter(|&chain| chain != from);
        let all = [from].into_iter().chain(others).map(|chain| (Source::Chain(chain), BatchNumber::MAX));
        let (sources, held) = (Sources::new(&client, to, all), source.status(Block::Final).await?);
        let mut newest_own = None;
        loop {
            // A proxy can become partial on the way.
            let status = proxy.status(Block::Latest).await?;
            if status.partial && newest_own.is_none() {
                newest_own = Some(newest_in(source.as_ref(), to, status.number).await?.unwrap_or(status.number));
            }
            let newest = newest_own.unwrap_or(held.number.max(held.last_recorded));
            let lacking = route.lacking(&sources, &status, newest).await?;
            let Some(&first) = lacking.first() else { break };
            let batches = route.next(&sources, &status, &lacking).await?;
            ensure!(
                !batches.is_empty(),
                "chain {} lacks batch {first}. No chain's final record has that in a round that it has not skipped, \
                 or else none has a batch that it needs first",
                self.to
            );
            let numbers: Vec<_> = batches.iter().map(|batch| batch.header.content.number).collect();
            match route.send(proxy.as_ref(), batches, &sender).await {
                // The next transaction is shorter.
                Err(Error::Refused(_)) if numbers.len() > 1 => continue,
                sent => sent?,
            };
            for number in numbers {
                println!("batch {number} is {}", if lacking.contains(&number) { "delivered" } else { "recorded" });
            }
        }
        println!("chain {} has every batch that is final on chain {} and goes to it", self.to, self.from);
        Ok(())
    }
}
