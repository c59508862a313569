//! `lockstep audit`: checking the roots and the custody, from the native chains' records alone (R6).

use super::snapshot::History;
use crate::{exit::Code, options::NetworkFile};
use alloy::primitives::Address;
use anyhow::{Result, bail, ensure};
use clap::Args;
use lockstep_client::{
    Client,
    audit::{Books, Custody, Ledger, Resume},
    network::ChainConfig,
    text,
};

#[derive(Args)]
pub struct Audit {
    #[command(flatten)]
    network: NetworkFile,
    /// Only this chain, by its name in the network file
    #[arg(long)]
    chain: Option<String>,
    #[command(flatten)]
    history: History,
}

impl Audit {
    pub async fn run(self) -> Result<()> {
        let (client, mut failures) = (self.network.connect()?, Vec::new());
        let chains = match &self.chain {
            Some(name) => std::slice::from_ref(client.network.named(name)?),
            None => &client.network.chains,
        };
        let mut options = self.history.options(&client.network, self.chain.as_deref())?;
        if options.resume == Resume::Always {
            options.resume = Resume::IfPartial;
        }
        // A chain that is dead or unsound must not hide the others.
        for config in chains {
            if let Err(error) = audit(&client, config, Ledger::new(options.clone())).await {
                println!("chain {}: FAILED: {}", config.name, text::plain(&error.to_string()));
                failures.push(error);
            }
        }
        // A finding matters more than a chain that does not answer.
        failures.into_iter().min_by_key(|error| Code::of(error) == Code::Unreachable).map_or(Ok(()), Err)
    }
}

/// Each chain is replayed from its own record, so that no chain vouches for another.
async fn audit(client: &Client, ChainConfig { index, name, .. }: &ChainConfig, mut ledger: Ledger) -> Result<()> {
    let Custody { status, books, .. } = ledger.custody(client, *index, usize::MAX).await?;
    println!("chain {name}: its batches up to {} lead to its pinned root {}", status.number, status.root);
    if let Some(number) = ledger.resumed() {
        println!("  NOT READ: the batches up to {number}; a snapshot or a checkpoint gave the leaves after them");
        if !status.partial {
            println!("  NOT CHECKED: whether it had leaves before its proxy's own record begins");
        }
    }
    for books in &books {
        println!("  {} {}", Address::from(books.token), text::plain(&describe(books)));
    }
    if let Some(start) = ledger.unbacked() {
        println!("  UNBACKED: it had leaves after batch {start}, before its proxy's own record begins");
        bail!("leaves that no deposit backs can drain the proxy on {name}");
    }
    let short = books.iter().filter(|books| books.is_short()).count();
    ensure!(short == 0, "the proxy on {name} holds less than it owes of {short} tokens");
    Ok(())
}

fn describe(books: &Books) -> String {
    let (owed, verdict) = (books.owed(), if books.is_short() { "SHORT" } else { "ok" });
    match &books.funds {
        Ok(funds) => format!(
            "{verdict}: holds {}, owes {owed} ({} in leaves, {} queued, {} claimable)",
            funds.custody, books.leaves, books.queued, funds.claims
        ),
        Err(error) => format!("UNREADABLE: owes at least {owed}; {error}"),
    }
}
