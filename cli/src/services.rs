//! The commands that run until they are stopped.

use crate::options::{KeyFile, KeysDirectory, NetworkFile, interruption};
use anyhow::Result;
use clap::Args;
use lockstep_client::text;
use lockstep_prover::{Keys, ServiceConfig};
use std::{io::IsTerminal, net::SocketAddr, path::PathBuf, time::Duration};
use tracing_subscriber::EnvFilter;

#[derive(Args)]
pub struct Relayer {
    #[command(flatten)]
    network: NetworkFile,
    #[command(flatten)]
    key: KeyFile,
    #[command(flatten)]
    keys: KeysDirectory,
    /// Where to keep the record of what was signed. Losing it risks the voter's bond
    #[arg(long, value_name = "DIR")]
    data: PathBuf,
    /// How often to look at each chain
    #[arg(long, default_value_t = 2000, value_name = "MS", value_parser = clap::value_parser!(u32).range(50..))]
    poll_ms: u32,
    /// How long to leave a task to the producer, and to each earlier seat, before stepping in
    #[arg(long, default_value_t = 120, value_name = "SECONDS")]
    grace_seconds: u32,
    /// Serve /metrics and /health on this address
    #[arg(long, value_name = "IP:PORT")]
    metrics: Option<SocketAddr>,
}

impl Relayer {
    pub async fn run(self) -> Result<()> {
        start_logging();
        let network = self.network.load()?;
        let config = lockstep_relayers::Config {
            identity: self.key.unlock(network.deployment)?,
            network,
            data: self.data,
            keys: self.keys.path()?,
            poll: Duration::from_millis(self.poll_ms.into()),
            grace: Duration::from_secs(self.grace_seconds.into()),
            metrics: self.metrics,
        };
        Ok(lockstep_relayers::run(config, interruption()?).await?)
    }
}

#[derive(Args)]
pub struct Prover {
    #[command(flatten)]
    keys: KeysDirectory,
    /// The address to serve on. Any but loopback needs --token-file
    #[arg(long, default_value = "127.0.0.1:9955", value_name = "IP:PORT")]
    listen: SocketAddr,
    /// A file that holds the bearer token that callers must show
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
}

impl Prover {
    pub async fn run(self) -> Result<()> {
        start_logging();
        let token = self.token_file.as_deref().map(text::read).transpose()?.map(|token| token.trim().into());
        let config = ServiceConfig { listen: self.listen, token };
        Ok(lockstep_prover::serve(Keys::new(self.keys.path()?), config, interruption()?).await?)
    }
}

/// One line of `key=value` fields for each event, on standard error. `RUST_LOG` sets the level.
pub fn start_logging() {
    let filter = EnvFilter::try_from_default_env().unwrap_or_else(|_| EnvFilter::new("info"));
    tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_writer(std::io::stderr)
        .with_ansi(std::io::stderr().is_terminal())
        .init();
}
