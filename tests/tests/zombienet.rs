//! Lockstep as a real parachain: two validators, two collators, two anvil chains and four relayers.
//! Run it with `make zombienet`, which gives it a network and processes of its own.

use anyhow::{Context, Result, ensure};
use lockstep_client::{Aggregator, Client, native::Block, node::Node};
use lockstep_devnet::{Devnet, Options, accounts::identity, demo::check_agreement, processes::Command, tools};
use lockstep_primitives::{
    bundle::{Amount, Step},
    leaf::Price,
};
use lockstep_tests::operators::{LIMIT, apply};
use serde_json::json;
use std::{fs, process::ExitCode, time::Instant};

const RELAY_CHAIN: &str = "ws://127.0.0.1:9941";
/// Each collator's RPC port, its embedded prover's port, and the prover that it serves. See `zombienet/local.toml`.
const COLLATORS: [(u16, u16, &str); 2] = [(9951, 9961, "prover-1"), (9952, 9962, "prover-2")];
const PARA_ID: u32 = 2000;
const CHECKS: usize = 5;

#[tokio::main]
async fn main() -> ExitCode {
    let (start, mut passed) = (Instant::now(), 0);
    let say = move |line: &str| println!("[{:>4} s] {line}", start.elapsed().as_secs());
    let mut pass = |check: &str| {
        passed += 1;
        say(&format!("ok: {check}"));
    };
    if let Err(error) = run(&say, &mut pass).await {
        println!("FAILED: {error:#}");
    }
    println!("{passed} passed, {} failed", CHECKS - passed);
    if passed == CHECKS { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

async fn run(say: &(dyn Fn(&str) + Sync), pass: &mut dyn FnMut(&str)) -> Result<()> {
    ensure!(std::process::id() == 1, "run this through `make zombienet`: its nodes must not reach a real network");
    let net = spawn(say).await?;
    let client = net.client()?;
    pass("the parachain finalises blocks, and the voters have elected a producer");

    let (provider, alpha, beta) = (identity("provider"), net.token(0)?, net.token(1)?);
    let deposit = client.deposit(&provider, beta, 1_000).await?;
    net.wait_for("the deposit", LIMIT, async || client.aggregator.status(deposit).await.ok()?).await?;
    client.offer(&provider, beta, 1_000, alpha, Price { give: 2, per: 1 }).await?;
    transfer(&net, &client).await?;
    pass("a cross-chain transfer settles");
    check_relay_chain(&net, &client).await?;
    pass("the relay chain has validated and finalised the blocks that hold it");

    kill_collator(COLLATORS[0].0)?;
    transfer(&net, &client).await?;
    pass("with one collator killed, a second transfer settles");
    check_relay_chain(&net, &client).await?;
    check_agreement(&client, say).await?;
    pass("the roots agree, and each proxy holds what it owes");
    Ok(())
}

async fn spawn(say: &(dyn Fn(&str) + Sync)) -> Result<Devnet> {
    let directory = tempfile::TempDir::with_prefix("lockstep-zombienet-")?.into_path();
    say(&format!("the logs are in {}", directory.display()));
    // Blocks take six seconds here, and finality half a minute.
    let provers = COLLATORS.map(|(.., prover)| lockstep_devnet::accounts::ss58(prover));
    let genesis = json!({
        "proofScheduler": { "provers": provers, "parameters": { "leasePeriod": 12 } },
        "voting": { "parameters": { "declarePeriod": 14, "ticketPeriod": 30, "term": 600 } },
    });
    let mut net = Devnet::with_native_chains(&directory, Options { genesis, ..Options::default() }, say).await?;

    say("spawning the relay chain and the collators");
    let spec = net.write_chain_spec("local_testnet", "rococo-local")?;
    let definition =
        include_str!("../../zombienet/local.toml").replace("\"chain-spec.json\"", &json!(spec).to_string());
    let definition = definition.replace("\"keys\"", &json!(net.tools.keys).to_string());
    fs::write(directory.join("local.toml"), definition)?;
    let zombienet = Command::new(&tools::find("LOCKSTEP_ZOMBIE_CLI", &["zombie-cli"])?)
        .path("spawn", directory.join("local.toml"))
        // With its verifier on, zombienet ends the network as soon as a node is down or slow.
        .args(["--provider", "native", "--node-verifier", "none"])
        .path("--dir", directory.join("nodes"));
    net.processes.spawn("zombienet", zombienet)?;

    for (rpc, prover_port, prover) in COLLATORS {
        let url = format!("ws://127.0.0.1:{rpc}");
        let collator = Aggregator::new(vec![url.clone()], net.network.deployment);
        net.wait_for("a final block", 2 * LIMIT, async || collator.overview().await.ok().filter(|x| x.block > 0))
            .await?;
        net.adopt_prover(&collator, prover, &format!("http://127.0.0.1:{prover_port}")).await?;
        net.network.aggregator.push(url);
    }
    net.start_voters(say).await?;
    Ok(net)
}

/// Alice pays 100 on A, and Bob gets 200 on B.
async fn transfer(net: &Devnet, client: &Client) -> Result<()> {
    let (alice, beta) = (identity("alice"), net.token(1)?);
    let to = client.account(&identity("bob"), beta)?.exit;
    let balance = async || anyhow::Ok(client.chain(1)?.funds(beta.token, to, Block::Final).await?.balance);
    let (leaf, _) =
        net.wait_for("the offer", LIMIT, async || client.leaf(&identity("provider"), beta).await.ok()?).await?;
    let before = balance().await?;
    let steps = vec![
        client.receive(&alice, net.token(0)?, 100)?,
        Step::Trade { leaf, asset: beta, min_output: 200 },
        Step::Pay { to, asset: beta, amount: Amount::Rest },
    ];
    apply(net, client, client.run(steps, &alice).await?).await?;
    ensure!(balance().await? == before + 200, "Bob was not paid");
    Ok(())
}

/// Asks a validator for the parachain's head in a final relay block, and finds the aggregator's state under it.
async fn check_relay_chain(net: &Devnet, client: &Client) -> Result<()> {
    let (relay, root) = (Node::new(vec![RELAY_CHAIN.into()], None), client.aggregator.overview().await?.root);
    let included = async || {
        // The head comes first in the reply. The second argument takes a core that is still occupied as timed out.
        let at = relay.finalized().await.ok()?;
        let data: Option<(Vec<u8>, u32, [u8; 32], u32)> =
            relay.read("ParachainHost_persisted_validation_data", (PARA_ID, 1u8), Some(at)).await.ok()?;
        let head = sp_crypto_hashing::blake2_256(&data?.0);
        client.aggregator.overview_at(head.into()).await.ok().filter(|overview| overview.root == root)
    };
    net.wait_for("the relay chain to include the state", LIMIT, included).await.map(drop)
}

/// Kills the collator with this RPC port. In our process namespace, every process is one that we started.
fn kill_collator(port: u16) -> Result<()> {
    let flag = format!("--rpc-port\0{port}\0");
    let is_it =
        |entry: &fs::DirEntry| fs::read_to_string(entry.path().join("cmdline")).is_ok_and(|line| line.contains(&flag));
    let process = fs::read_dir("/proc")?.flatten().find(is_it).context("the collator is not running")?;
    let pid = nix::unistd::Pid::from_raw(process.file_name().to_string_lossy().parse()?);
    Ok(nix::sys::signal::kill(pid, nix::sys::signal::SIGKILL)?)
}
