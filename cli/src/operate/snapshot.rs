//! `lockstep snapshot`, and the options of every command that rebuilds a chain's leaves.

use crate::options::NetworkFile;
use anyhow::Result;
use clap::{Args, Subcommand};
use lockstep_client::{
    Error, Network,
    audit::{Ledger, Options, Resume, Snapshot},
    text,
};
use std::{ffi::OsString, path::PathBuf, sync::Arc};

#[derive(Args, Default)]
pub struct History {
    /// Start from this snapshot, which must lead to the proxy's pinned root. Repeat it for other chains
    #[arg(long, value_name = "FILE")]
    snapshot: Vec<PathBuf>,
    /// The directory of checkpoints, or "" to keep none [default: ~/.cache/lockstep/checkpoints]
    #[arg(long, env = CHECKPOINTS, value_name = "DIR")]
    checkpoints: Option<OsString>,
    /// Read the record from the first batch, whatever checkpoint there is
    #[arg(long, conflicts_with = "snapshot")]
    from_start: bool,
}

const CHECKPOINTS: &str = "LOCKSTEP_CHECKPOINTS";

impl History {
    /// For a command that does not have these flags.
    pub fn from_environment() -> Self {
        Self { checkpoints: std::env::var_os(CHECKPOINTS), ..Self::default() }
    }

    /// Loads the snapshots, each of which must be of a chain that the command reads: the one named, or else any.
    pub fn options(&self, network: &Network, only: Option<&str>) -> Result<Options> {
        let only = only.map(|name| network.named(name)).transpose()?;
        let load = |file: &PathBuf| {
            let snapshot = Snapshot::load(file)?;
            let obstacle = match (network.chain(snapshot.chain), only) {
                _ if snapshot.deployment != network.deployment => "another network".into(),
                (Err(_), _) => format!("chain index {}, which the network file lacks", snapshot.chain),
                (Ok(own), Some(only)) if own.index != only.index => format!("chain {}, not {}", own.name, only.name),
                _ => return Ok(Arc::new(snapshot)),
            };
            Err(Error::file(file, format!("the snapshot is of {obstacle}")))
        };
        let checkpoints = self.checkpoints.clone().map(PathBuf::from).or_else(Options::default_checkpoints);
        Ok(Options {
            snapshots: self.snapshot.iter().map(load).collect::<Result<_, _>>()?,
            checkpoints: checkpoints.filter(|directory| !directory.as_os_str().is_empty()),
            resume: if self.from_start { Resume::Never } else { Resume::Always },
            report: Some(Arc::new(|line| eprintln!("{}", text::plain(line)))),
        })
    }
}

#[derive(Subcommand)]
pub enum Command {
    /// Write the leaves under a proxy's pinned root to a file, with which anyone can leave without the old record
    Export {
        #[command(flatten)]
        network: NetworkFile,
        /// The native chain, by its name in the network file
        #[arg(long)]
        chain: String,
        /// The file to write. A snapshot that is there is replaced
        #[arg(long, value_name = "FILE")]
        out: PathBuf,
        #[command(flatten)]
        history: History,
    },
}

impl Command {
    pub async fn run(self) -> Result<()> {
        let Self::Export { network, chain, out, history } = self;
        // A slip of the hand must not cost a key file.
        if out.exists() && Snapshot::load(&out).is_err() {
            return Err(Error::file(&out, "it exists and is not a snapshot: remove it, or name another file").into());
        }
        let client = network.connect()?;
        let (index, options) = (client.network.named(&chain)?.index, history.options(&client.network, Some(&chain))?);
        let mut ledger = Ledger::new(options);
        let status = ledger.follow(&client, index).await?;
        let snapshot = ledger.snapshot(&client, index);
        snapshot.save(&out)?;
        let count = snapshot.leaves.len();
        println!("chain {chain}: {count} leaves after batch {}, under the pinned root {}", status.number, status.root);
        Ok(())
    }
}
