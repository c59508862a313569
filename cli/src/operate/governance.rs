//! `lockstep governance`.

use super::{prices, snapshot::History};
use crate::options::{KeysDirectory, NetworkFile, Wallet};
use alloy::primitives::{Address, B256, Bytes};
use anyhow::{Context, Result, ensure};
use clap::{Subcommand, ValueEnum};
use lockstep_client::{
    Client, NativeChain, Network,
    audit::Ledger,
    governance::{Council, Proposal},
    native::{Block, Status},
    text,
};
use lockstep_primitives::trails::{LEAST_WINDOW, MAX_AT_RISK};
use lockstep_primitives::{
    Word,
    api::{ChainKind, Overview},
    batch::BatchNumber,
    leaf::Chain,
    safeguards::Trial,
    store::MemoryStore,
    tree,
};
use lockstep_prover::Keys;
use std::{
    fs,
    path::{Path, PathBuf},
};

#[derive(Subcommand)]
#[command(after_help = "\
Example:
  lockstep governance propose keys 0x5b35…   prints the motion's hash
  lockstep governance vote 0x91c0…           by each member
  lockstep governance enact 0x91c0…          by anyone
  lockstep governance status")]
pub enum Command {
    /// Show the prices, the open motions, and how far a change of keys has come
    Status(NetworkFile),
    /// Open a motion, as a member of the council. Proposing is not voting
    Propose {
        #[command(flatten)]
        signer: Wallet,
        #[command(subcommand)]
        what: What,
    },
    /// Vote for a motion, as a member of the council
    Vote {
        #[command(flatten)]
        signer: Wallet,
        /// The motion's hash
        motion: B256,
        /// Vote against it instead
        #[arg(long)]
        against: bool,
    },
    /// Close a motion that the votes have decided, and run it if it passed
    Enact {
        #[command(flatten)]
        signer: Wallet,
        /// The motion's hash
        motion: B256,
    },
    /// Send the code of a runtime upgrade that the council has authorised
    ApplyUpgrade {
        #[command(flatten)]
        signer: Wallet,
        /// The runtime's Wasm
        code: PathBuf,
    },
}

#[derive(Subcommand)]
pub enum What {
    /// Move the network to another key set, after the proxies' delay
    Keys {
        /// The id of a key set in the key directory
        id: B256,
        #[command(flatten)]
        keys: KeysDirectory,
    },
    /// Add a native chain that the network file lists, and whose proxy is deployed
    AddChain {
        /// The chain's name in the network file
        chain: String,
    },
    /// Say what a chain's coin is worth, so that its gas is charged for and its invocations pay their way
    Rate(prices::NewRate),
    /// Say how bundles share the fixed cost of a batch. What you leave out stays as it is
    Sharing(prices::NewSharing),
    /// Give up a dead chain for good, so that it holds nothing up. Its users leave through its proxy
    RetireChain {
        /// The chain's name in the network file
        chain: String,
    },
    /// Set how many batches may be sealed before the first of them is final on a chain
    Window {
        /// From 8 to 256. Go above 64 only once no voter runs version 1
        #[arg(value_parser = clap::value_parser!(u32).range(i64::from(LEAST_WINDOW)..=i64::from(MAX_AT_RISK)))]
        batches: u32,
    },
    /// Say whether tickets are taken without a signer. When they are not, relayers sign theirs
    UnsignedTickets { switch: Switch },
    /// Say whether proofs are taken without a signer
    UnsignedProofs { switch: Switch },
    /// Refund new invocations and refuse new bundles. Withdrawals and exits go on
    Pause,
    /// End a pause
    Resume,
    /// Authorise a runtime upgrade
    Upgrade {
        /// The runtime's Wasm
        code: PathBuf,
    },
    /// Run any call with the council's origin, such as a pallet's set_parameters
    Call {
        /// The call's bytes in hex, as polkadot.js shows them
        bytes: Bytes,
    },
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Switch {
    On,
    Off,
}

impl Command {
    pub async fn run(self) -> Result<()> {
        match self {
            Self::Status(network) => status(&network.connect()?).await?,
            Self::Propose { signer, what } => {
                let (client, member) = signer.open()?;
                let proposal = what.proposal(&client).await?;
                eprintln!("proposing to {}", describe(&client.network, &proposal));
                println!("{}", B256::from(Council(&client.aggregator).propose(&proposal, &member.substrate).await?));
            }
            Self::Vote { signer, motion, against } => {
                let (client, member) = signer.open()?;
                let council = Council(&client.aggregator);
                let proposal = council.motion(motion.0).await?.proposal;
                eprintln!("the motion is to {}", describe(&client.network, &proposal));
                if !against && let Proposal::AddChain(index, kind, _) = proposal {
                    check_motion(&client, index, kind).await?;
                }
                council.vote(motion.0, !against, &member.substrate).await?;
                println!("voted {}", if against { "against" } else { "in favour" });
            }
            Self::Enact { signer, motion } => {
                let (client, sender) = signer.open()?;
                let passed = Council(&client.aggregator).enact(motion.0, &sender.substrate).await?;
                ensure!(passed, "the motion did not pass, and is closed");
                println!("enacted");
            }
            Self::ApplyUpgrade { signer, code } => {
                let (client, sender) = signer.open()?;
                Council(&client.aggregator).apply_upgrade(&read(&code)?, &sender.substrate).await?;
                println!("sent; it takes effect once the relay chain has checked it");
            }
        }
        Ok(())
    }
}

impl What {
    async fn proposal(self, client: &Client) -> Result<Proposal> {
        Ok(match self {
            Self::Keys { id, keys } => {
                let keys = Keys::new(keys.path()?).key_set(&id.0)?;
                ensure!(!keys.is_partial(), "these keys leave out some circuits, so they are for tests only");
                Proposal::Keys(keys)
            }
            Self::AddChain { chain } => {
                let proposal = new_chain(client, &chain).await?;
                prices::ask_for_rate(client, &chain).await?;
                proposal
            }
            Self::Rate(rate) => rate.proposal(client).await?,
            Self::Sharing(sharing) => sharing.proposal(client).await?,
            Self::RetireChain { chain } => Proposal::RetireChain(client.network.named(&chain)?.index),
            Self::UnsignedTickets { switch } => Proposal::UnsignedTickets(switch == Switch::On),
            Self::UnsignedProofs { switch } => Proposal::UnsignedProofs(switch == Switch::On),
            Self::Window { batches } => Proposal::Window(batches),
            Self::Pause => Proposal::Pause(true),
            Self::Resume => Proposal::Pause(false),
            Self::Upgrade { code } => Proposal::upgrade(&read(&code)?),
            Self::Call { bytes } => Proposal::Other(bytes.into()),
        })
    }
}

/// Checks that a new proxy belongs to this network and can take its batches.
async fn new_chain(client: &Client, name: &str) -> Result<Proposal> {
    let config = client.network.named(name)?;
    let (status, overview) =
        (client.chain(config.index)?.status(Block::Latest).await?, client.aggregator.overview().await?);
    let belongs = (status.settings.deployment, status.settings.chain) == (overview.deployment, config.index);
    ensure!(belongs, "the proxy on {name} was deployed for another network, or another chain index");
    ensure!(status.key_id == overview.key_id, "the proxy on {name} does not have the network's active keys");
    check_start(client, config.index, &status).await?;
    ensure!(
        !status.partial || client.format().await? > 1,
        "the proxy on {name} takes only batches of format 2, so the network must first change its keys"
    );
    for view in overview.chains.iter().filter(|view| !view.state.acknowledged.frozen) {
        let Some((root, voter_root)) = roots_after(client.chain(view.chain)?.as_ref(), status.number).await? else {
            continue;
        };
        // A partial proxy starts from an empty subtree, whatever root it was given.
        ensure!(
            voter_root == status.voter_root && (status.partial || root == status.root),
            "the proxy on {name} starts from other roots than batch {}'s",
            status.number
        );
        return Ok(Proposal::AddChain(config.index, config.kind()?, status.number));
    }
    anyhow::bail!("no chain has settled batch {}, which the proxy on {name} starts after", status.number)
}

/// The whole state's root and the voter root after a batch, if this proxy's record tells them.
async fn roots_after(proxy: &dyn NativeChain, number: BatchNumber) -> Result<Option<(Word, Word)>> {
    if let Some(next) = proxy.recorded(number.saturating_add(1)).await? {
        return Ok(Some((next.header.content.old_root, next.header.content.voter_root)));
    }
    if let Some(batch) = proxy.recorded(number).await? {
        return Ok(Some((batch.header.content.new_root, batch.header.content.next_voter_root)));
    }
    let pinned = proxy.status(Block::Final).await?;
    Ok((number == 0 && pinned.number == 0).then(|| (tree::root(&MemoryStore::default()), pinned.voter_root)))
}

/// Checks that the root which a new proxy has pinned holds nothing of its chain. Leaves are never closed, so the
/// same is then true of the root that it started from.
async fn check_start(client: &Client, index: Chain, status: &Status) -> Result<()> {
    // It starts from the empty subtree, whatever it was told.
    if status.partial {
        return Ok(());
    }
    // A proxy's record is read at a final block, which one that was just deployed is not in yet.
    let (proxy, started) = (client.chain(index)?, std::time::Instant::now());
    while let Err(error) = proxy.status(Block::Final).await {
        ensure!(started.elapsed().as_secs() < 30, "the proxy is in no final block yet; try again once it is ({error})");
        tokio::time::sleep(std::time::Duration::from_secs(1)).await;
    }
    let mut ledger = Ledger::new(History::from_environment().options(&client.network, None)?);
    ledger.reach(client, index, status).await?;
    Ok(ledger.check_start(index)?)
}

/// A member does not take the proposer's word for a new chain's start.
async fn check_motion(client: &Client, index: Chain, kind: ChainKind) -> Result<()> {
    if client.network.chain(index).and_then(|config| config.kind()).ok() != Some(kind) {
        eprintln!("Warning: your network file lacks this proxy, so its start was not checked for invented leaves.");
        return Ok(());
    }
    check_start(client, index, &client.chain(index)?.status(Block::Latest).await?).await
}

async fn status(client: &Client) -> Result<()> {
    let (council, overview) = (Council(&client.aggregator), client.aggregator.overview().await?);
    println!("intake: {}", if overview.paused { "paused" } else { "open" });
    println!("active keys: {}", B256::from(overview.key_id));
    let safeguards = client.aggregator.safeguards().await?;
    let retired = |chain| safeguards.as_ref().and_then(|all| all.chain(chain)?.retired_after);
    for config in &client.network.chains {
        if let Some(last) = retired(config.index) {
            println!("chain {} is retired after batch {last}", config.name);
        }
    }
    if let Some(traffic) = client.aggregator.traffic().await? {
        println!("sharing: {}", prices::describe_sharing(&traffic.sharing));
        for view in &traffic.chains {
            println!("rate of {}", prices::describe_rate(&client.network, view.chain, &view.rate));
        }
    }
    if let Some((serial, id)) = overview.announced {
        println!("announced keys: {}", B256::from(id));
        if let Some(trial) = safeguards.as_ref().and_then(|all| all.trial.as_ref()) {
            println!("  trial: {}", describe_trial(trial, &overview));
        }
        for config in client.network.chains.iter().filter(|config| retired(config.index).is_none()) {
            // A dead chain must not hide the motion that retires it.
            let status = match client.chain(config.index)?.status(Block::Final).await {
                Ok(status) => status,
                Err(error) => {
                    println!("  chain {}: {}", config.name, text::plain(&error.to_string()));
                    continue;
                }
            };
            let progress = match status.keys_usable_at.filter(|_| status.key_serial == serial) {
                None => "the signal has not arrived".into(),
                Some(time) if time > status.now => format!("{} seconds of the delay are left", time - status.now),
                Some(_) if !status.keys_waiting() => "the keys have lapsed".into(),
                Some(_) => "the delay has passed".into(),
            };
            println!("  chain {}: {progress}", config.name);
        }
    }
    println!("council: {} members", council.members().await?.len());
    for motion in council.motions().await? {
        let (votes, hash) = (&motion.votes, B256::from(motion.hash));
        println!("motion {hash}: {}", describe(&client.network, &motion.proposal));
        println!(
            "  {} for, {} against, {} needed, until block {}",
            votes.ayes.len(),
            votes.nays.len(),
            votes.threshold,
            votes.end
        );
    }
    Ok(())
}

/// How far announced keys are from being fit to take over.
pub fn describe_trial(Trial { unproved, holders }: &Trial, overview: &Overview) -> String {
    let proofs = match &unproved[..] {
        [] => "every circuit is proved with them".into(),
        some => format!("provers have yet to prove {some:?} with them"),
    };
    format!("{proofs}; {} voters hold them, and it takes {}", holders.len(), overview.voters.quorum())
}

fn describe(network: &Network, proposal: &Proposal) -> String {
    match proposal {
        Proposal::Keys(keys) => {
            let warning = if keys.is_devnet() { ", INSECURE devnet keys" } else { "" };
            format!("announce key set {} (chunks of {:?} slots{warning})", B256::from(keys.id()), keys.sizes().slots)
        }
        Proposal::AddChain(index, ChainKind::Evm { chain_id, proxy }, start) => {
            format!(
                "add EVM chain {chain_id} at index {index}, with proxy {}, after batch {start}",
                Address::from(proxy)
            )
        }
        Proposal::AddChain(index, ChainKind::Substrate { genesis }, start) => {
            format!(
                "add the Substrate chain with genesis {} at index {index}, after batch {start}",
                B256::from(genesis)
            )
        }
        Proposal::RetireChain(index) => format!("retire the chain at index {index}, for good"),
        Proposal::UnsignedTickets(true) => "take tickets that have no signer".into(),
        Proposal::UnsignedTickets(false) => "refuse tickets that have no signer".into(),
        Proposal::UnsignedProofs(true) => "take proofs that have no signer".into(),
        Proposal::UnsignedProofs(false) => "refuse proofs that have no signer".into(),
        Proposal::Rate(index, rate) => format!("set the rate of {}", prices::describe_rate(network, *index, rate)),
        Proposal::Sharing(sharing) => format!("set the sharing: {}", prices::describe_sharing(sharing)),
        Proposal::Window(batches) => format!("let {batches} batches be in flight"),
        Proposal::Pause(true) => "pause intake".into(),
        Proposal::Pause(false) => "resume intake".into(),
        Proposal::Upgrade(hash) => format!("authorise the runtime whose BLAKE2 hash is {}", B256::from(hash)),
        Proposal::Other(call) => format!("run the call {}", Bytes::copy_from_slice(call)),
    }
}

fn read(path: &Path) -> Result<Vec<u8>> {
    fs::read(path).with_context(|| format!("cannot read {}", path.display()))
}
