//! `deploy` and `doctor` refuse a chain that cannot work. The chains are bare anvils, some behind a gate.

use alloy::{primitives::U256, transports::http::reqwest};
use anyhow::{Context, Result, ensure};
use axum::{Router, routing::post};
use lockstep_client::{
    Network, keystore,
    native::{
        Block, Sender,
        evm::{EvmChain, Flaw, Needs},
    },
    network::{self, ChainConfig},
};
use lockstep_devnet::{accounts, free_port, tools::Tools};
use lockstep_primitives::Word;
use lockstep_prover::{Keys, devnet_sizes};
use lockstep_tests::lockstep;
use serde_json::{Value, json};
use std::{fs, process::Stdio, time::Duration};
use tempfile::TempDir;
use tokio::{net::TcpListener, process::Child};

const CHAIN_ID: u64 = 31_337;

type Change = fn(&mut Value);

/// An anvil that mines only for a transaction or on request. A block is final once two have followed it.
struct Chain {
    url: String,
    _process: Child,
}

impl Chain {
    async fn start(flags: &str) -> Result<Self> {
        let (mut command, port) = (tokio::process::Command::new(Tools::find()?.anvil), free_port()?.to_string());
        command.args(["--host", "127.0.0.1", "--port", &port, "--slots-in-an-epoch", "1"]).args(flags.split(' '));
        let process = command.stdout(Stdio::null()).kill_on_drop(true).spawn()?;
        let chain = Self { url: format!("http://127.0.0.1:{port}"), _process: process };
        let (funds, mut tries) = (json!([accounts::identity("deployer").evm.address(), U256::from(u128::MAX)]), 0..600);
        while chain.ask("anvil_setBalance", &funds).await.is_err() {
            tries.next().context("anvil did not start")?;
            tokio::time::sleep(Duration::from_millis(100)).await;
        }
        chain.mine(4).await.map(|()| chain)
    }

    async fn sound() -> Result<Self> {
        Self::start("--hardfork prague").await
    }

    async fn ask(&self, method: &str, params: &Value) -> Result<Value> {
        Ok(evm(&self.url)?.read(|endpoint| async move { endpoint.request(method, params).await }).await?)
    }

    /// Mines blocks, a second apart.
    async fn mine(&self, blocks: u64) -> Result<()> {
        self.ask("anvil_mine", &json!([U256::from(blocks), "0x1"])).await.map(drop)
    }

    /// The URL of a gate that changes each request, and then its reply.
    async fn behind(&self, before: Change, after: fn(&Value, &mut Value)) -> Result<String> {
        let (upstream, http) = (self.url.clone(), reqwest::Client::builder().no_proxy().build()?);
        let forward = async move |body: String| {
            let mut request = serde_json::from_str(&body).unwrap();
            before(&mut request);
            let mut reply = http.post(upstream).json(&request).send().await.unwrap().json().await.unwrap();
            after(&request, &mut reply);
            reply.to_string()
        };
        let listener = TcpListener::bind("127.0.0.1:0").await?;
        let url = format!("http://{}", listener.local_addr()?);
        tokio::spawn(axum::serve(listener, Router::new().route("/", post(forward))).into_future());
        Ok(url)
    }
}

fn evm(url: &str) -> Result<EvmChain> {
    Ok(EvmChain::new(&[url.into()], CHAIN_ID, Sender::Shared)?)
}

/// Makes a request fail, if it is for this method.
fn spoil(request: &mut Value, method: &str) {
    if request["method"] == method {
        request["method"] = "unheard_of".into();
    }
}

/// Changes the block that a request names.
fn retag(request: &mut Value, old: &str, new: &str) {
    if request["params"][0] == old {
        request["params"][0] = new.into();
    }
}

/// A directory with a deployer's key and a key set.
struct Desk(TempDir);

impl Desk {
    fn new() -> Result<Self> {
        let desk = Self(TempDir::new()?);
        let keys = Keys::new(Tools::find()?.keys).devnet(&devnet_sizes(), &|_| ())?;
        fs::write(desk.0.path().join("keyset.bin"), keys.0)?;
        fs::write(desk.0.path().join("password"), "test")?;
        let seed = lockstep_primitives::word::keccak(&[b"lockstep devnet account deployer"]);
        keystore::save(&desk.0.path().join("key.json"), &seed, "test", 4)?;
        Ok(desk)
    }

    /// The exit code of a command, and all that it printed.
    async fn run(&self, arguments: &str) -> Result<(Option<i32>, String)> {
        let mut command = tokio::process::Command::from(lockstep(arguments.split(' '))?);
        let output = command.current_dir(self.0.path()).output().await?;
        Ok((output.status.code(), String::from_utf8([output.stdout, output.stderr].concat())?))
    }

    async fn deploy(&self, rpc: &[&str], more: &str) -> Result<(Option<i32>, String)> {
        let (deployment, voter) = (Word::from(1), accounts::identity("voter-1").owner());
        let config = format!(
            "name = 'A'\nindex = 0\nchain_id = {CHAIN_ID}\nrpc = {rpc:?}\nrevoke_delay_blocks = 30\n\
             freeze_delay = '1d'\nmin_fee = '0.001'\ndevnet = true\n{more}\n\
             [genesis]\ndeployment = '{deployment}'\nkey_set = 'keyset.bin'\nvoters = ['{voter}']"
        );
        fs::write(self.0.path().join("deploy.toml"), config)?;
        self.run("deploy deploy.toml --key key.json --password-file password").await
    }

    /// What the doctor says of a chain with these endpoints, and of the deployer's first contract as its proxy.
    async fn doctor(&self, rpc: &[&str], ceiling: Option<&str>) -> Result<String> {
        let chain = ChainConfig {
            name: "A".into(),
            rpc: rpc.iter().map(|&url| url.into()).collect(),
            chain_id: Some(CHAIN_ID),
            proxy: Some(accounts::identity("deployer").evm.address().create(0)),
            max_gas_price: ceiling.map(str::parse).transpose()?,
            ..Default::default()
        };
        let (version, deployment, accounts) = (network::VERSION, Word::from(1), Default::default());
        let network = Network { version, deployment, aggregator: vec!["none".into()], chains: vec![chain], accounts };
        fs::write(self.0.path().join("network.json"), serde_json::to_vec(&network)?)?;
        Ok(self.run("doctor --network network.json").await?.1)
    }

    /// Checks that `deploy` names these causes, and sends nothing.
    async fn refuses(&self, chain: &Chain, url: &str, causes: &[&str]) -> Result<()> {
        let (code, said) = self.deploy(&[url], "").await?;
        ensure!(code == Some(3) && causes.iter().all(|cause| said.contains(cause)), "not {causes:?}, but: {said}");
        let deployer = json!([accounts::identity("deployer").evm.address(), "pending"]);
        ensure!(chain.ask("eth_getTransactionCount", &deployer).await? == "0x0", "a transaction was sent");
        Ok(())
    }
}

fn says(report: &str, grade: &str, finding: &str) -> Result<()> {
    let found = report.lines().any(|line| line.trim_start().starts_with(grade) && line.contains(finding));
    ensure!(found, "the doctor has no {grade} for {finding:?}:\n{report}");
    Ok(())
}

#[tokio::test]
async fn a_chain_without_the_forks_or_the_room_is_refused() -> Result<()> {
    let desk = Desk::new()?;
    for (flags, causes) in [
        ("--hardfork cancun", &["lacks the EIP-2537 precompiles"][..]),
        ("--hardfork shanghai", &["lacks transient storage", "lacks the opcode MCOPY"]),
        ("--hardfork berlin", &["lacks the opcode PUSH0"]),
        ("--hardfork prague --gas-limit 16777215", &["has blocks of 16777215 gas"]),
        ("--hardfork prague --code-size-limit 16384", &["limits the size of code"]),
    ] {
        let chain = Chain::start(flags).await?;
        desk.refuses(&chain, &chain.url, causes).await?;
    }
    Ok(())
}

#[tokio::test]
async fn a_node_that_lacks_something_is_refused_by_deploy_and_failed_by_the_doctor() -> Result<()> {
    let (desk, chain) = (Desk::new()?, Chain::sound().await?);
    chain.mine(300).await?;
    let changes: [(&str, Change); 7] = [
        ("lacks the `finalized` tag", |request| retag(request, "finalized", "unheard-of")),
        ("has a `finalized` tag that does not move", |request| retag(request, "finalized", "earliest")),
        ("does not serve logs", |request| spoil(request, "eth_getLogs")),
        ("does not serve `eth_feeHistory`", |request| spoil(request, "eth_feeHistory")),
        ("does not create contracts in an `eth_call`", |request| {
            if request["params"][0]["to"].is_null() {
                spoil(request, "eth_call");
            }
        }),
        ("does not serve calls by block hash (EIP-1898): it runs them at another block", |request| {
            if request["params"][1].to_string().len() > 66 {
                request["params"][1] = "latest".into();
            }
        }),
        ("gives one transaction less than 16777216 gas", |request| {
            if request["params"][0]["gas"].is_string() {
                request["params"][0]["gas"] = json!(U256::from(15_000_000));
            }
        }),
    ];
    let mut gates = Vec::new();
    for (cause, change) in changes {
        gates.push((cause, chain.behind(change, |_, _| ()).await?));
    }
    let no_base_fee = chain.behind(
        |_| (),
        |_, reply| {
            reply.get_mut("result").and_then(Value::as_object_mut).map(|block| block.remove("baseFeePerGas"));
        },
    );
    gates.push(("has no base fee (EIP-1559)", no_base_fee.await?));
    for (cause, url) in &gates {
        desk.refuses(&chain, url, &[cause]).await?;
    }

    // One sound endpoint is enough to deploy, and the doctor judges each on its own.
    let (code, said) = desk.deploy(&[&gates[2].1, &chain.url], "").await?;
    ensure!(code == Some(0), "{said}");
    chain.mine(2).await?;
    let urls: Vec<_> = gates.iter().map(|(_, url)| url.as_str()).chain([chain.url.as_str()]).collect();
    let report = desk.doctor(&urls, None).await?;
    for (number, (cause, _)) in (1..).zip(&gates) {
        says(&report, "FAIL", &format!("endpoint {number} {cause}"))?;
    }
    says(&report, "ok", &format!("endpoint {} shows the proxy", urls.len()))?;
    says(&report, "ok", "the proxy's code is this release's")
}

#[tokio::test]
async fn finality_that_is_too_slow_for_the_freeze_delay_is_refused() -> Result<()> {
    let (desk, chain) = (Desk::new()?, Chain::sound().await?);
    let stall = async || {
        chain.ask("evm_increaseTime", &json!([3 * 3600 + 1])).await?;
        chain.ask("evm_mine", &json!([])).await
    };
    stall().await?;
    desk.refuses(&chain, &chain.url, &["behind its head, and the freeze delay allows 10800 s"]).await?;
    chain.mine(2).await?;
    ensure!(desk.deploy(&[&chain.url], "").await?.0 == Some(0), "a chain that has caught up is refused");
    chain.mine(2).await?;
    stall().await?;
    says(&desk.doctor(&[&chain.url], None).await?, "FAIL", "the freeze delay allows 10800 s")
}

#[tokio::test]
async fn gas_above_the_ceiling_stops_a_deployment_and_is_a_warning_to_the_doctor() -> Result<()> {
    let (desk, chain) = (Desk::new()?, Chain::start("--hardfork prague --base-fee 4000000000000").await?);
    desk.refuses(&chain, &chain.url, &["above the ceiling of 500"]).await?;
    let (code, said) = desk.deploy(&[&chain.url], "max_gas_price = '9000'").await?;
    ensure!(code == Some(0) && said.contains(r#""maxGasPrice":"9000""#), "{said}");
    chain.mine(2).await?;
    says(&desk.doctor(&[&chain.url], None).await?, "WARN", "above the ceiling of 500")?;
    ensure!(!desk.doctor(&[&chain.url], Some("9000")).await?.contains("ceiling"), "a high ceiling is passed over");
    Ok(())
}

/// Row 36. Behind the gate, `block.number` is a thousand short of the number that the RPC gives.
#[tokio::test]
async fn other_block_numbers_need_arbitrums_contract_and_version_2() -> Result<()> {
    fn shift(number: &mut Value, by: i64) {
        // An address is no block's number.
        let digits = number.as_str().and_then(|text| text.strip_prefix("0x")).filter(|digits| digits.len() < 16);
        if let Some(old) = digits.and_then(|digits| i64::from_str_radix(digits, 16).ok()) {
            *number = format!("{:#x}", old + by).into();
        }
    }
    let before = |request: &mut Value| {
        for place in ["/params/0", "/params/0/fromBlock", "/params/0/toBlock"] {
            request.pointer_mut(place).into_iter().for_each(|number| shift(number, -1000));
        }
    };
    let after =
        |_: &Value, reply: &mut Value| reply.pointer_mut("/result/number").into_iter().for_each(|x| shift(x, 1000));
    let (desk, chain) = (Desk::new()?, Chain::sound().await?);
    let url = chain.behind(before, after).await?;
    desk.refuses(&chain, &url, &["numbers its blocks otherwise than a proxy of version 2 would"]).await?;

    // Returns NUMBER + 1000.
    chain.ask("anvil_setCode", &json!([format!("0x{:040x}", 0x64), "0x6103e843015f5260205ff3"])).await?;
    chain.mine(2).await?;
    let flaws =
        async |version| anyhow::Ok(evm(&url)?.flaws(&Needs { version, freeze_delay: None, creation: None }).await?);
    let (old, new) = (flaws(1).await?, flaws(2).await?);
    ensure!(matches!((&old[..], &new[..]), ([Flaw::OtherHeight { version: 1 }], [])), "{old:?} and {new:?}");
    Ok(())
}

#[tokio::test]
async fn the_doctor_tells_of_a_node_that_has_pruned_or_stopped() -> Result<()> {
    let (desk, chain) = (Desk::new()?, Chain::sound().await?);
    ensure!(desk.deploy(&[&chain.url], "").await?.0 == Some(0), "a sound chain is refused");
    chain.mine(10).await?;
    chain.ask("evm_increaseTime", &json!([4000])).await?;
    chain.mine(4).await?;
    let stopped = |request: &mut Value| {
        retag(request, "latest", "0xa");
        retag(request, "finalized", "0x8");
    };
    let report = desk.doctor(&[&chain.behind(stopped, |_, _| ()).await?, &chain.url], None).await?;
    says(&report, "WARN", "is stale, and is passed over")?;
    ensure!(!report.contains("pruned"), "{report}");

    let (desk, chain) = (Desk::new()?, Chain::start("--hardfork prague --prune-history 8").await?);
    ensure!(desk.deploy(&[&chain.url], "").await?.0 == Some(0), "a pruned node is refused");
    chain.mine(40).await?;
    let url = chain.behind(|request| retag(request, "finalized", "0x10"), |_, _| ()).await?;
    ensure!(evm(&url)?.header(Block::Final).await?.number == 16, "the gate does not hold finality back");
    let report = desk.doctor(&[&url], None).await?;
    says(&report, "ok", "endpoint 1 has pruned that block's state")
}
