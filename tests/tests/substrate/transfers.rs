//! Transfers between EVM chains and a Substrate chain, on a whole devnet with real proofs.

use anyhow::{Context, Result, ensure};
use futures::future::try_join_all;
use lockstep_client::{Client, Identity, native::Block, wallet::address};
use lockstep_devnet::{
    Devnet, Options,
    accounts::{identity, ss58},
    demo::check_agreement,
};
use lockstep_primitives::{
    api::{BundleId, Verdict},
    bundle::{Amount, Step},
    leaf::{Address, Asset, Price},
    machine::Reason,
    word::keccak,
};
use lockstep_tests::{
    TestNet,
    operators::{LIMIT, as_user},
    until_it_says,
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
        mistakes_lose_nothing(&net, client, &provider),
        crate::nodes::a_wrong_node_misleads_nobody(&net, 2),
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
    ends(0, devnet, user, line).await
}

/// The same, for a command that must end with this exit code.
async fn ends(code: i32, devnet: &Devnet, user: &str, line: String) -> Result<Value> {
    let command = as_user(devnet, user, &line.split(' ').chain(["--json"]).collect::<Vec<_>>())?;
    let output = async { Ok(tokio::process::Command::from(command).kill_on_drop(true).output().await?) };
    let output = devnet.supervise(&line, LIMIT, output).await?;
    ensure!(
        output.status.code() == Some(code),
        "`{line}`: {}\n{}",
        output.status,
        String::from_utf8_lossy(&output.stderr)
    );
    Ok(serde_json::from_slice(&output.stdout)?)
}

/// What follows these words in the error of a command that must fail.
async fn refusal(code: i32, words: &str, devnet: &Devnet, user: &str, line: String) -> Result<String> {
    let reply = ends(code, devnet, user, line).await?;
    Ok(reply["error"].as_str().and_then(|error| error.split_once(words)).with_context(|| reply.to_string())?.1.into())
}

/// The provider makes them, since no balance of its own is checked afterwards.
async fn mistakes_lose_nothing(devnet: &Devnet, client: &Client, provider: &Identity) -> Result<()> {
    let (alpha, delta) = (devnet.token(0)?, devnet.token(2)?);
    let pay = |to: &str| format!("withdraw 1 C:DELTA --to {to}");
    // One account with Kusama's prefix, and with this chain's.
    let [kusama, own] =
        ["HNZata7iMYWmk5RvZRTiAsSDhV8366zq2YGb3tLH5Upf74F", "5GrwvaEF5zXb26Fz9rcQpDWS57CtERHpNehXCPcNoHGKutQY"];
    refusal(2, "prefix 2, and this chain's is 42", devnet, "provider", pay(kusama)).await?;
    ends(7, devnet, "provider", pay(own)).await?;
    let file = devnet.directory.join("kusama.toml");
    fs::write(&file, format!("step = [{{ do = 'receive', token = 'C:DELTA', amount = '1', from = '{kusama}' }}]"))?;
    refusal(2, "prefix 2", devnet, "provider", format!("bundle check {}", file.display())).await?;
    let (kind, padded) = (client.network.kind(delta)?, Address::evm(provider.evm.address().into()));
    let custody = Address(keccak(&[b"lockstep/1/custody", b"ls/proxy", &delta.token]));
    for (to, cause) in [(custody, "the proxy pallet"), (padded, "padded with zeros")] {
        refusal(3, cause, devnet, "provider", pay(&address::format(to, kind))).await?;
    }
    refusal(3, "or at most 8999.99999999 C:DELTA", devnet, "provider", "deposit 8999.9999999999 C:DELTA".into())
        .await?;

    // An app sends what the wallet has just refused.
    let (leaf, _) = client.leaf(provider, delta).await?.context("the provider has no leaf")?;
    let steps = vec![
        client.receive(provider, alpha, ALPHA)?,
        Step::Trade { leaf, asset: delta, min_output: 0 },
        Step::Pay { to: padded, asset: delta, amount: Amount::Rest },
    ];
    let warned = client.cautions(&client.bundle(steps.clone()).await?).await?;
    ensure!(matches!(&warned[..], [only] if only.contains("may have no account there")), "{warned:?}");
    let careless = client.run(steps, provider).await?;

    let most = refusal(3, "it can send at most ", devnet, "provider", "deposit 10000 C:coin".into()).await?;
    let deposit = format!("deposit {most} --yes");
    let command = as_user(devnet, "provider", &deposit.split(' ').collect::<Vec<_>>())?;
    let (mut first, id) = until_it_says(command, "Sent as ").await?;
    first.kill().await?;
    assert_eq!(ends(7, devnet, "provider", deposit).await?["earlier"]["id"], id);
    assert_eq!(run(devnet, "provider", format!("status {id} --follow")).await?["verdict"], "applied");
    assert_eq!(client.follow_payouts(careless, |_| ()).await?, Verdict::Refunded(Reason::BadAddress.at(2)));
    Ok(())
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
    let submitted = ends(8, devnet, "bob", format!("bundle submit {} --yes", file.display())).await?;
    assert_eq!((&submitted["payouts"][0]["to"], &submitted["claims"][0]["holder"]), (&json!(to), &json!(bob)));
    assert_eq!([0, 1].map(|index| submitted["payouts"][index]["paid"].as_bool()), [Some(true), Some(false)]);
    assert_eq!(run(devnet, "bob", format!("claim C:DELTA --to {to}")).await?["amount"], "10");
    run(devnet, "bob", format!("transfer 2 C:DELTA --to {to} --owner {owner} --yes")).await?;
    let withdrawn = run(devnet, "bob", format!("withdraw 4 C:DELTA --to {to} --yes")).await?;
    let status = run(devnet, "bob", format!("status {}", withdrawn["id"].as_str().context("no id")?)).await?;
    assert_eq!(status["payouts"][0]["to"], json!(to));
    let balance = &run(devnet, "newcomer", "balance C:DELTA".into()).await?["tokens"][0];
    assert_eq!((&balance["wallet"], &balance["deposited"]), (&json!("15"), &json!("2")));

    let mistake = format!("withdraw 1 C:DELTA --to {} --yes", identity("bob").evm.address());
    refusal(2, "is not an SS58 address", devnet, "bob", mistake).await.map(drop)
}
