//! The devnet's explorer, and the web app that it serves.

use crate::{Devnet, free_port, processes::Command, tools};
use anyhow::{Context, Result};
use lockstep_client::Network;
use std::{fs, path::Path, time::Duration};
use tokio::net::TcpStream;

/// The devnet's own copy of the app, in its directory.
const APP: &str = "app";

impl Devnet {
    /// Starts the explorer on `network.json` as it is now, and waits until it listens. It serves the web app if that is built.
    pub async fn start_explorer(&mut self) -> Result<()> {
        let address = format!("127.0.0.1:{}", free_port()?);
        let mut command = Command::new(&self.tools.lockstep).args(["explorer", "--listen", &address]);
        command = command.path("--checkpoints", self.directory.join("checkpoints"));
        if let Some(built) = tools::find_app()? {
            let copy = self.directory.join(APP);
            copy_files(&built, &copy).with_context(|| format!("cannot copy the app from {}", built.display()))?;
            publish(&self.directory, &self.network)?;
            command = command.path("--app", copy);
        }
        self.processes.spawn("explorer", command.path("--network", self.network_file()))?;
        let connect = async || TcpStream::connect(&address).await.ok().map(drop);
        self.wait_for("the explorer", Duration::from_secs(60), connect).await
    }

    /// Where its page is.
    pub fn explorer_url(&self) -> Result<String> {
        let address = self.processes.command("explorer")?.value_of("--listen");
        Ok(format!("http://{}/", address.context("the explorer has no address")?))
    }

    /// Where the web app is, if the explorer serves it.
    pub fn app_url(&self) -> Option<String> {
        self.processes.command("explorer").ok()?.value_of("--app")?;
        Some(self.explorer_url().ok()? + "app/")
    }
}

/// Gives the app in a devnet's directory, if there is one, the network without its keys.
pub(crate) fn publish(directory: &Path, network: &Network) -> Result<()> {
    let (app, public) = (directory.join(APP), Network { accounts: Default::default(), ..network.clone() });
    if app.is_dir() {
        fs::write(app.join("network.json"), serde_json::to_string_pretty(&public)? + "\n")?;
    }
    Ok(())
}

fn copy_files(from: &Path, to: &Path) -> Result<()> {
    fs::create_dir_all(to)?;
    for entry in fs::read_dir(from)? {
        let entry = entry?;
        if entry.path().is_file() {
            fs::write(to.join(entry.file_name()), fs::read(entry.path())?)?;
        }
    }
    Ok(())
}
