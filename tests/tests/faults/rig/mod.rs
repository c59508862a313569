//! A devnet with levers: every relayer reaches each chain through a gate, and so does the collator its prover.

pub mod bidder;
mod council;
mod funds;
pub mod gate;
pub mod lag;
mod mining;
mod traffic;
mod voters;

pub use funds::{PAID, PRICE};
pub use voters::{REWARD, Roles};

use anyhow::{Context, Result, ensure};
use codec::Decode;
use gate::Gate;
use lockstep_client::{
    Client,
    audit::Ledger,
    native::{Action, Block, Status},
};
use lockstep_devnet::{Devnet, Options, accounts, demo};
use lockstep_primitives::{
    api::Overview,
    batch::BatchNumber,
    leaf::{Asset, Chain},
    safeguards::{ChainSafeguards, Safeguards},
};
use lockstep_tests::operators::as_user;
use serde_json::json;
use sp_crypto_hashing::blake2_128;
use std::{path::PathBuf, time::Duration};
use tempfile::TempDir;

pub const A: Chain = 0;
pub const B: Chain = 1;
pub const C: Chain = 2;
pub const CHAINS: [Chain; 3] = [A, B, C];
/// How long any one thing may take, on a busy machine.
const LIMIT: Duration = Duration::from_secs(300);
/// A term or deadline that no run reaches. Scenarios shorten them when they want an election or a skip.
pub const LONG: u32 = 1_000_000;

pub struct Rig {
    pub net: Devnet,
    /// It goes round the gates.
    pub client: Client,
    /// The token of chain A.
    pub alpha: Asset,
    /// The token of chain B.
    pub beta: Asset,
    /// The token of chain C.
    pub gamma: Asset,
    /// Set by a scenario that ends the aggregator for good.
    pub aggregator_gone: bool,
    /// Set by a scenario after which the next needs a new devnet.
    pub spent: bool,
    pub prover_gate: Gate,
    chain_gates: Vec<Gate>,
}

impl Rig {
    /// The options of the devnet that scenarios share.
    pub fn usual() -> Options {
        let genesis = json!({
            "voting": { "parameters": voters::parameters(LONG, LONG) },
            "voterRegistry": { "parameters": { "unbondingPeriod": 40 } },
            "proofScheduler": { "parameters": { "leasePeriod": 30 } },
        });
        Options { genesis, ..Options::default() }
    }

    /// Starts three chains and four voters, and stocks the market.
    pub async fn up(options: Options) -> Result<Self> {
        let directory = TempDir::with_prefix("lockstep-faults-")?.into_path();
        eprintln!("starting a devnet in {}", directory.display());
        let options = Options { evm_chains: 3, ..options };
        let mut net = Devnet::with_native_chains(&directory, options, &|_| ()).await?;
        net.start_collator().await?;
        net.save_network()?;

        let prover_gate = Gate::before(&net.start_prover("prover-1")?).await?;
        let chain_gates = net.network.chains.iter().map(|chain| Gate::before(&chain.rpc[0]));
        let chain_gates = futures::future::try_join_all(chain_gates).await?;
        let (client, alpha, beta, gamma) = (net.client()?, net.token(A)?, net.token(B)?, net.token(C)?);
        let mut rig =
            Self { net, client, alpha, beta, gamma, aggregator_gone: false, spent: false, prover_gate, chain_gates };
        rig.attach_prover("prover-1").await?;
        (1..=rig.net.options.voters).try_for_each(|number| rig.start_relayer(&accounts::voter(number), None))?;
        rig.hurried(async {
            rig.tariffs_steady().await?;
            rig.stock().await?;
            rig.check().await
        })
        .await?;
        Ok(rig)
    }

    /// Stops the devnet and removes its directory.
    pub fn finish(self) {
        let directory = self.net.directory.clone();
        drop(self);
        let _ = std::fs::remove_dir_all(directory);
    }

    /// Writes the aggregator's state beside the logs, and returns where those are.
    pub async fn keep_evidence(&self) -> PathBuf {
        let logs = self.net.processes.logs();
        let _ = std::fs::write(logs.join("overview.txt"), format!("{:?}", self.overview().await));
        let _ = std::fs::write(logs.join("safeguards.txt"), format!("{:?}", self.safeguards().await));
        let _ = std::fs::write(logs.join("traffic.txt"), format!("{:?}", self.traffic().await));
        logs
    }

    /// Waits until all work is settled and repaid, and checks that the roots agree and each proxy holds what it owes.
    /// A frozen proxy keeps the root that it froze at, which its own record must lead to.
    pub async fn check(&self) -> Result<()> {
        let mut live = self.client.network.clone();
        for chain in CHAINS {
            if self.aggregator_gone || self.status(chain, Block::Latest).await?.frozen {
                live.chains.retain(|config| config.index != chain);
                self.finalize_tip(chain).await?;
                let kept = self.kept_fees(chain).await?;
                for books in Ledger::default().custody(&self.client, chain, usize::MAX).await?.books {
                    let surplus = if books.token == [0; 20] { kept } else { 0 };
                    ensure!(books.held() == Some(books.owed() + surplus), "chain {chain}: {books:?}");
                }
            }
        }
        if self.aggregator_gone {
            return Ok(());
        }
        self.until("the network to be idle", async || {
            let overview = self.overview().await?;
            let mut idle = overview.unsealed == 0 && !overview.sealable && overview.jobs.is_empty();
            for view in overview.chains.iter().filter(|view| live.chain(view.chain).is_ok()) {
                let route = self.route(view.chain).await?;
                idle &= route.dues.is_empty() && view.voters.iter().all(|(.., report)| report.number == route.last);
                idle &= view.state.admitted == self.status(view.chain, Block::Latest).await?.length;
            }
            Ok(idle)
        })
        .await?;
        demo::check_agreement(&Client::new(live, lockstep_client::native::Sender::Shared)?, &|_| ()).await
    }

    /// The least fees of the entries that were returned, and that no batch has consumed. They are owed to nobody.
    async fn kept_fees(&self, chain: Chain) -> Result<u128> {
        let (status, mut kept) = (self.status(chain, Block::Final).await?, 0);
        for index in status.consumed..status.length {
            let entry = self.client.chain(chain)?.entry(index, Block::Final).await?;
            kept += entry.filter(|entry| entry.returned).map_or(0, |entry| entry.fee);
        }
        Ok(kept)
    }

    /// The gate between the relayers and a chain.
    pub fn gate(&self, chain: Chain) -> &Gate {
        &self.chain_gates[usize::from(chain)]
    }

    /// Has the collator's offchain worker serve this prover's leases, through the prover's gate.
    pub async fn attach_prover(&self, name: &str) -> Result<()> {
        self.net.adopt_prover(&self.client.aggregator, name, &self.prover_gate.url(name)).await
    }

    pub async fn overview(&self) -> Result<Overview> {
        Ok(self.client.aggregator.overview().await?)
    }

    pub async fn safeguards(&self) -> Result<Safeguards> {
        self.client.aggregator.safeguards().await?.context("the runtime is of version 1")
    }

    /// How a chain stands with the aggregator.
    pub async fn standing(&self, chain: Chain) -> Result<ChainSafeguards> {
        self.safeguards().await?.chain(chain).cloned().context("the chain has not joined")
    }

    pub async fn status(&self, chain: Chain, at: Block) -> Result<Status> {
        Ok(self.client.chain(chain)?.status(at).await?)
    }

    /// Polls until `probe` gives something. Its errors count as not yet, and the last is quoted if time runs out.
    pub async fn find<T>(&self, what: &str, mut probe: impl AsyncFnMut() -> Result<Option<T>>) -> Result<T> {
        let mut last = None;
        let limit = LIMIT + Duration::from_secs(self.net.options.finality.into());
        let found = self.net.wait_for(what, limit, async || probe().await.map_err(|error| last = Some(error)).ok()?);
        found.await.map_err(|error| match last {
            Some(last) => error.context(format!("after the error \"{last:#}\"")),
            None => error,
        })
    }

    pub async fn until(&self, what: &str, mut holds: impl AsyncFnMut() -> Result<bool>) -> Result<()> {
        self.find(what, async || Ok(holds().await?.then_some(()))).await
    }

    /// Waits until the aggregator's state has a property.
    pub async fn until_seen(&self, what: &str, holds: impl Fn(&Overview) -> bool) -> Result<Overview> {
        self.find(what, async || Ok(Some(self.overview().await?).filter(&holds))).await
    }

    /// Lets the aggregator finalise enough blocks for every live voter to have acted on what it sees.
    pub async fn let_voters_act(&self) -> Result<Overview> {
        let end = self.overview().await?.block + 6;
        self.until_seen("six more blocks", |overview| overview.block >= end).await
    }

    /// Waits until a batch is final on a chain that settles it.
    pub async fn landed(&self, chain: Chain, number: BatchNumber) -> Result<()> {
        let what = format!("batch {number} to be final on chain {chain}");
        self.until(&what, async || Ok(self.status(chain, Block::Final).await?.number >= number)).await
    }

    /// Sends a transaction that the proxy must refuse with this error.
    pub async fn refused(&self, chain: Chain, action: Action, sender: &str, error: &str) -> Result<()> {
        expect_error(self.client.chain(chain)?.send(action, &accounts::identity(sender)).await, error)
    }

    /// Runs `lockstep` with an account's key, and returns what it printed.
    pub async fn cli(&self, name: &str, args: &[&str]) -> Result<String> {
        let mut command = tokio::process::Command::from(as_user(&self.net, name, args)?);
        let running = async { Ok(command.kill_on_drop(true).output().await?) };
        let output = self.net.supervise(&format!("lockstep {}", args[0]), LIMIT, running).await?;
        ensure!(output.status.success(), "lockstep {}: {}", args.join(" "), String::from_utf8_lossy(&output.stderr));
        Ok(String::from_utf8(output.stdout)?)
    }

    /// Freezes a proxy over its oldest lock, as a user would: a notice, and then the freeze.
    pub async fn freeze(&self, chain: Chain, name: &str) -> Result<()> {
        let args = ["freeze", "--chain", &self.net.network.chain(chain)?.name];
        self.pass_freeze_delay(chain).await?;
        self.cli(name, &args).await?;
        expect_error(self.cli(name, &args).await, "the notice is still running")?;
        self.pass_time(chain, self.notice_period() + 1).await?;
        self.cli(name, &args).await.map(drop)
    }

    /// An entry of one of the aggregator's `Blake2_128Concat` maps, at the last final block.
    pub async fn stored<T: Decode>(&self, pallet: &str, map: &str, key: &[u8]) -> Result<T> {
        let (node, key) = (&self.client.aggregator.node, [&blake2_128(key), key].concat());
        node.storage(pallet, map, &key, Some(node.finalized().await?))
            .await?
            .with_context(|| format!("{pallet}.{map} has no such entry"))
    }
}

/// Checks that something failed, and for this reason.
pub fn expect_error<T>(outcome: Result<T, impl std::fmt::Display>, expected: &str) -> Result<()> {
    let error = outcome.err().with_context(|| format!("it succeeded, and should have failed with {expected:?}"))?;
    ensure!(error.to_string().contains(expected), "it failed with \"{error}\", and not with {expected:?}");
    Ok(())
}
