//! A devnet that the released command started, and the means to run either release's programs on it.

use anyhow::{Context, Result};
use lockstep_client::{Call, Client, Network, call::Encoded, native::Sender, node::Node};
use lockstep_devnet::{
    Devnet, Options,
    accounts::{self, COUNCIL, identity},
    processes::{self, Processes},
    tools::Tools,
};
use lockstep_primitives::{api::BundleId, leaf::Chain};
use lockstep_tests::{operators::LIMIT, succeed};
use serde_json::json;
use std::{
    env,
    path::{Path, PathBuf},
    process::{Command, Stdio},
    time::Instant,
};
use tempfile::TempDir;

/// The index of the Substrate chain.
pub const SUBSTRATE: Chain = 2;

/// Whose programs to run.
#[derive(Clone, Copy, Debug)]
pub enum Release {
    /// Version 1's.
    Old,
    /// This tree's.
    New,
}

pub struct Rig {
    /// Its tools are this tree's, whatever its processes run.
    pub net: Devnet,
    pub client: Client,
    released: PathBuf,
    start: Instant,
}

impl Rig {
    /// Runs the released `lockstep devnet up`. The directory stays after a failure, for its logs.
    pub async fn up() -> Result<Self> {
        let released = PathBuf::from(env::var_os("LOCKSTEP_RELEASED").context("run this through `make compat-test`")?);
        let (start, tools) = (Instant::now(), Tools::find()?);
        let directory = TempDir::with_prefix("lockstep-compat-")?.into_path();
        let mut up = Command::new(released.join("lockstep"));
        up.args(["devnet", "up", "--substrate", "--dir"]).arg(&directory).env("LOCKSTEP_ANVIL", &tools.anvil);
        // It then takes its own, from beside itself.
        for variable in ["LOCKSTEP_BIN", "LOCKSTEP_NODE", "LOCKSTEP_RUNTIME", "LOCKSTEP_NATIVE_RUNTIME"] {
            up.env_remove(variable);
        }
        succeed(&mut up)?;

        let (processes, network) = (Processes::open(&directory)?, Network::load(&directory.join("network.json"))?);
        let client = Client::new(network.clone(), Sender::Shared)?;
        let key_set = client.aggregator.key_set(client.aggregator.overview().await?.key_id).await?;
        let (key_set, options) = (key_set.context("no key set")?, Options { substrate: true, ..Options::default() });
        Ok(Self { net: Devnet { directory, network, processes, tools, options, key_set }, client, released, start })
    }

    pub fn say(&self, line: &str) {
        eprintln!("[{:>4} s] {line}", self.start.elapsed().as_secs());
    }

    /// Runs a release's `lockstep` with someone's key, and returns what it printed.
    pub fn run(&self, release: Release, name: &str, args: &[&str]) -> Result<String> {
        Ok(succeed(&mut self.command(release, name, args))?.trim().into())
    }

    /// That command, before it runs.
    pub fn command(&self, release: Release, name: &str, args: &[&str]) -> Command {
        let directory = &self.net.directory;
        let mut command = Command::new(match release {
            Release::Old => self.released.join("lockstep"),
            Release::New => self.net.tools.lockstep.clone(),
        });
        command.args(args).stdin(Stdio::null()).env("LOCKSTEP_NETWORK", self.net.network_file());
        command.env("LOCKSTEP_KEY", accounts::key_file(directory, name));
        command.env("LOCKSTEP_PASSWORD_FILE", accounts::password_file(directory));
        command.env("LOCKSTEP_STATE", directory.join("state"));
        command
    }

    /// Runs a command that sends a bundle, and does not wait for that to settle.
    pub fn send(&self, release: Release, name: &str, line: &str) -> Result<BundleId> {
        let args: Vec<_> = line.split(' ').chain(["--yes", "--no-wait"]).collect();
        Ok(self.net.network.bundle_id(&self.run(release, name, &args)?)?)
    }

    /// Takes a motion all the way.
    pub fn pass(&self, release: Release, what: &[&str]) -> Result<()> {
        let motion = self.run(release, COUNCIL[0], &[&["governance", "propose"], what].concat())?;
        for member in COUNCIL {
            self.run(release, member, &["governance", "vote", &motion])?;
        }
        self.run(release, "carol", &["governance", "enact", &motion]).map(drop)
    }

    /// Starts a process again with another program, and with the flags, the data and the keys that it had.
    pub fn replace(&mut self, name: &str, command: &processes::Command, program: &Path) -> Result<()> {
        let mut command = json!(command);
        command["program"] = json!(program);
        self.net.processes.spawn(name, serde_json::from_value(command)?)
    }

    /// Moves processes that run `lockstep` to this tree's.
    pub fn upgrade(&mut self, names: &[&str]) -> Result<()> {
        let program = self.net.tools.lockstep.clone();
        names.iter().try_for_each(|name| self.replace(name, &self.net.processes.command(name)?.clone(), &program))
    }

    /// A connection to the Substrate chain.
    pub fn substrate(&self) -> Result<Node> {
        Ok(Node::new(self.net.network.chain(SUBSTRATE)?.rpc.clone(), None))
    }

    /// Makes a call as the Substrate chain's own governance.
    pub async fn sudo(&self, call: Call) -> Result<()> {
        let (node, issuer) = (self.substrate()?, identity("deployer"));
        let sudo = Call::new("Sudo", "sudo", Encoded(node.encode(&call).await?));
        Ok(node.submit(&sudo, &issuer.substrate, node.next_nonce(issuer.account()).await?).await?)
    }

    /// Waits until the aggregator answers, after a restart.
    pub async fn await_aggregator(&self) -> Result<()> {
        let overview = async || self.client.aggregator.overview().await.ok();
        self.net.wait_for("the aggregator", LIMIT, overview).await.map(drop)
    }
}
