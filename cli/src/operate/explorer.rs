//! `lockstep explorer`.

use super::snapshot::History;
use crate::{
    options::{NetworkFile, interruption},
    services::start_logging,
};
use anyhow::{Context, Result};
use clap::Args;
use lockstep_explorer::{App, Extras};
use std::{net::SocketAddr, path::PathBuf};
use tokio::net::TcpListener;

#[derive(Args)]
pub struct Explorer {
    #[command(flatten)]
    network: NetworkFile,
    /// The address to serve on
    #[arg(long, default_value = "127.0.0.1:9980", value_name = "IP:PORT")]
    listen: SocketAddr,
    /// Also serve the built web app in this folder, at /app/. The folder needs a network.json of its own, with public URLs
    #[arg(long, value_name = "DIR")]
    app: Option<PathBuf>,
    #[command(flatten)]
    history: History,
}

impl Explorer {
    pub async fn run(self) -> Result<()> {
        start_logging();
        let (network, shutdown) = (self.network.load()?, interruption()?);
        let app = self.app.map(|folder| App::load(&folder, self.network.path())).transpose()?;
        let history = self.history.options(&network, None)?;
        let listener =
            TcpListener::bind(self.listen).await.with_context(|| format!("cannot listen on {}", self.listen))?;
        println!("the explorer is at http://{}/", listener.local_addr()?);
        Ok(lockstep_explorer::serve_with(network, Extras { app, history }, listener, shutdown).await?)
    }
}
