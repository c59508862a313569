//! Running a command again, after it was cut short and after it finished.

use crate::story::{Story, has};
use anyhow::{Context, Result};
use lockstep_devnet::Devnet;
use lockstep_tests::until_it_says;
use serde_json::{Value, json};

const DEPOSIT: &str = "deposit 1 B:coin --yes";

/// This stops chain B's blocks, so it comes before the relayers start.
pub async fn a_pending_transaction_is_found(devnet: &Devnet, story: &Story) -> Result<()> {
    devnet.anvil(1, "evm_setIntervalMining", json!([0])).await?;
    let (mut first, hash) = until_it_says(story.command("alice", DEPOSIT)?, "Sending transaction ").await?;
    let pooled =
        async || devnet.anvil(1, "eth_getTransactionByHash", json!([hash])).await.ok().filter(Value::is_object);
    devnet.wait_for("the broadcast", crate::LIMIT, pooled).await?;
    let pending = json!({ "state": "pending", "transaction": hash });
    has(&story.ends(7, "alice", DEPOSIT).await?["earlier"], pending.clone())?;
    first.kill().await?;
    has(&story.ends(7, "alice", DEPOSIT).await?["earlier"], pending)?;
    story.refuses(7, "--again", "alice", "deposit 1 B:coin").await?;

    devnet.anvil(1, "anvil_mine", json!(["0x1"])).await?;
    devnet.anvil(1, "evm_setIntervalMining", json!([1])).await?;
    has(&story.ends(7, "alice", DEPOSIT).await?["earlier"], json!({ "state": "queued", "id": "B:0" }))
}

pub async fn only_a_finished_command_is_repeated_unasked(story: &Story) -> Result<()> {
    story.run("alice", "status B:0 --follow").await?;
    has(&story.ends(7, "alice", DEPOSIT).await?["earlier"], json!({ "state": "applied", "id": "B:0" }))?;
    let sent = story.run("alice", &format!("{DEPOSIT} --again --no-wait")).await?;
    story.run("alice", &format!("{DEPOSIT} --no-wait")).await?;

    // The same for a signed bundle, whose second run would have had a fresh nonce.
    let withdrawal = "withdraw 0.25 B:coin --yes";
    let (mut first, id) =
        until_it_says(story.command("alice", &format!("{withdrawal} --economy"))?, "Sent as ").await?;
    first.kill().await?;
    has(&story.ends(7, "alice", withdrawal).await?["earlier"], json!({ "state": "applied", "id": id }))?;

    story.run("alice", &format!("status {} --follow", sent["id"].as_str().context("no id")?)).await?;
    story.run("alice", DEPOSIT).await?;
    has(&story.run("alice", "balance B:coin").await?["tokens"][0], json!({ "deposited": "3.75" }))
}
