//! `lockstep doctor`: checks a set-up, and says how to mend it. It sends no transaction and changes no setting.

mod aggregator;
mod chains;
mod endpoints;
mod evm;
mod fees;
mod node;
mod report;
mod safeguards;
mod v1;
mod voter;

use crate::options::{KeyFile, KeysDirectory, NetworkFile};
use anyhow::Result;
use clap::Args;
use report::Report;
use safeguards::Guards;

#[derive(Args)]
#[command(mut_arg("key", |key| key.required(false).help("A voter's key file, to check its seat and balances")))]
pub struct Doctor {
    #[command(flatten)]
    network: NetworkFile,
    #[command(flatten)]
    key: Option<KeyFile>,
    #[command(flatten)]
    keys: KeysDirectory,
    /// Your own node, to check that it can prove. Run this on its machine, as it takes unsafe RPC methods
    #[arg(long, value_name = "URL")]
    node: Option<String>,
}

impl Doctor {
    pub async fn run(self) -> Result<()> {
        let (network, keys) = (self.network.load()?, self.keys.path()?);
        let voter = self.key.as_ref().map(|key| key.unlock(network.deployment)).transpose()?;
        let mut report = Report::default();

        let found = aggregator::check(&mut report, &network).await;
        if let Some((aggregator, overview, _)) = &found {
            aggregator::check_keys(&mut report, &network, aggregator, overview).await;
            aggregator::check_disk(&mut report, overview, &keys, voter.is_some());
            if let Some(voter) = &voter {
                voter::check_seat(&mut report, aggregator, overview, voter).await;
            }
        }
        let (overview, guards) =
            found.map_or((None, Guards::default()), |(_, overview, guards)| (Some(overview), guards));
        for config in &network.chains {
            let proxy = chains::check(&mut report, &network, config, overview.as_ref(), &guards).await;
            if let Some((proxy, voter)) = proxy.zip(voter.as_ref()) {
                voter::check_gas(&mut report, config, proxy.as_ref(), voter).await?;
                voter::check_agreement(&mut report, config)?;
            }
        }
        if let Some(url) = self.node {
            node::check(&mut report, &network, url).await;
        }
        report.finish()
    }
}
