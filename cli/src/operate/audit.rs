//! `lockstep audit`: checking the roots and the custody, from the native chains' records alone (R6).

use crate::options::NetworkFile;
use alloy::primitives::Address;
use anyhow::{Result, ensure};
use clap::Args;
use lockstep_client::{
    audit::{Books, Ledger},
    text,
};

#[derive(Args)]
pub struct Audit {
    #[command(flatten)]
    network: NetworkFile,
}

impl Audit {
    pub async fn run(self) -> Result<()> {
        let (client, mut short, mut unbacked) = (self.network.connect()?, 0, Vec::new());
        for config in &client.network.chains {
            // Each chain is replayed from its own record, so that no chain vouches for another.
            let mut ledger = Ledger::default();
            let custody = ledger.custody(&client, config.index, usize::MAX).await?;
            let root = lockstep_primitives::tree::root(&ledger.state);
            println!("chain {}: its {} batches lead to its pinned root {root}", config.name, ledger.number);
            if let Some(start) = ledger.unbacked {
                println!("  UNBACKED: it had leaves after batch {start}, before its proxy's own record begins");
                unbacked.push(config.name.as_str());
            }
            for books in &custody.books {
                println!("  {} {}", Address::from(books.token), text::plain(&describe(books)));
                short += usize::from(books.is_short());
            }
        }
        ensure!(short == 0, "proxies hold less than they owe of {short} tokens");
        ensure!(unbacked.is_empty(), "leaves that no deposit backs can drain the proxy on {}", unbacked.join(" and "));
        Ok(())
    }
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
