//! Funds that take another road: revoked, claimed, or reduced by their own token.

use crate::story::{Story, has, repository, succeed};
use alloy::{
    primitives::{Address, Bytes, U256},
    sol,
    sol_types::{SolCall, SolConstructor},
};
use anyhow::{Context, Result, ensure};
use lockstep_client::native::{
    Block,
    evm::{
        abi::{DevToken, TipJar},
        creation_code,
    },
};
use lockstep_devnet::Devnet;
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
    has(&story.run("alice", "revoke A:0").await?, json!({ "amount": "7", "feeKept": "0.001" }))?;
    story.holds("alice", "ALPHA", ["10000", "0"]).await?;
    has(&story.ends(4, "alice", "status A:0").await?, json!({ "verdict": "revoked" }))?;
    story.refuses(3, "already been returned", "alice", "revoke A:0").await
}

pub async fn a_failed_call_is_retried_or_its_funds_are_claimed(devnet: &Devnet, story: &Story) -> Result<()> {
    let (alice, bob) = (story.address("alice"), story.address("bob"));
    let constructor = TipJar::constructorCall::new((story.client.network.chains[1].proxy.context("no proxy")?,));
    let code = creation_code(include_str!("../../../contracts/artifacts/TipJar.bin"), &constructor);
    let jar = story.evm(1)?.create(code, &story.who("alice").evm).await?;
    // The jar reverts on a tip without a note, and the second jar has no code yet.
    let late_jar = Address::repeat_byte(0x11);
    let steps = format!(
        r#"step = [
            {{ do = "receive", token = "BETA", amount = "5", from = "{alice}" }},
            {{ do = "call", token = "BETA", amount = "2", to = "{late_jar}", fallback = "{alice}", text = "hi" }},
            {{ do = "call", token = "BETA", amount = "rest", to = "{jar}", fallback = "{alice}" }},
        ]"#
    );
    story.write("call.toml", &steps)?;
    story.refuses(2, "only the address", "bob", "bundle submit call.toml --yes").await?;
    let sent = story.ends(8, "alice", "bundle submit call.toml --yes").await?;
    has(&sent["claims"][0], json!({ "holder": alice.to_string(), "amount": "5" }))?;
    let [late, hopeless]: [String; 2] = serde_json::from_value(sent["retries"].clone())?;
    story.refuses(3, "no claim", "bob", "claim BETA").await?;
    story.refuses(3, "only it can collect", "bob", &format!("claim BETA --for {alice}")).await?;
    story.refuses(3, "CallFailed", "bob", &format!("retry {hopeless}")).await?;

    let code = devnet.anvil(1, "eth_getCode", json!([jar, "latest"])).await?;
    devnet.anvil(1, "anvil_setCode", json!([late_jar, code])).await?;
    story.run("bob", &format!("retry {late}")).await?;
    story.refuses(3, "retried or claimed", "bob", &format!("retry {late}")).await?;

    story.refuses(3, "can claim only 3 B:BETA", "alice", "claim BETA --amount 3.5").await?;
    has(&story.run("alice", "claim BETA --amount 1").await?, json!({ "amount": "1" }))?;
    story.refuses(3, "retried or claimed", "bob", &format!("retry {hopeless}")).await?;
    has(&story.run("alice", &format!("claim BETA --to {bob}")).await?, json!({ "amount": "2" }))?;
    story.holds("alice", "BETA", ["9996", "0"]).await?;
    story.holds("bob", "BETA", ["10002", "0"]).await
}

pub async fn anyone_pushes_a_claim_to_a_contract(devnet: &Devnet, story: &Story) -> Result<()> {
    let (bob, vault) = (story.address("bob"), Address::repeat_byte(0x22));
    // PUSH0 PUSH0 REVERT
    devnet.anvil(0, "anvil_setCode", json!([vault, "0x5f5ffd"])).await?;
    let steps = format!(
        r#"step = [
            {{ do = "receive", token = "A:coin", amount = "1", from = "{bob}" }},
            {{ do = "pay", token = "A:coin", amount = "rest", to = "{vault}" }},
        ]"#
    );
    story.write("pay.toml", &steps)?;
    let sent = story.ends(8, "bob", "bundle submit pay.toml --yes").await?;
    has(&sent["claims"][0], json!({ "amount": "1" }))?;
    has(&sent["payouts"][0], json!({ "paid": false }))?;
    let (status, push) =
        (format!("status {}", sent["id"].as_str().context("no id")?), format!("claim A:coin --for {vault}"));
    let told = String::from_utf8(story.output("bob", &status).await?.stdout)?;
    ensure!(told.lines().next().is_some_and(|x| x.starts_with("Not paid: 1 A:coin") && x.contains(&push)), "{told}");
    // STOP
    devnet.anvil(0, "anvil_setCode", json!([vault, "0x00"])).await?;
    // The older claim says nothing of this payout.
    has(&story.run("bob", "bundle submit pay.toml --yes").await?["payouts"][0], json!({ "paid": true }))?;
    has(&story.run("bob", &push).await?, json!({ "amount": "1", "to": vault.to_string() }))?;
    let held = devnet.anvil(0, "eth_getBalance", json!([vault, "latest"])).await?;
    ensure!(held == json!(U256::from(2 * 10u128.pow(18))), "the contract holds {held}");
    has(&story.run("bob", &status).await?, json!({ "claims": [] }))?;
    story.refuses(3, "has no claim", "bob", &push).await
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
