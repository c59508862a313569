//! Getting funds out without the aggregator's goodwill, or without the aggregator at all (R7).
//! These commands read only the native chain.

use super::snapshot::History;
use crate::options::{KeysDirectory, Wallet};
use anyhow::{Result, bail, ensure};
use clap::Args;
use lockstep_circuits::{Instance, exit};
use lockstep_client::{
    Client, Identity, NativeChain, amount,
    audit::{Ledger, Options},
    native::{Action, Block, Status, Token},
    wallet::time,
};
use lockstep_primitives::{
    fees::Quote,
    keys::Circuit,
    leaf::{Address, Leaf, LeafIndex},
};
use lockstep_prover::Keys;
use std::{sync::Arc, time::Duration};

#[derive(Args)]
pub struct OnChain {
    #[command(flatten)]
    signer: Wallet,
    /// The native chain, by its name in the network file
    #[arg(long)]
    chain: String,
}

#[derive(Args)]
pub struct ForceExit {
    #[command(flatten)]
    on: OnChain,
    #[command(flatten)]
    history: History,
}

#[derive(Args)]
pub struct Exit {
    #[command(flatten)]
    on: OnChain,
    #[command(flatten)]
    history: History,
    #[command(flatten)]
    keys: KeysDirectory,
}

/// A key and the proxy that it deals with.
struct Leaver {
    client: Client,
    who: Identity,
    proxy: Arc<dyn NativeChain>,
    index: u8,
    address: Address,
}

impl ForceExit {
    /// Queues a forced exit of each leaf that names this key's address.
    pub async fn run(self) -> Result<()> {
        let (leaver, chain) = (self.on.open()?, &self.on.chain);
        let (_, _, leaves) = leaver.leaves(self.history.options(&leaver.client.network, Some(chain))?).await?;
        ensure!(!leaves.is_empty(), "no settled balance on chain {chain} has this key's address as its exit");
        for (index, Leaf { account, balance, .. }) in leaves {
            // A batch may raise the least fee before this is mined, unless the proxy is of version 1.
            let Status { settings, version, .. } = leaver.proxy.status(Block::Latest).await?;
            let fee = if version > 1 { Quote::with_margin(settings.min_fee) } else { settings.min_fee };
            eprintln!("Fees: {}, and the chain's gas.", leaver.show(Token::default(), fee).await);
            let sent = leaver.proxy.send(Action::ForceExitPaying(account.asset.token, index, fee), &leaver.who).await?;
            let amount = leaver.show(account.asset.token, balance).await;
            println!("leaf {index} ({amount}) is queued to exit, as invocation {}", sent.index.unwrap_or_default());
        }
        Ok(())
    }
}

impl OnChain {
    /// Gives notice if a lock has waited too long, and freezes the proxy once that has run.
    pub async fn freeze(self) -> Result<()> {
        let Leaver { proxy, who, .. } = self.open()?;
        let status = proxy.status(Block::Latest).await?;
        ensure!(!status.frozen, "the proxy is frozen already");
        if let Some(ends) = status.notice_ends() {
            ensure!(status.now > ends, "the notice is still running; {}", come_back(ends, status.now));
        }
        for index in status.consumed..status.locked {
            let Some(locked) = proxy.entry(index, Block::Latest).await?.and_then(|entry| entry.locked_at) else {
                continue;
            };
            let due = locked.saturating_add(status.settings.freeze_delay);
            ensure!(status.now > due, "the oldest lock has {} seconds left to be settled", due - status.now);
            proxy.send(Action::Freeze(index), &who).await?;
            let after = proxy.status(Block::Latest).await?;
            if let Some(ends) = after.notice_ends() {
                println!("notice is given, and lapses if the queue catches up; {}", come_back(ends, after.now));
            } else if after.frozen {
                println!("frozen; `lockstep exit` now pays out balances");
            } else {
                bail!("sent, but the proxy shows no notice: its queue has caught up, or the endpoint is behind");
            }
            return Ok(());
        }
        bail!("no locked invocation is waiting; `lockstep force-exit` queues one")
    }

    fn open(&self) -> Result<Leaver> {
        let (client, who) = self.signer.open()?;
        let config = client.network.named(&self.chain)?;
        let (index, address) = (config.index, who.address(config.kind()?));
        Ok(Leaver { proxy: client.chain(index)?.clone(), client, who, index, address })
    }
}

fn come_back(ends: u64, now: u64) -> String {
    format!("run `lockstep freeze` again after {}, in {} seconds", time::format(ends), ends.saturating_sub(now))
}

impl Exit {
    /// Recovers this key's invocations and balances from a frozen proxy. It is safe to run again.
    pub async fn run(self) -> Result<()> {
        let (leaver, keys) = (self.on.open()?, Keys::new(self.keys.path()?));
        let Leaver { proxy, who, address, client, .. } = &leaver;
        let history = self.history.options(&client.network, Some(&self.on.chain))?;
        ensure!(
            proxy.status(Block::Latest).await?.frozen,
            "the proxy is not frozen: use `lockstep withdraw` or `lockstep force-exit`"
        );
        eprintln!("waiting for the freeze to be final");
        while !proxy.status(Block::Final).await?.frozen {
            tokio::time::sleep(Duration::from_secs(1)).await;
        }
        let (ledger, status, leaves) = leaver.leaves(history).await?;

        for index in status.consumed..status.length {
            let Some(entry) = proxy.entry(index, Block::Latest).await?.filter(|x| x.sender == *address && !x.returned)
            else {
                continue;
            };
            proxy.send(Action::Refund(index), who).await?;
            println!("invocation {index} is refunded: {}", leaver.show(entry.token, entry.amount).await);
        }
        for (leaf, Leaf { account, balance, .. }) in leaves {
            if proxy.exited(leaf, Block::Latest).await? {
                continue;
            }
            let witness = if status.partial { exit::Exit::in_subtree } else { exit::Exit::new };
            let circuit = Instance::Exit(Box::new(witness(status.settings.deployment, &ledger.state, leaf)));
            let proof = Box::new(keys.prove(&status.key_id, Circuit::Exit, &circuit)?);
            proxy
                .send(Action::Exit { leaf, token: account.asset.token, balance, to: account.exit, proof }, who)
                .await?;
            println!("leaf {leaf} has exited: {}", leaver.show(account.asset.token, balance).await);
        }
        println!("nothing of this key's is left in the queue or the state");
        Ok(())
    }
}

impl Leaver {
    /// The state at the proxy's pinned root, and the funded leaves in it that exit to this key's address.
    async fn leaves(&self, history: Options) -> Result<(Ledger, Status, Vec<(LeafIndex, Leaf)>)> {
        let mut ledger = Ledger::new(history);
        let status = ledger.follow(&self.client, self.index).await?;
        let own = |leaf: &Leaf| {
            (leaf.account.asset.chain, leaf.account.exit) == (self.index, self.address) && leaf.balance > 0
        };
        let leaves = ledger.state.leaves().filter(|(_, leaf)| own(leaf)).map(|(index, leaf)| (index, *leaf)).collect();
        Ok((ledger, status, leaves))
    }

    /// An amount for a person to read. A broken token must not stand in the way of the others.
    async fn show(&self, token: Token, units: u128) -> String {
        match self.proxy.funds(token, self.address, Block::Latest).await {
            Ok(funds) => format!("{} {}", amount::format(units, funds.decimals), funds.symbol.escape_debug()),
            Err(_) => format!("{units} units of {}", alloy::primitives::Address::from(token)),
        }
    }
}
