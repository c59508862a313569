//! A devnet: the collator in dev mode, anvil chains with a proxy and a token each, and voters with their relayers.
//!
//! Everything binds to loopback. All keys, circuit keys included, are public, so it must never hold real funds.

pub mod accounts;
mod aggregator;
pub mod demo;
mod earnings;
mod evm;
mod explorer;
mod prices;
pub mod processes;
mod substrate;
mod timings;
pub mod tools;

use anyhow::{Context, Result, ensure};
pub use evm::mine;
use lockstep_client::{
    Client, Network,
    native::{Sender, Settings, evm::Start},
    network,
};
use lockstep_primitives::{
    Word,
    keys::{KeySet, Sizes},
    leaf::{Asset, Chain},
    store::MemoryStore,
    timing, tree, voters,
};
use lockstep_prover::{Keys, devnet_sizes};
use processes::{Command, Processes};
use std::{
    fs,
    net::{Ipv4Addr, TcpListener},
    path::{Path, PathBuf},
    time::Duration,
};
pub use timings::QUICK_FINALITY;
use tools::Tools;

/// Tells a person what a long step is doing.
pub type Progress<'a> = &'a (dyn Fn(&str) + Sync);

/// How a devnet is set up.
#[derive(Clone, Debug)]
pub struct Options {
    /// How many EVM chains there are.
    pub evm_chains: u8,
    /// Whether a Substrate chain comes after them.
    pub substrate: bool,
    /// How many voters there are.
    pub voters: u8,
    /// The circuits' sizes.
    pub sizes: Sizes,
    /// The proxies' settings. The deployment and the chain are filled in, and a least fee of 0 becomes 0.001 coin.
    pub proxy: Settings,
    /// Laid over the runtime's genesis preset.
    pub genesis: serde_json::Value,
    /// Milliseconds between the aggregator's blocks.
    pub block_millis: u32,
    /// How many blocks behind its latest an anvil chain's final block is. [`Self::with_finality`] sets it.
    pub finality: u32,
    /// How many recent states each native chain's node keeps, if not all.
    pub states: Option<u32>,
    /// The URLs of EVM chains that already run, in place of the first anvil chains. On each, every one of
    /// [`accounts::names`] must have coins.
    pub running: Vec<String>,
}

impl Default for Options {
    fn default() -> Self {
        let freeze_delay = 14 * 24 * 3600;
        let key_delay = timing::least_key_delay(freeze_delay);
        let proxy = Settings { revoke_delay: 30, freeze_delay, key_delay, ..Settings::default() };
        Self {
            evm_chains: 2,
            substrate: false,
            voters: 4,
            sizes: devnet_sizes(),
            proxy,
            genesis: serde_json::json!({}),
            block_millis: 1000,
            finality: QUICK_FINALITY,
            states: None,
            running: Vec::new(),
        }
    }
}

/// A devnet in a directory. Dropping it stops its processes, unless it was [detached](Self::detach).
pub struct Devnet {
    /// The directory.
    pub directory: PathBuf,
    /// What `network.json` holds.
    pub network: Network,
    /// Its processes: `collator`, `explorer`, `chain-A` and so on, and `voter-1` and so on.
    pub processes: Processes,
    /// The programs that it runs.
    pub tools: Tools,
    /// Its options.
    pub options: Options,
    /// Its first key set.
    pub key_set: KeySet,
}

impl Devnet {
    /// Starts a devnet in a new or empty directory, and returns once a producer is in office and gas is priced.
    pub async fn up(directory: &Path, options: Options, progress: Progress<'_>) -> Result<Self> {
        let mut devnet = Self::with_native_chains(directory, options, progress).await?;
        progress("starting the collator");
        devnet.start_collator().await?;
        devnet.start_voters(progress).await?;
        devnet.start_explorer().await?;
        progress(&format!("the explorer is at {}", devnet.explorer_url()?));
        progress(&match devnet.app_url() {
            Some(url) => format!("the web app is at {url}"),
            None => "there is no web app: run `make build`, or set LOCKSTEP_APP to its folder".into(),
        });
        Ok(devnet)
    }

    /// The first part of [`Self::up`]: keys, native chains and proxies, for an aggregator that is yet to start.
    pub async fn with_native_chains(directory: &Path, options: Options, progress: Progress<'_>) -> Result<Self> {
        let seats = voters::seats(options.sizes.levels);
        ensure!((1..=seats).contains(&options.voters.into()), "a devnet has 1 to {seats} voters");
        ensure!((1..=8).contains(&options.evm_chains), "a devnet has 1 to 8 EVM chains");
        ensure!(options.running.len() <= options.evm_chains.into(), "there are more running chains than EVM chains");
        options.check_timings()?;
        let tools = Tools::find()?;
        fs::create_dir_all(directory).with_context(|| format!("cannot create {}", directory.display()))?;
        let directory = directory.canonicalize()?;
        ensure!(
            fs::read_dir(&directory)?.next().is_none(),
            "{} is not empty; a devnet needs a directory of its own",
            directory.display()
        );

        let key_set = Keys::new(&tools.keys).devnet(&options.sizes, progress)?;
        let network = Network {
            version: network::VERSION,
            deployment: Word::digest(&[&rand::random::<[u8; 32]>()]),
            aggregator: Vec::new(),
            chains: Vec::new(),
            accounts: accounts::write_key_files(&directory, options.voters)?,
        };
        let mut devnet =
            Self { processes: Processes::create(&directory)?, directory, network, tools, options, key_set };

        progress("starting the native chains, and deploying a proxy and a token on each");
        let owners = (1..=devnet.options.voters).map(|number| accounts::identity(&accounts::voter(number)).owner());
        let voter_root = voters::root(devnet.options.sizes.levels, owners);
        let start = Start { number: 0, time: 0, root: tree::root(&MemoryStore::default()), voter_root };
        let keys = devnet.key_set.clone();
        devnet.add_evm_chains(devnet.options.evm_chains, start, &keys).await?;
        if devnet.options.substrate {
            devnet.add_substrate_chain(start, &keys).await?;
        }
        Ok(devnet)
    }

    /// The last part of [`Self::up`]: writes `network.json`, starts the relayers, and waits for an election and for
    /// the tariffs.
    pub async fn start_voters(&mut self, progress: Progress<'_>) -> Result<()> {
        progress("starting the relayers, and electing a producer");
        self.save_network()?;
        (1..=self.options.voters).try_for_each(|number| self.start_relayer(&accounts::voter(number)))?;
        let client = self.client()?;
        self.wait_for("a producer", Duration::from_secs(600), async || client.aggregator.overview().await.ok()?.office)
            .await?;
        self.await_tariffs().await
    }

    /// Starts the relayer of one of the devnet's accounts, as a process of that name.
    pub fn start_relayer(&mut self, name: &str) -> Result<()> {
        // The relayers share one machine, so together they poll about as often however many they are.
        let poll = (75 * u32::from(self.options.voters)).max(300).to_string();
        let grace = self.options.grace_seconds().to_string();
        let command = self.relayer(name, &self.network_file())?.args(["--poll-ms", &poll, "--grace-seconds", &grace]);
        self.processes.spawn(name, command)
    }

    /// The command for an account's relayer, which reaches the chains as the file `network` says.
    pub fn relayer(&self, name: &str, network: &Path) -> Result<Command> {
        Ok(Command::new(&self.tools.lockstep)
            .args(["relayer"])
            .path("--network", network)
            .path("--key", accounts::key_file(&self.directory, name))
            .path("--password-file", accounts::password_file(&self.directory))
            .path("--data", self.directory.join("relayers").join(name))
            .path("--keys", &self.tools.keys)
            .args(["--metrics", &format!("127.0.0.1:{}", free_port()?)]))
    }

    /// Restarts the processes of a detached devnet that read `network.json`, and tells how many they are.
    pub fn reload(directory: &Path) -> Result<usize> {
        // They would only die of a bad file.
        let network = Network::load(&directory.join("network.json"))?;
        explorer::publish(directory, &network)?;
        let mut processes = Processes::open(directory)?;
        let names = processes.running_with("--network");
        let outcome = names.iter().try_for_each(|name| processes.restart(name));
        processes.detach();
        outcome.map(|()| names.len())
    }

    /// Where `network.json` is.
    pub fn network_file(&self) -> PathBuf {
        self.directory.join("network.json")
    }

    /// Writes `network.json`. Relayers read it when they start.
    pub fn save_network(&self) -> Result<()> {
        explorer::publish(&self.directory, &self.network)?;
        Ok(fs::write(self.network_file(), serde_json::to_string_pretty(&self.network)? + "\n")?)
    }

    /// A client of this devnet.
    pub fn client(&self) -> Result<Client> {
        Ok(Client::new(self.network.clone(), Sender::Shared)?)
    }

    /// The token that the devnet deployed on a chain.
    pub fn token(&self, chain: Chain) -> Result<Asset> {
        let token = self.network.chain(chain)?.tokens.values().next().context("the chain has no token")?;
        Ok(Asset { chain, token: (*token).into() })
    }

    /// Polls until `probe` gives something. It fails at once if a process has died, and quotes that one's log.
    pub async fn wait_for<T>(
        &self,
        what: &str,
        limit: Duration,
        mut probe: impl AsyncFnMut() -> Option<T>,
    ) -> Result<T> {
        let polling = async {
            loop {
                match probe().await {
                    Some(found) => return found,
                    None => tokio::time::sleep(Duration::from_millis(300)).await,
                }
            }
        };
        self.supervise(what, limit, async { Ok(polling.await) }).await
    }

    /// Runs `work`, but fails if it takes too long or a process dies meanwhile.
    pub async fn supervise<T>(&self, what: &str, limit: Duration, work: impl Future<Output = Result<T>>) -> Result<T> {
        let outcome = tokio::select! {
            outcome = work => outcome,
            death = self.processes.first_death() => Err(death),
            () = tokio::time::sleep(limit) => Err(anyhow::anyhow!("it did not happen in {} s", limit.as_secs())),
        };
        outcome.with_context(|| format!("waiting for {what} (the logs are in {})", self.processes.logs().display()))
    }

    /// Leaves the processes running. [`Processes::open`] finds them again.
    pub fn detach(self) {
        self.processes.detach();
    }
}

/// A loopback port that is free now.
pub fn free_port() -> Result<u16> {
    Ok(TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?.local_addr()?.port())
}
