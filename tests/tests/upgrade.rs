//! Runtime upgrades on a running devnet. `make upgrade-test` builds the next version of each runtime.

use anyhow::Result;
use lockstep_client::{Call, Client, call::Encoded, node::Node};
use lockstep_devnet::{
    Devnet, Options,
    accounts::{self, identity},
    demo::check_agreement,
    tools,
};
use lockstep_tests::{TestNet, operators::*, succeed};
use std::{fs, path::PathBuf};

/// The spec version that the feature `next-version` gives both runtimes.
const NEXT_VERSION: u32 = 3;

#[tokio::test(flavor = "multi_thread")]
async fn upgrades_keep_balances_and_batches_in_flight() -> Result<()> {
    let mut net = TestNet::up(Options { substrate: true, ..Options::default() }).await?;
    let client = net.client()?;
    the_substrate_chain_moves_its_proxy_to_another_index(&net, &client).await?;
    the_council_upgrades_the_aggregator(&mut net, &client).await?;
    // This replays each chain's batches, from both sides of its upgrade.
    check_agreement(&client, &|line| println!("{line}")).await?;
    net.finish()
}

fn next_runtime(variable: &str, package: &str) -> Result<PathBuf> {
    tools::find(variable, &[&format!("wbuild/{package}/next_runtime.rs.compact.compressed.wasm")])
}

async fn await_next_version(net: &Devnet, node: &Node) -> Result<()> {
    let version = async || {
        let at = serde_json::json!(node.finalized().await.ok()?);
        node.request("state_getRuntimeVersion", &[at])
            .await
            .ok()
            .filter(|version| version["specVersion"] == NEXT_VERSION)
    };
    net.wait_for("the new runtime", LIMIT, version).await.map(drop)
}

/// No relayer is restarted, and the client keeps its connection.
async fn the_substrate_chain_moves_its_proxy_to_another_index(net: &Devnet, client: &Client) -> Result<()> {
    let (node, delta, carol) = (Node::new(net.network.chain(2)?.rpc.clone(), None), net.token(2)?, identity("carol"));
    let index = async || anyhow::Ok(node.encode(&Call::new("NativeProxy", "lock", 0u64)).await?[0]);
    apply(net, client, client.deposit(&carol, delta, 1_000).await?).await?;
    assert_eq!(index().await?, 173);

    let in_flight = client.deposit(&carol, delta, 200).await?;
    let code = fs::read(next_runtime("LOCKSTEP_NEXT_NATIVE_RUNTIME", "lockstep-native-runtime")?)?;
    let set_code = Encoded(node.encode(&Call::new("System", "set_code", code)).await?);
    let (issuer, sudo) = (identity("deployer"), Call::new("Sudo", "sudo", set_code));
    node.submit(&sudo, &issuer.substrate, node.next_nonce(issuer.account()).await?).await?;
    await_next_version(net, &node).await?;
    assert_eq!(index().await?, 60);

    let after = client.deposit(&carol, delta, 30).await?;
    apply(net, client, in_flight).await?;
    apply(net, client, after).await?;
    assert_eq!(held(client, "carol", delta).await?, 1_230);
    Ok(())
}

async fn the_council_upgrades_the_aggregator(net: &mut Devnet, client: &Client) -> Result<()> {
    let (code, alpha) = (next_runtime("LOCKSTEP_NEXT_RUNTIME", "lockstep-runtime")?, net.token(0)?);
    let code = code.to_str().unwrap();
    apply(net, client, client.deposit(&identity("alice"), alpha, 10).await?).await?;

    let send_code = ["governance", "apply-upgrade", code];
    assert!(succeed(&mut as_user(net, "carol", &send_code)?).is_err(), "nothing is authorised yet");
    pass(net, &["upgrade", code])?;

    // Two voters of four are no quorum, which holds a sealed batch in flight across the upgrade.
    let overview = client.aggregator.overview().await?;
    let voters = (1..=4).map(accounts::voter);
    let held_back: Vec<_> =
        voters.filter(|name| identity(name).account() != overview.office.unwrap().producer).take(2).collect();
    held_back.iter().try_for_each(|name| net.processes.kill(name))?;
    let in_flight = send_one(client, alpha).await?;
    let batch = async || client.aggregator.status(in_flight).await.ok()??.batch;
    net.wait_for("the seal", LIMIT, batch).await?;

    succeed(&mut as_user(net, "carol", &send_code)?)?;
    await_next_version(net, &client.aggregator.node).await?;
    // With every check: all storage decodes, and each pallet's `try_state` holds. A failure is a panic.
    let _weights: Encoded = client.aggregator.node.read("TryRuntime_on_runtime_upgrade", 1u8, None).await?;
    assert_eq!(batch().await.unwrap().1.signed, None);

    // A quorum of three needs both relayers that ran through the upgrade.
    net.processes.restart(&held_back[0])?;
    apply(net, client, in_flight).await?;
    apply(net, client, send_one(client, alpha).await?).await?;
    assert_eq!((held(client, "alice", alpha).await?, held(client, "bob", alpha).await?), (8, 2));
    Ok(())
}
