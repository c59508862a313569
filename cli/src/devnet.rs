//! `lockstep devnet` and `lockstep demo`.

use crate::options::interruption;
use anyhow::{Result, bail};
use clap::{Args, Subcommand};
use lockstep_devnet::{Devnet, Options, QUICK_FINALITY, demo, processes::Processes};
use std::{path::PathBuf, time::Instant};

#[derive(Subcommand)]
pub enum Command {
    /// Start a devnet and leave it running. Its endpoints, addresses and funded keys go to DIR/network.json
    Up {
        /// A new or empty directory for its data and logs
        #[arg(long)]
        dir: PathBuf,
        /// How many EVM chains to start
        #[arg(long, default_value_t = 2)]
        evm_chains: u8,
        /// Also start a Substrate chain with the proxy pallet
        #[arg(long)]
        substrate: bool,
        /// How many voters to start
        #[arg(long, default_value_t = 4)]
        voters: u8,
        /// How many blocks, of a second each, the EVM chains take to make one final. An even number
        #[arg(long, value_name = "BLOCKS", default_value_t = QUICK_FINALITY)]
        finality: u32,
        /// Have each native chain's node keep only this many recent states, and not all
        #[arg(long, value_name = "STATES")]
        keep_states: Option<u32>,
    },
    /// Restart a running devnet's relayers and its explorer, so that they read DIR/network.json again
    Reload {
        /// The directory that `up` was given
        #[arg(long)]
        dir: PathBuf,
    },
    /// Stop the devnet in a directory. Its files stay
    Down {
        /// The directory that `up` was given
        #[arg(long)]
        dir: PathBuf,
    },
    /// Have an anvil make a block every second
    #[command(hide = true)]
    Mine { url: String },
}

impl Command {
    pub async fn run(self) -> Result<()> {
        match self {
            Self::Up { dir, evm_chains, substrate, voters, finality, keep_states: states } => {
                let options = Options { evm_chains, substrate, voters, states, ..Options::default() };
                let (say, options) = (narrator(), options.with_finality(finality));
                let devnet = unless_interrupted(Devnet::up(&dir, options, &say)).await?;
                say(&format!("the devnet is up: see {}", devnet.network_file().display()));
                devnet.detach();
            }
            Self::Reload { dir } => println!("restarted {} processes", Devnet::reload(&dir)?),
            Self::Down { dir } => println!("stopped {} processes", Processes::open(&dir)?.stop_all()),
            Self::Mine { url } => lockstep_devnet::mine(&url).await?,
        }
        Ok(())
    }
}

#[derive(Args)]
pub struct Demo {
    /// Keep the devnet's data and logs in this new or empty directory. Otherwise they are kept only after a failure
    #[arg(long)]
    dir: Option<PathBuf>,
}

impl Demo {
    pub async fn run(self) -> Result<()> {
        let (say, scratch) = (narrator(), tempfile::Builder::new().prefix("lockstep-demo-").tempdir()?);
        let story = async {
            let options = Options { evm_chains: 3, ..Options::default() };
            let devnet = Devnet::up(self.dir.as_deref().unwrap_or(scratch.path()), options, &say).await?;
            demo::run(&devnet, &say).await
        };
        let outcome = unless_interrupted(story).await;
        if outcome.is_err() && self.dir.is_none() {
            let _ = scratch.into_path();
        }
        outcome.map(|()| say("Everything agrees. The devnet is stopped."))
    }
}

/// Drops `work` on an interruption, which stops whatever processes it has started.
async fn unless_interrupted<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    tokio::select! {
        biased;
        () = interruption()? => bail!("interrupted"),
        outcome = work => outcome,
    }
}

/// Prints each line with the time since the start.
fn narrator() -> impl Fn(&str) + Sync {
    let start = Instant::now();
    move |line| {
        let seconds = start.elapsed().as_secs();
        println!("[{}:{:02}] {line}", seconds / 60, seconds % 60);
    }
}
