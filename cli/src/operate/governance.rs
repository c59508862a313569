//! `lockstep governance`.

use crate::options::{KeysDirectory, NetworkFile, Wallet};
use alloy::primitives::{Address, B256, Bytes};
use anyhow::{Context, Result, ensure};
use clap::Subcommand;
use lockstep_client::{
    Client,
    governance::{Council, Proposal},
    native::Block,
};
use lockstep_primitives::api::ChainKind;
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
    /// Show the open motions, and how far a change of keys has come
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

impl Command {
    pub async fn run(self) -> Result<()> {
        match self {
            Self::Status(network) => status(&network.connect()?).await?,
            Self::Propose { signer, what } => {
                let (client, member) = signer.open()?;
                let proposal = what.proposal(&client).await?;
                eprintln!("proposing to {}", describe(&proposal));
                println!("{}", B256::from(Council(&client.aggregator).propose(&proposal, &member.substrate).await?));
            }
            Self::Vote { signer, motion, against } => {
                let (client, member) = signer.open()?;
                Council(&client.aggregator).vote(motion.0, !against, &member.substrate).await?;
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
            Self::AddChain { chain } => new_chain(client, &chain).await?,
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
    // The next batch starts from the roots that the proxy must have. If there is none yet, the other proxies do.
    for view in &overview.chains {
        let other = client.chain(view.chain)?;
        let pinned = other.status(Block::Final).await?;
        let roots = match other.recorded(status.number + 1).await? {
            Some(next) => (next.header.content.old_root, next.header.content.voter_root),
            None if pinned.number == status.number => (pinned.root, pinned.voter_root),
            None => continue,
        };
        ensure!(
            roots == (status.root, status.voter_root),
            "the proxy on {name} starts from other roots than batch {}'s",
            status.number
        );
        return Ok(Proposal::AddChain(config.index, config.kind()?, status.number));
    }
    anyhow::bail!("no chain has settled batch {}, which the proxy on {name} starts after", status.number)
}

async fn status(client: &Client) -> Result<()> {
    let (council, overview) = (Council(&client.aggregator), client.aggregator.overview().await?);
    println!("intake: {}", if overview.paused { "paused" } else { "open" });
    println!("active keys: {}", B256::from(overview.key_id));
    if let Some((serial, id)) = overview.announced {
        println!("announced keys: {}", B256::from(id));
        for config in &client.network.chains {
            let status = client.chain(config.index)?.status(Block::Final).await?;
            let progress = match status.keys_usable_at.filter(|_| status.key_serial == serial) {
                None => "the signal has not arrived".into(),
                Some(time) if time > status.now => format!("{} seconds of the delay are left", time - status.now),
                Some(_) => "the delay has passed".into(),
            };
            println!("  chain {}: {progress}", config.name);
        }
    }
    println!("council: {} members", council.members().await?.len());
    for motion in council.motions().await? {
        let (votes, hash) = (&motion.votes, B256::from(motion.hash));
        println!("motion {hash}: {}", describe(&motion.proposal));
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

fn describe(proposal: &Proposal) -> String {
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
        Proposal::Pause(true) => "pause intake".into(),
        Proposal::Pause(false) => "resume intake".into(),
        Proposal::Upgrade(hash) => format!("authorise the runtime whose BLAKE2 hash is {}", B256::from(hash)),
        Proposal::Other(call) => format!("run the call {}", Bytes::copy_from_slice(call)),
    }
}

fn read(path: &Path) -> Result<Vec<u8>> {
    fs::read(path).with_context(|| format!("cannot read {}", path.display()))
}
