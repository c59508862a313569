//! The devnet's explorer.

use crate::{Devnet, free_port, processes::Command};
use anyhow::{Context, Result};
use std::time::Duration;
use tokio::net::TcpStream;

impl Devnet {
    /// Starts the explorer on `network.json` as it is now, and waits until it listens.
    pub async fn start_explorer(&mut self) -> Result<()> {
        let address = format!("127.0.0.1:{}", free_port()?);
        let command = Command::new(&self.tools.lockstep).args(["explorer", "--listen", &address]);
        self.processes.spawn("explorer", command.path("--network", self.network_file()))?;
        let connect = async || TcpStream::connect(&address).await.ok().map(drop);
        self.wait_for("the explorer", Duration::from_secs(60), connect).await
    }

    /// Where its page is.
    pub fn explorer_url(&self) -> Result<String> {
        let address = self.processes.command("explorer")?.value_of("--listen");
        Ok(format!("http://{}/", address.context("the explorer has no address")?))
    }
}
