//! A devnet whose native chains are ethrex's, and not anvil's: A under today's rules, and B under the next fork's.
//! Every transaction goes through ethrex's pool and builder, and every read through its RPC methods.

use alloy::{
    primitives::{Address, B256, U256, keccak256},
    rpc::types::Filter,
    sol_types::{SolCall, SolConstructor, SolEvent},
};
use anyhow::{Context, Result, ensure};
use futures::future::try_join_all;
use lockstep_client::{
    Client,
    native::{
        Block,
        evm::{
            abi::{Proxy, TipJar},
            creation_code,
        },
    },
};
use lockstep_devnet::{
    Devnet, Options,
    accounts::{self, identity},
    demo::check_agreement,
    tools,
};
use lockstep_primitives::{
    bundle::{Amount, Step},
    leaf::{self, Asset, Chain, Price},
    timing,
};
use lockstep_tests::{
    TestNet,
    operators::{LIMIT, apply, as_user},
    succeed,
};
use serde_json::json;
use std::{fs, process::Stdio};
use tokio::{
    io::{AsyncBufReadExt, BufReader},
    process::{Child, Command},
};

/// Each chain's fork, and its blocks' gas limit. Under Amsterdam a deployment does not fit today's blocks.
const FORKS: [(&str, u64); 2] = [("osaka", 60_000_000), ("amsterdam", 150_000_000)];
const CHAINS: [Chain; 2] = [0, 1];

#[tokio::test(flavor = "multi_thread")]
async fn funds_move_in_across_and_out_under_both_sets_of_rules() -> Result<()> {
    let options = Options::default();
    let mut nodes = Vec::new();
    for (chain_id, (fork, gas_limit)) in (71_337..).zip(FORKS) {
        nodes.push(ethrex(fork, gas_limit, chain_id, options.voters).await?);
    }
    let running = nodes.iter().map(|(_, url)| url.clone()).collect();
    let mut net = TestNet::up(Options { running, ..options }).await?;
    let client = net.client()?;
    for chain in CHAINS {
        tell(chain, "deployment", deployment_gas(&net, chain).await?);
    }

    a_deployment_that_fits_no_block_is_refused(&net).await?;
    transfers_go_both_ways(&net, &client).await?;
    for chain in CHAINS {
        new_accounts_are_paid(&net, &client, chain).await?;
        a_call_writes_new_storage(&net, &client, chain).await?;
    }
    check_agreement(&client, &|line| println!("{line}")).await?;
    println!("{}", succeed(&mut as_user(&net, "voter-1", &["doctor"])?)?);

    (1..=net.options.voters).try_for_each(|number| net.processes.kill(&accounts::voter(number)))?;
    net.processes.kill("collator")?;
    for chain in CHAINS {
        a_frozen_proxy_pays_out(&net, &client, chain).await?;
    }
    net.finish()
}

/// Starts a chain on which the devnet's accounts have coin, and gives its URL.
async fn ethrex(fork: &str, gas_limit: u64, chain_id: u64, voters: u8) -> Result<(Child, String)> {
    let program = tools::find("LOCKSTEP_REAL_CHAIN", &["lockstep-real-chain"]).context("run `make real-chain-test`")?;
    let mut command = Command::new(program);
    command.args(["--fork", fork, "--gas-limit", &gas_limit.to_string(), "--chain-id", &chain_id.to_string()]);
    for name in accounts::names(voters) {
        command.arg("--fund").arg(identity(&name).evm.address().to_string());
    }
    let mut child = command.stdout(Stdio::piped()).kill_on_drop(true).spawn()?;
    let url = BufReader::new(child.stdout.take().context("no output")?).lines().next_line().await?;
    Ok((child, url.context("ethrex did not start")?))
}

async fn a_deployment_that_fits_no_block_is_refused(net: &Devnet) -> Result<()> {
    for (fork, fits) in [("osaka", true), ("amsterdam", false)] {
        let ((_node, url), path) = (ethrex(fork, 45_000_000, 1337, 0).await?, net.directory.join("deploy.toml"));
        let settings = "revoke_delay_blocks = 30\nfreeze_delay = '14d'\nmin_fee = '0.001'\ndevnet = true";
        let chain = format!("name = 'C'\nindex = 2\nchain_id = 1337\nrpc = ['{url}']\nnetwork = 'network.json'");
        fs::write(&path, format!("{chain}\n{settings}"))?;
        let output = as_user(net, "deployer", &["deploy"])?.arg(path).output()?;
        let said = String::from_utf8_lossy(&output.stderr);
        let refused = said.contains("has blocks of 45000000 gas, and the deployment needs about");
        ensure!((output.status.success(), refused) == (fits, !fits), "under {fork}, `deploy` said: {said}");
    }
    Ok(())
}

async fn transfers_go_both_ways(net: &Devnet, client: &Client) -> Result<()> {
    let (alice, bob, provider) = (identity("alice"), identity("bob"), identity("provider"));
    let tokens = [net.token(0)?, net.token(1)?];
    for (who, assets) in [(&provider, tokens), (&alice, CHAINS.map(coin))] {
        let deposit = async |asset| apply(net, client, client.deposit(who, asset, 1_000_000).await?).await;
        try_join_all(assets.map(deposit)).await?;
    }
    for [sent, wanted] in [tokens, [tokens[1], tokens[0]]] {
        apply(net, client, client.offer(&provider, wanted, 1_000, sent, Price { give: 2, per: 1 }).await?).await?;
        let (leaf, _) = client.leaf(&provider, wanted).await?.context("the provider has no leaf")?;
        let to = client.account(&bob, wanted)?.exit;
        let before = balance(client, wanted, to).await?;
        let steps = vec![
            client.receive(&alice, sent, 100)?,
            Step::Trade { leaf, asset: wanted, min_output: 200 },
            Step::Pay { to, asset: wanted, amount: Amount::Rest },
        ];
        apply(net, client, client.run(steps, &alice).await?).await?;
        ensure!(balance(client, wanted, to).await? == before + 200, "Bob was not paid on chain {}", wanted.chain);
    }
    Ok(())
}

/// Row 35. The first token payout under dearer storage also has the proxy measure it, so there are two.
async fn new_accounts_are_paid(net: &Devnet, client: &Client, chain: Chain) -> Result<()> {
    let (alice, provider, token) = (identity("alice"), identity("provider"), net.token(chain)?);
    let put = Step::Put { to: client.account(&identity("bob"), token)?, amount: Amount::Rest };
    apply(net, client, client.run(vec![client.take(&provider, token, 1).await?, put], &provider).await?).await?;
    tell(chain, "a lone batch, with no payout", batch_gas(net, client, chain).await?);

    for (what, who, asset) in [
        ("a batch that pays coin to a new account", &alice, coin(chain)),
        ("a batch that pays a token to a new holder", &provider, token),
        ("a second such batch", &provider, token),
    ] {
        let to = leaf::Address::evm(Address::from_word(keccak256(what)).into());
        let pay = Step::Pay { to, asset, amount: Amount::Rest };
        apply(net, client, client.run(vec![client.take(who, asset, 7).await?, pay], who).await?).await?;
        let funds = client.chain(chain)?.funds(asset.token, to, Block::Latest).await?;
        ensure!((funds.balance, funds.claimable) == (7, 0), "on chain {chain}, {what} left {funds:?}");
        tell(chain, what, batch_gas(net, client, chain).await?);
    }
    Ok(())
}

async fn a_call_writes_new_storage(net: &Devnet, client: &Client, chain: Chain) -> Result<()> {
    let (alice, token, evm) = (identity("alice"), net.token(chain)?, net.evm(chain)?);
    let constructor = TipJar::constructorCall::new((proxy(net, chain)?,));
    let jar = evm.create(creation_code(include_str!("../../contracts/artifacts/TipJar.bin"), &constructor), &alice.evm);
    let (jar, own, path) = (jar.await?, alice.evm.address(), net.directory.join("tip.toml"));
    let name = net.network.token(token)?.name;
    let steps = format!(
        r#"step = [
            {{ do = "receive", token = "{name}", amount = "5", from = "{own}" }},
            {{ do = "call", token = "{name}", amount = "rest", to = "{jar}", fallback = "{own}", text = "hi" }},
        ]"#
    );
    fs::write(&path, steps)?;
    succeed(as_user(net, "alice", &["bundle", "submit", "--yes"])?.arg(path))?;
    let tips = TipJar::tipsCall::new((chain, own.into_word(), token.token.into()));
    let tipped = evm.call(jar, tips, Default::default()).await?;
    ensure!(tipped == U256::from(client.token(token).await?.parse("5")?), "the jar on chain {chain} has {tipped}");
    tell(chain, "a batch with a deposit and a call", batch_gas(net, client, chain).await?);
    Ok(())
}

/// With the aggregator and the voters gone, and from a node that keeps 128 states.
async fn a_frozen_proxy_pays_out(net: &Devnet, client: &Client, chain: Chain) -> Result<()> {
    let (token, name) = (net.token(chain)?, &net.network.chain(chain)?.name);
    let (own, proxy) = (client.account(&identity("provider"), token)?.exit, client.chain(chain)?);
    let run = |verb| succeed(&mut as_user(net, "provider", &[verb, "--chain", name])?);
    let before = balance(client, token, own).await?;
    run("force-exit")?;
    let delay = net.options.proxy.freeze_delay;
    for wait in [delay, timing::notice_period(delay)] {
        let due = proxy.status(Block::Latest).await?.now + wait;
        net.anvil(chain, "evm_increaseTime", json!([wait + 1])).await?;
        net.wait_for("time to pass", LIMIT, async || proxy.status(Block::Latest).await.ok().filter(|x| x.now > due))
            .await?;
        run("freeze")?;
    }
    run("exit")?;
    // The provider bought 100, sold 200, gave Bob 1, and paid 7 twice.
    let paid = balance(client, token, own).await? - before;
    ensure!(paid == 1_000_000 + 100 - 200 - 1 - 14, "the exit on chain {name} paid {paid}");
    Ok(())
}

fn tell(chain: Chain, what: &str, gas: u64) {
    println!("gas  {:<10}{gas:>10}  {what}", FORKS[usize::from(chain)].0);
}

fn coin(chain: Chain) -> Asset {
    Asset { chain, token: [0; 20] }
}

fn proxy(net: &Devnet, chain: Chain) -> Result<Address> {
    net.network.chain(chain)?.proxy.context("the chain has no proxy")
}

async fn balance(client: &Client, asset: Asset, of: leaf::Address) -> Result<u128> {
    Ok(client.chain(asset.chain)?.funds(asset.token, of, Block::Latest).await?.balance)
}

async fn deployment_gas(net: &Devnet, chain: Chain) -> Result<u64> {
    let (evm, proxy) = (net.evm(chain)?, proxy(net, chain)?);
    for block in 1..=evm.header(Block::Latest).await?.number {
        let receipts = evm.read(|endpoint| async move { endpoint.receipts_in(block).await }).await?;
        if let Some(receipt) = receipts.iter().find(|receipt| receipt.contract_address == Some(proxy)) {
            return Ok(receipt.gas_used);
        }
    }
    anyhow::bail!("no receipt shows the deployment")
}

/// The gas of the transaction that settled the proxy's last batch.
async fn batch_gas(net: &Devnet, client: &Client, chain: Chain) -> Result<u64> {
    let (evm, number) = (net.evm(chain)?, client.chain(chain)?.status(Block::Latest).await?.number);
    let filter = Filter::new().address(proxy(net, chain)?).event_signature(Proxy::Finalized::SIGNATURE_HASH);
    let filter = &filter.topic1(U256::from(number)).from_block(0);
    let logs = evm.read(|endpoint| async move { endpoint.logs(filter).await }).await?;
    let hash: B256 = logs.first().and_then(|log| log.transaction_hash).context("no log shows the batch")?;
    let receipt = evm.read(|endpoint| async move { endpoint.receipt(hash).await }).await?;
    Ok(receipt.context("the batch has no receipt")?.gas_used)
}
