//! Signing bundle files where the keys are of format 1. Nothing here waits for a batch, which these proxies refuse.

use crate::{
    LIMIT,
    story::{Story, has},
};
use anyhow::{Context, Result};
use lockstep_devnet::Options;
use lockstep_tests::TestNet;
use serde_json::json;
use std::fs;

#[tokio::test(flavor = "multi_thread")]
async fn online_signing_confirms_whose_each_leaf_is() -> Result<()> {
    let genesis = json!({ "stateSimulation": { "format": 1 } });
    let net = TestNet::up(Options { evm_chains: 1, voters: 1, genesis, ..Options::default() }).await?;
    net.supervise("a bundle of format 1", LIMIT, sign_online(&Story::of_devnet(&net)?)).await?;
    net.finish()
}

async fn sign_online(story: &Story) -> Result<()> {
    has(&story.run("bob", "status").await?, json!({ "format": 1 }))?;
    let deposit = async |name| {
        let sent = story.run(name, "deposit 10 ALPHA --no-wait").await?;
        story.run(name, &format!("status {} --follow", sent["id"].as_str().context("no id")?)).await
    };
    tokio::try_join!(deposit("alice"), deposit("bob"))?;

    let ([alice, bob], to) = (["alice", "bob"].map(|name| story.who(name).owner()), story.address("bob"));
    let steps = format!(
        r#"step = [
            {{ do = "take", token = "ALPHA", amount = "1", owner = "{alice}" }},
            {{ do = "take", token = "ALPHA", amount = "2", owner = "{bob}" }},
            {{ do = "put", token = "ALPHA", amount = "rest", owner = "{bob}", exit = "{to}" }},
        ]"#
    );
    story.write("draft.toml", &steps)?;
    story.run("bob", "bundle check draft.toml --out fixed.toml").await?;
    story.refuses(3, "Pass `--online`", "alice", "bundle sign fixed.toml --yes").await?;

    // This copy passes off Bob's leaf as the provider's, and Alice's as Bob's.
    let fixed = fs::read_to_string(story.directory.join("fixed.toml"))?;
    let forged = fixed.replacen(&bob.to_string(), &story.who("provider").owner().to_string(), 1);
    story.write("forged.toml", &forged.replacen(&alice.to_string(), &bob.to_string(), 1))?;
    story.refuses(3, "does not have the owner", "bob", "bundle sign forged.toml --online --yes").await?;

    has(&story.run("alice", "bundle sign fixed.toml --online --yes").await?, json!({ "missing": [bob] }))?;
    has(&story.run("bob", "bundle sign fixed.toml --online --yes").await?, json!({ "missing": [] }))?;
    story.run("provider", "bundle submit fixed.toml --yes --no-wait").await?;
    story.holds("alice", "ALPHA", ["9990", "9"]).await?;
    story.holds("bob", "ALPHA", ["9990", "11"]).await
}
