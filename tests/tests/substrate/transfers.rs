//! Transfers between EVM chains and a Substrate chain, on a whole devnet with real proofs.

use anyhow::{Context, Result, ensure};
use futures::future::try_join_all;
use lockstep_client::{Client, native::Block};
use lockstep_devnet::{
    Devnet, Options,
    accounts::{identity, ss58},
    demo::check_agreement,
};
use lockstep_primitives::{
    api::{BundleId, Verdict},
    bundle::{Amount, Step},
    leaf::{Asset, Price},
};
use lockstep_tests::{
    TestNet,
    operators::{LIMIT, as_user},
    succeed,
};
use serde_json::{Value, json};
use std::fs;

/// One whole token on each chain: two EVM chains, then the Substrate one.
const ALPHA: u128 = 10u128.pow(18);
const BETA: u128 = 10u128.pow(6);
const DELTA: u128 = 10u128.pow(10);
/// The whole tokens that each user starts with.
const START: u128 = 10_000;

#[tokio::test]
async fn funds_move_between_evm_and_substrate_and_each_chain_pins_its_own_part() -> Result<()> {
    let net = TestNet::up(Options { substrate: true, ..Options::default() }).await?;
    let (client, alpha, beta, delta) = (&net.client()?, net.token(0)?, net.token(1)?, net.token(2)?);
    let (alice, bob, provider) = (identity("alice"), identity("bob"), identity("provider"));

    let stock = [(alpha, ALPHA), (beta, BETA), (delta, DELTA)];
    let deposits = try_join_all(stock.map(|(asset, unit)| client.deposit(&provider, asset, 1_000 * unit))).await?;
    applied(&net, client, &deposits, &[]).await?;
    let offers = [
        (delta, 1_000 * DELTA, alpha, Price { give: 2 * DELTA, per: ALPHA }),
        (alpha, 1_000 * ALPHA, delta, Price { give: ALPHA, per: 4 * DELTA }),
        (beta, 1_000 * BETA, delta, Price { give: 3 * BETA, per: DELTA }),
    ];
    for (asset, limit, wants, price) in offers {
        applied(&net, client, &[client.offer(&provider, asset, limit, wants, price).await?], &[]).await?;
    }

    // One bundle over all three chains: 10 ALPHA buy 20 DELTA; Bob gets 5 of them, and 45 BETA for the rest.
    let trade = async |asset, min_output| {
        let (leaf, _) = client.leaf(&provider, asset).await?.context("the provider has no leaf")?;
        anyhow::Ok(Step::Trade { leaf, asset, min_output })
    };
    let pay = |asset: Asset, amount| anyhow::Ok(Step::Pay { to: client.account(&bob, asset)?.exit, asset, amount });
    let steps = vec![
        client.receive(&alice, alpha, 10 * ALPHA)?,
        trade(delta, 20 * DELTA).await?,
        pay(delta, Amount::Exact(5 * DELTA))?,
        trade(beta, 45 * BETA).await?,
        pay(beta, Amount::Rest)?,
    ];
    let everywhere = [client.run(steps, &alice).await?];

    let alice_on_evm = alice.evm.address().to_string();
    tokio::try_join!(
        run(&net, "alice", format!("transfer 100 A:ALPHA --receive C:DELTA --to {} --yes", ss58("carol"))),
        run(&net, "carol", format!("transfer 80 C:DELTA --receive A:ALPHA --to {alice_on_evm} --yes")),
        each_command_takes_ss58(&net),
        applied(&net, client, &everywhere, &[0, 1, 2]),
    )?;
    net.wait_for("the right root and even books everywhere", LIMIT, async || {
        check_agreement(client, &|_| ()).await.ok()
    })
    .await?;

    let expected = [
        ("alice", alpha, (START - 10 - 100 + 20) * ALPHA),
        ("carol", delta, (START + 200 - 80) * DELTA),
        ("bob", delta, (START + 5 - 17) * DELTA),
        ("bob", beta, (START + 45) * BETA),
    ];
    for (name, asset, balance) in expected {
        let address = client.account(&identity(name), asset)?.exit;
        let funds = client.chain(asset.chain)?.funds(asset.token, address, Block::Final).await?;
        assert_eq!(funds.balance, balance, "{name}'s {}", funds.symbol);
    }
    net.finish()
}

/// Waits until bundles are applied, and final on these chains.
async fn applied(devnet: &Devnet, client: &Client, bundles: &[BundleId], chains: &[u8]) -> Result<()> {
    for &id in bundles {
        let verdict =
            devnet.supervise("a bundle", LIMIT, async { Ok(client.follow(id, chains, |_| ()).await?) }).await?;
        ensure!(matches!(verdict, Verdict::Applied(_)), "{id:?} ended as {verdict:?}");
    }
    Ok(())
}

/// Runs a wallet command, which returns once its payouts are final, and gives its JSON.
async fn run(devnet: &Devnet, user: &str, line: String) -> Result<Value> {
    let mut command = as_user(devnet, user, &line.split(' ').chain(["--json"]).collect::<Vec<_>>())?;
    let output = async { tokio::task::spawn_blocking(move || succeed(&mut command)).await? };
    Ok(serde_json::from_str(&devnet.supervise(&line, LIMIT, output).await?)?)
}

/// The other commands that take an address. Bob gives the newcomer 17 DELTA through them.
async fn each_command_takes_ss58(devnet: &Devnet) -> Result<()> {
    let (bob, to, owner) = (ss58("bob"), ss58("newcomer"), identity("newcomer").owner());
    let file = devnet.directory.join("calls.toml");
    let receive = format!(r#"{{ do = "receive", token = "C:DELTA", amount = "11", from = "{bob}" }}"#);
    let pay = format!(r#"{{ do = "pay", token = "C:DELTA", amount = "1", to = "{to}" }}"#);
    // No account but the tip jar takes calls, so the rest becomes Bob's claim.
    let call = format!(r#"{{ do = "call", token = "C:DELTA", amount = "rest", to = "{to}", fallback = "{bob}" }}"#);
    fs::write(&file, format!("step = [{receive}, {pay}, {call}]"))?;

    run(devnet, "bob", "deposit 6 C:DELTA".into()).await?;
    let submitted = run(devnet, "bob", format!("bundle submit {} --yes", file.display())).await?;
    assert_eq!((&submitted["payouts"][0]["to"], &submitted["claims"][0]["holder"]), (&json!(to), &json!(bob)));
    assert_eq!(run(devnet, "bob", format!("claim C:DELTA --to {to}")).await?["amount"], "10");
    run(devnet, "bob", format!("transfer 2 C:DELTA --to {to} --owner {owner} --yes")).await?;
    let withdrawn = run(devnet, "bob", format!("withdraw 4 C:DELTA --to {to} --yes")).await?;
    let status = run(devnet, "bob", format!("status {}", withdrawn["id"].as_str().context("no id")?)).await?;
    assert_eq!(status["payouts"][0]["to"], json!(to));
    let balance = &run(devnet, "newcomer", "balance C:DELTA".into()).await?["tokens"][0];
    assert_eq!((&balance["wallet"], &balance["deposited"]), (&json!("15"), &json!("2")));

    let mistake = run(devnet, "bob", format!("withdraw 1 C:DELTA --to {} --yes", identity("bob").evm.address())).await;
    assert!(mistake.unwrap_err().root_cause().to_string().contains("is not an SS58 address"));
    Ok(())
}
