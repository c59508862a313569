//! Mistakes that have cost the users of other bridges their money.

use crate::story::{Story, has, succeed};
use alloy::{
    eips::BlockId,
    primitives::{
        Address, B256, U256,
        aliases::{U24, U40},
    },
    sol_types::SolCall,
};
use anyhow::{Context, Result, ensure};
use lockstep_client::native::{Block, evm::abi::Proxy};
use lockstep_devnet::Devnet;
use serde_json::json;

const COIN: u128 = 10u128.pow(18);

pub async fn funds_go_to_no_address_that_cannot_own_them(devnet: &Devnet, story: &Story) -> Result<()> {
    let (chains, alice, owner) = (&story.client.network.chains, story.address("alice"), story.who("alice").owner());
    let (proxy, beta) = (chains[1].proxy.context("no proxy")?, chains[1].tokens["BETA"]);
    let executor = story.evm(1)?.call(proxy, Proxy::executorCall {}, BlockId::latest()).await?;
    let call = json!({ "to": proxy, "data": alloy::hex::encode_prefixed(Proxy::configCall::SELECTOR) });
    let trace = devnet.anvil(1, "debug_traceCall", json!([call, "latest", { "tracer": "callTracer" }])).await?;
    let desk: Address = serde_json::from_value(trace["calls"][0]["to"].clone())?;
    // The devnet's own BETA is not in this story's network file.
    let unlisted = devnet.network.chains[1].tokens["BETA"];
    let write = |step: String| {
        let receive = format!("{{ do = 'receive', token = 'BETA', amount = '1', from = '{alice}' }}");
        story.write("lost.toml", &format!("step = [{receive}, {{ token = 'BETA', amount = 'rest', {step} }}]"))
    };
    let lost = [
        (beta, "token contract B:BETA"),
        (chains[0].tokens["ALPHA"], "the token contract"),
        (unlisted, "a token's contract"),
        (proxy, "a proxy itself"),
        (executor, "executor"),
        (desk, "its desk"),
        (Address::with_last_byte(4), "precompile"),
    ];
    for (address, cause) in lost {
        write(format!("do = 'pay', to = '{address}'"))?;
        story.refuses(3, cause, "alice", "bundle submit lost.toml --yes --force").await?;
    }
    write(format!("do = 'call', to = '{alice}', fallback = '{unlisted}'"))?;
    story.refuses(3, "are lost", "alice", "bundle check lost.toml").await?;
    let credit = format!("transfer 1 BETA --from wallet --to {unlisted} --owner {owner} --yes");
    for command in
        [credit, format!("transfer 1 BETA --receive BETA --to {beta} --yes"), format!("claim BETA --to {beta}")]
    {
        story.refuses(3, "are lost", "alice", &command).await?;
    }
    // Wallets that take any call in silence, revert, throw, and answer it with a word.
    let wallet = Address::repeat_byte(0x33);
    write(format!("do = 'pay', to = '{wallet}'"))?;
    for code in ["0x00", "0x5f5ffd", "0xfe", "0x60205ff3"] {
        devnet.anvil(1, "anvil_setCode", json!([wallet, code])).await?;
        story.run("alice", "bundle check lost.toml").await.context(code)?;
    }
    story.refuses(3, "--max-gas-price", "alice", "deposit 1 BETA --max-gas-price 0.000000001").await?;
    story.holds("alice", "BETA", ["10000", "0"]).await
}

/// An app that uses no wallet of ours sends ten coins with a transfer of one, to nobody.
pub async fn an_apps_excess_and_its_payment_to_nobody_come_back(story: &Story) -> Result<()> {
    let (chain, who) = (story.evm(0)?, story.who("alice"));
    let proxy = story.client.network.chains[0].proxy.context("no proxy")?;
    let held = async || {
        let address = who.address(story.client.network.chains[0].kind()?);
        anyhow::Ok(story.client.chain(0)?.funds([0; 20], address, Block::Latest).await?.balance)
    };
    let (before, coin) = (held().await?, Address::ZERO);
    let deposit = Proxy::depositCall::new((coin, COIN, U256::from_be_bytes(who.owner().to_bytes())));
    let transfer = Proxy::transferCall::new((coin, COIN, U24::from(1 << 20), coin, 0, B256::ZERO, U40::MAX));
    let mut ids = Vec::new();
    for input in [deposit.abi_encode(), transfer.abi_encode()] {
        let receipt = chain.send(proxy.into(), input, U256::from(10 * COIN), &who.evm).await?;
        let invoked = receipt.logs().iter().find_map(|log| log.log_decode::<Proxy::Invoked>().ok());
        ids.push(invoked.context("no invocation")?.inner.index);
    }
    story.run("alice", &format!("status A:{} --follow", ids[0])).await?;
    story.refuses(4, "step 3: the address cannot own funds", "alice", &format!("status A:{} --follow", ids[1])).await?;
    let (spent, leaf) = (before - held().await?, story.run("alice", "balance A:coin").await?);
    ensure!((COIN..2 * COIN).contains(&spent), "it spent {spent}");
    has(&leaf["tokens"][0], json!({ "deposited": "1", "claimable": "0" }))
}

pub async fn the_most_that_a_refusal_names_goes_through(story: &Story) -> Result<()> {
    story.refuses(3, "at most 99.9", "provider", "deposit 101 A:coin").await?;
    let refusal = story.ends(3, "provider", "deposit 100 A:coin").await?;
    let most = refusal["error"].as_str().and_then(|error| error.split_once("at most 99.9")).context("no amount")?.1;
    has(&story.run("provider", &format!("deposit 99.9{most}")).await?, json!({ "verdict": "applied" }))
}

/// The key is one that `cast` has just made, and has no LOCK.
pub async fn a_new_ethereum_key_gets_its_deposit_back(devnet: &Devnet, story: &Story) -> Result<()> {
    let password = std::fs::read_to_string(story.directory.join("keys/password"))?;
    succeed(story.program("cast")?.args(["wallet", "new", "keys", "cast.json", "--unsafe-password", &password]))
        .await?;
    let address = story.run("cast", "key show").await?["address"].take();
    devnet.anvil(1, "anvil_setBalance", json!([address, U256::from(3 * COIN)])).await?;
    story.run("cast", "deposit 2 B:coin").await?;
    story.refuses(3, "is above --max-fee", "cast", "withdraw 1 B:coin --max-fee 1units").await?;
    story.refuses(3, "this key has 0 A:coin", "cast", "withdraw 1 B:coin --via A").await?;

    let sent = story.run("cast", "withdraw 1.5 B:coin --no-wait").await?;
    has(&sent["fee"], json!({ "token": "B:coin" }))?;
    let done = story.run("cast", &format!("status {} --follow", sent["id"].as_str().context("no id")?)).await?;
    has(&done["payouts"][0], json!({ "to": address, "amount": "1.5", "paid": true }))?;
    let balance = story.run("cast", "balance B:coin").await?;
    ensure!(balance["tokens"][0]["wallet"].as_str().is_some_and(|x| x.starts_with("2.4")), "{balance}");
    has(&balance["tokens"][0], json!({ "deposited": "0.5" }))?;
    has(&balance, json!({ "feeBalance": "0" }))
}
