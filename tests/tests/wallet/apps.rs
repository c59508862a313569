//! Reaching the network with other tools: polkadot.js and `cast`.

use crate::story::{Story, has, repository, succeed};
use anyhow::{Context, Result, ensure};
use lockstep_primitives::api::Verdict;
use serde_json::{Value, json};
use std::fs;

/// Bob has no aggregator token. One sponsor submits for him with the command, and another with polkadot.js.
pub async fn a_sponsor_is_paid_inside_the_bundle_it_submits(story: &Story) -> Result<()> {
    ensure!(story.client.aggregator.free_balance(story.who("bob").account()).await? == 0, "Bob can pay for himself");
    story.run("bob", "deposit 50 BETA").await?;
    sign_withdrawal(story, "provider").await?;
    let sent = story.run("provider", "bundle submit fixed.toml --yes --no-wait").await?;
    story.refuses(3, "step 1: the nonce", "provider", "bundle submit fixed.toml --yes").await?;

    let checked = sign_withdrawal(story, "alice").await?;
    let text = |key: &str| checked[key].as_str().context("a field is missing");
    let mut script = story.program("node")?;
    script.arg(repository("tests/js/sponsor.js")).args(["network.json", "alice", text("encoded")?, text("digest")?]);
    let seen: Value = serde_json::from_str(succeed(&mut script).await?.lines().last().unwrap_or_default())?;
    has(&seen, json!({ "balance": "30000000", "offers": 0, "payouts": ["19500000"], "verdict": "Applied" }))?;

    for id in [sent["id"].as_str().context("no id")?, text("digest")?] {
        story.run("bob", &format!("status {id} --follow")).await?;
    }
    story.holds("bob", "BETA", ["9989", "10"]).await?;
    story.holds("provider", "BETA", ["10000", "0.5"]).await?;
    story.holds("alice", "BETA", ["10000", "0.5"]).await
}

/// Bob signs a withdrawal of 20 BETA, of which the sponsor keeps a half of one. Returns its last check.
async fn sign_withdrawal(story: &Story, sponsor: &str) -> Result<Value> {
    let [(bob, bobs), (sponsor, sponsors)] =
        ["bob", sponsor].map(|name| (story.address(name), story.who(name).owner()));
    let steps = format!(
        r#"step = [
            {{ do = "take", token = "BETA", amount = "20", owner = "{bobs}" }},
            {{ do = "put", token = "BETA", amount = "0.5", owner = "{sponsors}", exit = "{sponsor}" }},
            {{ do = "pay", token = "BETA", amount = "rest", to = "{bob}" }},
        ]"#
    );
    story.write("draft.toml", &steps)?;
    has(&story.run("bob", "bundle check draft.toml --out fixed.toml").await?, json!({ "missing": [bobs] }))?;
    story.refuses(3, "has not signed", "provider", "bundle submit fixed.toml --yes").await?;
    let fixed = fs::read_to_string(story.directory.join("fixed.toml"))?;
    story.write("forged.toml", &fixed.replace(&bobs.to_string(), &sponsors.to_string()))?;
    story.refuses(2, "is not this owner's", "bob", "bundle check forged.toml").await?;

    // With these for endpoints, any attempt to connect would fail.
    let mut offline = story.client.network.clone();
    offline.aggregator = vec!["offline".into()];
    offline.chains.iter_mut().for_each(|chain| chain.rpc = vec!["offline".into()]);
    story.write("offline.json", &serde_json::to_string(&offline)?)?;
    let old: Vec<_> = fixed.lines().filter(|line| !line.starts_with("leaf-exit")).collect();
    story.write("old.toml", &old.join("\n"))?;
    story.refuses(3, "no more need of that form", "bob", "bundle sign old.toml --online --yes").await?;
    let signed = story.run("bob", "bundle sign fixed.toml --network offline.json --yes").await?;
    ensure!(signed["steps"][0].as_str().is_some_and(|line| line.starts_with("1. Take 20 B:BETA")), "{signed}");
    story.run("bob", "bundle check fixed.toml").await
}

pub async fn the_manuals_cast_commands_make_a_transfer(story: &Story) -> Result<()> {
    story.run("provider", "deposit 500 BETA").await?;
    story.run("provider", "offer set 500 BETA --for ALPHA --price 2 --yes").await?;

    let manual = fs::read_to_string(repository("docs/apps.md"))?;
    let block = || manual.split_once("## A transfer with cast")?.1.split_once("```bash\n")?.1.split_once("```");
    let (network, mut shell) = (&story.client.network, story.program("bash")?);
    let (a, b) = (&network.chains[0], &network.chains[1]);
    shell.args(["-euo", "pipefail", "-c", block().context("the manual has no such commands")?.0]).envs([
        ("ETH_RPC_URL", a.rpc[0].clone()),
        ("AGGREGATOR", network.aggregator[0].clone()),
        ("PROXY", a.proxy.context("no proxy")?.to_string()),
        ("ALPHA", a.tokens["ALPHA"].to_string()),
        ("BETA", b.tokens["BETA"].to_string()),
        ("KEY", network.accounts["alice"].private_key.to_string()),
        ("BOB", story.address("bob").to_string()),
    ]);
    let printed = succeed(&mut shell).await?;
    let id = network.bundle_id(printed.lines().last().context("the commands print no id")?)?;
    let verdict = story.client.follow_payouts(id, |_| ()).await?;
    ensure!(matches!(verdict, Verdict::Applied(_)), "{verdict:?}");
    story.holds("alice", "ALPHA", ["9900", "0"]).await?;
    story.holds("bob", "BETA", ["10200", "0"]).await
}
