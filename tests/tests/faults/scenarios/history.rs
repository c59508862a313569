//! Endpoints that have forgotten a proxy's past, or tell it in words that Ethereum does not have.

use crate::rig::{
    A, Rig, expect_error,
    gate::{Answer, FINALIZE, Gate, Request},
};
use alloy::primitives::U64;
use anyhow::{Context, Result, ensure};
use lockstep_client::{audit::Snapshot, native::Block};
use lockstep_devnet::accounts::identity;
use lockstep_tests::operators::held;
use serde_json::{Value, json};

fn method(request: &Request) -> &str {
    request.json["method"].as_str().unwrap_or_default()
}

/// It has no index of transactions, and each of them is a deposit of OP Stack, which has no signature.
fn unindexed(request: &Request) -> Answer {
    match method(request) {
        "eth_getTransactionByHash" => Answer::Result(Value::Null),
        "eth_getTransactionByBlockNumberAndIndex" => Answer::Rewrite(Box::new(|reply| {
            let [hash, from, to, input] = ["hash", "from", "to", "input"].map(|field| reply["result"][field].take());
            reply["result"] =
                json!({ "type": "0x7e", "hash": hash, "from": from, "to": to, "input": input, "mint": "0x0" });
        })),
        _ => Answer::Pass,
    }
}

/// It has no logs, no transactions, and no blocks below this one.
fn pruned(request: &Request, kept: u64) -> Answer {
    let block = request.json["params"][0].as_str().and_then(|text| text.parse::<U64>().ok());
    match method(request) {
        "eth_getLogs" => Answer::Error(4444, "pruned history unavailable"),
        name if name.starts_with("eth_getTransactionBy") => Answer::Result(Value::Null),
        name if name.starts_with("eth_getBlock") && block.is_some_and(|x| x < U64::from(kept)) => {
            Answer::Result(Value::Null)
        }
        _ => Answer::Pass,
    }
}

/// Chain A freezes. Carol leaves by its record, and Alice by a snapshot once the record is gone.
pub async fn users_leave_without_history(rig: &mut Rig) -> Result<()> {
    rig.spent = true;
    let (rig, direct) = (&*rig, rig.net.network.chain(A)?.rpc[0].clone());
    let gate = Gate::before(&direct).await?;
    let path = |name: &str| rig.net.directory.join(name).to_string_lossy().into_owned();
    let (alone, both, early, last) = (path("alone.json"), path("both.json"), path("early"), path("last"));
    for (file, urls) in [(&alone, vec![gate.url("user")]), (&both, vec![gate.url("user"), direct])] {
        let mut network = rig.net.network.clone();
        network.chains[usize::from(A)].rpc = urls;
        std::fs::write(file, serde_json::to_string(&network)?)?;
    }
    let run = async |user, network: &str, words: &[&str]| {
        rig.cli(user, &[words, &["--chain", "A", "--network", network, "--checkpoints", ""]].concat()).await
    };
    run("bob", &alone, &["snapshot", "export", "--out", &early]).await?;
    rig.settle(rig.client.deposit(&identity("carol"), rig.alpha, 5).await?).await?;

    gate.set(unindexed);
    let told = run("bob", &alone, &["audit"]).await?;
    ensure!(
        gate.tally().refused > 0 && told.contains("lead to its pinned root") && !told.contains("NOT READ"),
        "{told}"
    );
    ensure!(run("bob", &alone, &["audit", "--snapshot", &early]).await?.contains("NOT READ"), "it hid the snapshot");
    gate.set(|request| {
        let wanted = method(request).starts_with("eth_getTransactionBy") || request.json["params"][1] == true;
        if wanted { Answer::Result(Value::Null) } else { Answer::Pass }
    });
    expect_error(run("bob", &alone, &["audit"]).await, &gate.url("").replace("http://", "").replace('/', ""))?;
    run("bob", &both, &["audit"]).await?;

    let mut dues = Vec::new();
    for user in ["carol", "alice"] {
        dues.push(rig.wallet(user, rig.alpha).await? + held(&rig.client, user, rig.alpha).await?);
    }
    gate.set(unindexed);
    rig.gate(A).refuse(FINALIZE);
    let sealed = rig.overview().await?.sealed;
    run("alice", &alone, &["force-exit", "--snapshot", &early]).await?;
    rig.until("another chain to record the exit", async || Ok(rig.traffic().await?.delivered > sealed)).await?;
    rig.freeze(A, "alice").await?;
    rig.gate(A).open();
    run("carol", &alone, &["exit"]).await?;
    ensure!(rig.wallet("carol", rig.alpha).await? == dues[0], "Carol was not paid");
    // This one keeps a checkpoint, in the devnet's directory.
    rig.cli("bob", &["snapshot", "export", "--chain", "A", "--out", &last]).await?;

    rig.finalize_tip(A).await?;
    let kept = rig.status(A, Block::Final).await?.block;
    gate.set(move |request| pruned(request, kept));
    for words in [&["exit"][..], &["exit", "--snapshot", &early]] {
        expect_error(run("alice", &alone, words).await, "pruned history")?;
    }
    let (mut tampered, file) = (Snapshot::load(last.as_ref())?, path("tampered"));
    tampered.leaves.first_mut().context("the snapshot is empty")?.1.balance += 1;
    tampered.save(file.as_ref())?;
    expect_error(run("alice", &alone, &["exit", "--snapshot", &file]).await, "is refused")?;
    expect_error(rig.cli("alice", &["exit", "--chain", "B", "--snapshot", &last]).await, "of chain A, not B")?;
    expect_error(run("bob", &alone, &["snapshot", "export", "--out", &both]).await, "is not a snapshot")?;
    run("alice", &alone, &["exit", "--snapshot", &last]).await?;
    ensure!(rig.wallet("alice", rig.alpha).await? == dues[1], "Alice was not paid");
    let told = rig.cli("bob", &["audit", "--chain", "A", "--network", &alone]).await?;
    ensure!(told.contains("NOT READ"), "the audit did not start from the checkpoint: {told}");
    rig.until_seen("the freeze to be acknowledged", |x| x.chains[0].state.acknowledged.frozen).await.map(drop)
}
