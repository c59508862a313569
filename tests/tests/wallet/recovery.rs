//! Funds that take another road: revoked, claimed, or reduced by their own token.

use crate::story::{Story, has, repository, succeed};
use alloy::{
    primitives::{Address, Bytes, U256},
    sol,
    sol_types::{SolCall, SolConstructor},
};
use anyhow::{Context, Result};
use lockstep_client::native::{
    Block,
    evm::{
        abi::{DevToken, TipJar},
        creation_code,
    },
};
use serde_json::{Value, json};
use std::{fs, time::Duration};

sol!(function set(uint8 quirk, address proxy););
const KEEPS_FEE: u8 = 1;

pub async fn an_unlocked_invocation_is_revoked(story: &Story) -> Result<()> {
    has(&story.run("alice", "deposit 7 ALPHA --no-wait").await?, json!({ "id": "A:0" }))?;
    story.holds("alice", "ALPHA", ["9993", "0"]).await?;
    story.refuses(3, "another address", "bob", "revoke A:0").await?;
    let proxy = story.client.chain(0)?;
    let (made, status) =
        (proxy.entry(0, Block::Latest).await?.context("no entry")?.block, proxy.status(Block::Latest).await?);
    while proxy.status(Block::Latest).await?.block < made + status.settings.revoke_delay {
        tokio::time::sleep(Duration::from_millis(500)).await;
    }
    has(&story.run("alice", "revoke A:0").await?, json!({ "amount": "7" }))?;
    story.holds("alice", "ALPHA", ["10000", "0"]).await?;
    has(&story.ends(4, "alice", "status A:0").await?, json!({ "verdict": "revoked" }))?;
    story.refuses(3, "already been returned", "alice", "revoke A:0").await
}

pub async fn a_failed_calls_funds_are_claimed(story: &Story) -> Result<()> {
    let (alice, bob) = (story.address("alice"), story.address("bob"));
    let constructor = TipJar::constructorCall::new((story.client.network.chains[1].proxy.context("no proxy")?,));
    let code = creation_code(include_str!("../../../contracts/artifacts/TipJar.bin"), &constructor);
    let jar = story.evm(1)?.create(code, &story.who("alice").evm).await?;
    // The jar reverts on a tip without a note.
    let steps = format!(
        r#"step = [
            {{ do = "receive", token = "BETA", amount = "3", from = "{alice}" }},
            {{ do = "call", token = "BETA", amount = "rest", to = "{jar}", fallback = "{alice}" }},
        ]"#
    );
    story.write("call.toml", &steps)?;
    story.refuses(2, "only the address", "bob", "bundle submit call.toml --yes").await?;
    let sent = story.run("alice", "bundle submit call.toml --yes").await?;
    has(&sent["claims"][0], json!({ "holder": alice.to_string(), "amount": "3" }))?;
    story.refuses(3, "no claim", "bob", "claim BETA").await?;
    story.run("alice", &format!("claim BETA --to {bob}")).await?;
    story.holds("alice", "BETA", ["9997", "0"]).await?;
    story.holds("bob", "BETA", ["10003", "0"]).await
}

pub async fn an_unlisted_token_is_credited_with_what_arrived(story: &Story) -> Result<()> {
    let mut forge = story.program(repository("contracts/node_modules/.bin/forge"))?;
    // Built apart, because some forge commands leave the project's own artifacts without code.
    let out = story.directory.join("out");
    forge.current_dir(repository("contracts")).args(["build", "test/support/Hostile.sol", "--out"]).arg(&out);
    succeed(forge.arg("--cache-path").arg(story.directory.join("cache"))).await?;
    let artifact: Value = serde_json::from_slice(&fs::read(out.join("Hostile.sol/QuirkyToken.json"))?)?;
    let code: Bytes = artifact["bytecode"]["object"].as_str().context("the token has no code")?.parse()?;
    let (chain, signer) = (story.evm(0)?, story.who("provider").evm);
    let token = chain.create(code.into(), &signer).await?;
    let mint = DevToken::mintCall::new((signer.address(), U256::from(10u128.pow(21))));
    for input in [mint.abi_encode(), setCall::new((KEEPS_FEE, Address::ZERO)).abi_encode()] {
        chain.send(token.into(), input, U256::ZERO, &signer).await?;
    }
    story.run("provider", &format!("deposit 1000 A:{token}")).await?;
    story.holds("provider", &format!("A:{token}"), ["0", "990"]).await
}
