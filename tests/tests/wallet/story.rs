//! One story's people and tokens, in a directory laid out like a devnet's.

use alloy::{
    primitives::{Address, U256},
    sol_types::{SolCall, SolConstructor},
};
use anyhow::{Context, Result, anyhow, ensure};
use codec::Compact;
use futures::future::try_join_all;
use lockstep_client::{
    Call, Client, Identity, keystore,
    native::{
        Sender,
        evm::{EvmChain, abi::DevToken, creation_code},
    },
    network::DevAccount,
};
use lockstep_devnet::{Devnet, accounts, tools};
use lockstep_primitives::{leaf::Chain, word::keccak};
use serde_json::{Value, json};
use std::{
    env, fs,
    path::{Path, PathBuf},
    process::{Output, Stdio},
};
use tokio::process::Command;

const PEOPLE: [&str; 3] = ["alice", "bob", "provider"];
/// What the stories' tokens call themselves: it would clear a terminal.
const SYMBOL: &str = "\u{1b}[2J";

/// Everyone starts with 10,000 ALPHA on chain A and 10,000 BETA on chain B. Bob has no aggregator token.
pub struct Story {
    pub directory: PathBuf,
    pub client: Client,
}

/// A file of this repository.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

impl Story {
    /// The devnet's own people and tokens.
    pub fn of_devnet(devnet: &Devnet) -> Result<Self> {
        Ok(Self { directory: devnet.directory.clone(), client: devnet.client()? })
    }

    pub async fn prepare<const N: usize>(devnet: &Devnet, names: [&str; N]) -> Result<[Self; N]> {
        let stories = try_join_all(names.map(|name| Self::new(devnet, name))).await?;
        let (client, donor) = (devnet.client()?, accounts::identity("carol"));
        let funded: Vec<_> =
            stories.iter().flat_map(|x| ["alice", "provider"].map(|name| x.who(name).account())).collect();
        for (nonce, account) in (0..).zip(&funded) {
            let gift = Call::new("Balances", "transfer_keep_alive", (0u8, account, Compact(10u128.pow(15))));
            client.aggregator.node.submit(&gift, &donor.substrate, nonce).await?;
        }
        let last = *funded.last().context("there are no stories")?;
        devnet
            .wait_for("fee tokens", crate::LIMIT, async || {
                client.aggregator.free_balance(last).await.ok().filter(|&x| x > 0)
            })
            .await?;
        stories.try_into().map_err(|_| anyhow!("a story is missing"))
    }

    async fn new(devnet: &Devnet, story: &str) -> Result<Self> {
        let (directory, mut network) = (devnet.directory.join(story), devnet.network.clone());
        fs::create_dir_all(directory.join("keys"))?;
        fs::write(accounts::password_file(&directory), story)?;
        network.accounts.clear();
        for name in PEOPLE {
            let seed = keccak(&[story.as_bytes(), name.as_bytes()]);
            keystore::save(&accounts::key_file(&directory, name), &seed, story, 4)?;
            let who = Identity::from_seed(&seed);
            let account = DevAccount {
                seed: seed.into(),
                owner: who.owner(),
                address: who.evm.address(),
                private_key: who.evm.to_bytes(),
                account: String::new(),
                secret_uri: Identity::substrate_seed(&seed).into(),
            };
            network.accounts.insert(name.into(), account);
        }
        let people: Vec<_> = network.accounts.values().map(|account| Identity::from_seed(&account.seed.0)).collect();
        let [alpha, beta] = [(0, 18), (1, 6)].map(|(chain, decimals)| endow(devnet, chain, decimals, &people));
        let (alpha, beta) = tokio::try_join!(alpha, beta)?;
        network.chains[0].tokens.insert("ALPHA".into(), alpha);
        network.chains[1].tokens.insert("BETA".into(), beta);
        fs::write(directory.join("network.json"), serde_json::to_string_pretty(&network)?)?;
        Ok(Self { directory, client: Client::new(network, Sender::Shared)? })
    }

    pub fn who(&self, name: &str) -> Identity {
        Identity::from_seed(&self.client.network.accounts[name].seed.0)
    }

    pub fn address(&self, name: &str) -> Address {
        self.client.network.accounts[name].address
    }

    pub fn evm(&self, chain: usize) -> Result<EvmChain> {
        let config = &self.client.network.chains[chain];
        Ok(EvmChain::new(&config.rpc, config.chain_id.context("it is not an EVM chain")?, Sender::Shared)?)
    }

    pub fn write(&self, name: &str, text: &str) -> Result<()> {
        Ok(fs::write(self.directory.join(name), text)?)
    }

    /// A program in the story's directory, with `lockstep` and `cast` on its path.
    pub fn program(&self, program: impl AsRef<Path>) -> Result<Command> {
        let own = [tools::find("LOCKSTEP_BIN", &["lockstep"])?, tools::find("LOCKSTEP_CAST", &["cast"])?];
        let inherited = env::var_os("PATH").unwrap_or_default();
        let path = own.iter().filter_map(|tool| tool.parent().map(PathBuf::from)).chain(env::split_paths(&inherited));
        let mut command = Command::new(program.as_ref());
        command
            .env("PATH", env::join_paths(path)?)
            .env("LOCKSTEP_STATE", self.directory.join("state"))
            .current_dir(&self.directory)
            .stdin(Stdio::null())
            .kill_on_drop(true);
        Ok(command)
    }

    /// `lockstep`, as someone. The arguments are split at spaces.
    pub fn command(&self, name: &str, arguments: &str) -> Result<Command> {
        let mut command = self.program("lockstep")?;
        command.args(arguments.split(' ')).env("LOCKSTEP_NETWORK", "network.json");
        command.env("LOCKSTEP_KEY", format!("keys/{name}.json")).env("LOCKSTEP_PASSWORD_FILE", "keys/password");
        Ok(command)
    }

    pub async fn output(&self, name: &str, arguments: &str) -> Result<Output> {
        Ok(self.command(name, arguments)?.output().await?)
    }

    /// The JSON of a command that must end with this exit code.
    pub async fn ends(&self, code: i32, name: &str, arguments: &str) -> Result<Value> {
        let Output { status, stdout, stderr } = self.output(name, &format!("{arguments} --json")).await?;
        ensure!(
            status.code() == Some(code),
            "`{arguments}` ended with {status}:\n{}",
            String::from_utf8_lossy(&stderr)
        );
        Ok(serde_json::from_slice(&stdout)?)
    }

    pub async fn run(&self, name: &str, arguments: &str) -> Result<Value> {
        self.ends(0, name, arguments).await
    }

    /// Checks that a command fails with this exit code and names this cause.
    pub async fn refuses(&self, code: i32, cause: &str, name: &str, arguments: &str) -> Result<()> {
        let reply = self.ends(code, name, arguments).await?;
        ensure!(reply["error"].as_str().is_some_and(|error| error.contains(cause)), "`{arguments}` gave {reply}");
        Ok(())
    }

    /// Checks what someone has of a token in their wallet and in their leaf, without going through the command.
    pub async fn holds(&self, name: &str, token: &str, expected: [&str; 2]) -> Result<()> {
        let asset = self.client.network.asset(token)?;
        let holding = self.client.holdings(&self.who(name), &[asset]).await?.remove(0);
        let held =
            [holding.funds.context("the token does not answer")?.balance, holding.leaf.map_or(0, |x| x.1.balance)];
        let held = held.map(|units| holding.token.number(units));
        ensure!(held == expected, "{name} has {held:?} of {token}, and not {expected:?}");
        Ok(())
    }
}

/// What a program that must succeed prints.
pub async fn succeed(command: &mut Command) -> Result<String> {
    let Output { status, stdout, stderr } = command.output().await?;
    let (stdout, stderr) = (String::from_utf8_lossy(&stdout), String::from_utf8_lossy(&stderr));
    ensure!(status.success(), "{:?} ended with {status}:\n{stdout}{stderr}", command.as_std().get_program());
    Ok(stdout.into())
}

/// Checks that a reply has these fields, whatever else it has.
pub fn has(reply: &Value, fields: Value) -> Result<()> {
    let mut expected = fields.as_object().context("the fields are no object")?.iter();
    ensure!(expected.all(|(key, value)| reply[key] == *value), "expected {fields} in {reply}");
    Ok(())
}

/// Gives everyone gas, and 10,000 of a new token.
async fn endow(devnet: &Devnet, chain: Chain, decimals: u8, people: &[Identity]) -> Result<Address> {
    for who in people {
        devnet.anvil(chain, "anvil_setBalance", json!([who.evm.address(), U256::from(10u128.pow(20))])).await?;
    }
    let constructor = DevToken::constructorCall::new(("Story".into(), SYMBOL.into(), decimals));
    let code = creation_code(include_str!("../../../contracts/artifacts/DevToken.bin"), &constructor);
    let token = devnet.evm(chain)?.create(code, &people[0].evm).await?;
    let mint = async |who: &Identity| {
        let mint = DevToken::mintCall::new((who.evm.address(), U256::from(10_000 * 10u128.pow(decimals.into()))));
        anyhow::Ok(devnet.evm(chain)?.send(token.into(), mint.abi_encode(), U256::ZERO, &who.evm).await?)
    };
    try_join_all(people.iter().map(mint)).await?;
    Ok(token)
}
