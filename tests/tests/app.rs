//! The TypeScript SDK and the web app, on one devnet. See `make app-test`.

use anyhow::{Context, Result, ensure};
use lockstep_devnet::Options;
use lockstep_tests::TestNet;
use std::process::Command;

#[tokio::test(flavor = "multi_thread")]
async fn the_sdk_and_the_web_app_move_funds() -> Result<()> {
    let net = TestNet::up(Options { substrate: true, ..Options::default() }).await?;
    let url = net.app_url().context("the web app is not built: run `make build`")?;
    for package in ["sdk", "app"] {
        let status = Command::new("npm")
            .args(["run", "--silent", "e2e"])
            .current_dir(format!("{}/../{package}", env!("CARGO_MANIFEST_DIR")))
            .env("LOCKSTEP_NETWORK", net.network_file())
            .env("LOCKSTEP_BIN", &net.tools.lockstep)
            .env("LOCKSTEP_ANVIL", &net.tools.anvil)
            .env("LOCKSTEP_APP_URL", &url)
            .status()
            .context("cannot run npm")?;
        ensure!(
            status.success(),
            "the tests of {package} failed; the devnet's logs are in {}",
            net.directory.display()
        );
    }
    net.finish()
}
