//! What an operator sees of one devnet: the explorer in a browser, the doctor, and the metrics behind the alerts.

use alloy::{
    eips::BlockId,
    primitives::{Address, B256, Bytes, U256},
    sol_types::{SolCall, SolConstructor},
    transports::http::reqwest,
};
use anyhow::{Context, Result, ensure};
use axum::{Router, routing::post};
use lockstep_client::{
    Client, NativeChain, Network,
    native::{
        Action, Block, Sender, Status,
        evm::{
            Start,
            abi::{DevToken, Proxy, uint},
            creation_code,
        },
    },
    worker::Worker,
};
use lockstep_devnet::{
    Devnet, Options,
    accounts::{self, COUNCIL, identity},
    free_port, processes,
};
use lockstep_primitives::{
    api::{BundleId, Overview},
    bundle::{Amount, Step},
    leaf::{Asset, POSITION_BITS, Price},
};
use lockstep_prover::Keys;
use lockstep_tests::{
    TestNet, lockstep,
    operators::{LIMIT, as_user, pass},
    succeed,
};
use serde_json::{Value, json};
use std::{fs, path::PathBuf, process::Command};
use tokio::net::TcpListener;

const MARKUP: &str = "<img src=x onerror=alert(1)>";
const ALPHA: u128 = 10u128.pow(18);
const BETA: u128 = 10u128.pow(6);

#[tokio::test(flavor = "multi_thread")]
async fn the_explorer_the_doctor_and_the_alerts_tell_the_truth() -> Result<()> {
    let mut net = TestNet::up(Options::default()).await?;
    let client = net.client()?;
    the_page_follows_bundles(&net, &client).await?;
    the_page_shows_hostile_tokens_as_they_are(&net, &client).await?;
    every_metric_in_the_alert_rules_is_served(&net, &client).await?;
    the_doctor_passes_a_good_setup(&net, &client).await?;
    the_doctor_finds_bad_endpoints(&mut net).await?;
    the_doctor_finds_wrong_proxies(&net, &client).await?;
    the_doctor_and_the_wallet_know_version_1(&net, &client).await?;
    the_doctor_finds_what_a_voter_lacks(&net).await?;
    leaves_from_before_a_proxy_of_version_1_keep_it_out_and_fail_the_audit(&net, &client).await?;
    a_proxy_starts_from_what_answers_but_not_over_leaves(&net, &client).await?;
    a_freeze_gives_notice_first(&mut net, &client).await?;
    the_page_outlives_a_chain_and_the_aggregator(&mut net, &client).await?;
    a_user_leaves_when_only_her_chain_is_left(&mut net, &client).await?;
    net.finish()
}

#[tokio::test(flavor = "multi_thread")]
async fn no_proxy_is_deployed_for_keys_of_format_1() -> Result<()> {
    let genesis = json!({ "stateSimulation": { "format": 1 } });
    let net = TestNet::up(Options { evm_chains: 1, voters: 1, genesis, ..Options::default() }).await?;
    refuses(&mut deploy(&net, 2, |_| ())?, 2, "keys are of format 1")?;
    refuses(&mut deploy(&net, 0, |_| ())?, 2, "already has another proxy at index 0")?;
    net.finish()
}

/// Has Carol deploy a proxy for an index, on chain A, with this change to the network file.
fn deploy(net: &Devnet, index: u8, change: impl FnOnce(&mut Network)) -> Result<Command> {
    let (host, path) = (&net.network.chains[0], net.directory.join("deploy.toml"));
    let (id, rpc, network) = (host.chain_id.context("no chain id")?, &host.rpc, changed(net, change)?);
    let settings = "revoke_delay_blocks = 30\nfreeze_delay = '14d'\nmin_fee = '0.001'\ndevnet = true";
    fs::write(
        &path,
        format!("name = 'N'\nindex = {index}\nchain_id = {id}\nrpc = {rpc:?}\nnetwork = {network:?}\n{settings}"),
    )?;
    as_user(net, "carol", &["deploy", "--json", &path.to_string_lossy()])
}

async fn a_proxy_starts_from_what_answers_but_not_over_leaves(net: &Devnet, client: &Client) -> Result<()> {
    refuses(&mut deploy(net, 1, |_| ())?, 2, "already has leaves at index 1")?;
    let overview = await_quiet(net, client).await?;
    let idle = client.chain(1)?.status(Block::Final).await?;
    ensure!(idle.number < overview.sealed, "chain B is not idle");
    // Without chain A the start is chain B's, and without either it is the aggregator's.
    for (left_out, number) in [(1, idle.number), (2, overview.sealed)] {
        let told =
            succeed(&mut deploy(net, 2 + left_out, |network| drop(network.chains.drain(..usize::from(left_out))))?)?;
        let entry = serde_json::from_value(serde_json::from_str::<Value>(&told)?["chain"].take())?;
        let status = lockstep_client::native::connect(&entry, Sender::Shared)?.status(Block::Latest).await?;
        ensure!((status.number, status.voter_root) == (number, idle.voter_root), "it starts at {status:?}");
    }
    Ok(())
}

/// The network file still names chain B and the aggregator, which are dead.
async fn a_user_leaves_when_only_her_chain_is_left(net: &mut Devnet, client: &Client) -> Result<()> {
    (1..=net.options.voters).try_for_each(|voter| net.processes.kill(&accounts::voter(voter)))?;
    let (proxy, alpha) = (client.chain(0)?, net.token(0)?);
    let own = client.account(&identity("alice"), alpha)?.exit;
    let held = async || proxy.funds(alpha.token, own, Block::Latest).await.map(|funds| funds.balance);
    let (before, delay) = (held().await?, proxy.status(Block::Latest).await?.settings.freeze_delay);
    let run = |verb| succeed(&mut as_user(net, "alice", &[verb, "--chain", "A"])?);
    run("force-exit")?;
    for seconds in [delay + 1, delay / 4 + 1] {
        skip(net, 0, seconds).await?;
        run("freeze")?;
    }
    run("exit")?;
    assert_eq!(held().await? - before, ALPHA);

    await_final(net, 0).await?;
    let audit = || as_user(net, "alice", &["audit"]);
    succeed(audit()?.args(["--chain", "A"]))?;
    let reversed = changed(net, |network| network.chains.reverse())?;
    let output = audit()?.env("LOCKSTEP_NETWORK", reversed).output()?;
    let told = String::from_utf8(output.stdout)?;
    ensure!(
        output.status.code() == Some(5) && told.contains("chain B: FAILED") && told.contains("chain A: its"),
        "{told}"
    );
    Ok(())
}

async fn skip(net: &Devnet, chain: u8, seconds: u64) -> Result<()> {
    net.anvil(chain, "evm_increaseTime", json!([seconds])).await?;
    net.anvil(chain, "evm_mine", json!([])).await.map(drop)
}

/// Has a browser make these visits: see `explorer/test/visit.js`.
fn browse(net: &Devnet, visits: Value) -> Result<()> {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/../explorer/test/visit.js");
    succeed(Command::new("node").args([script, &net.explorer_url()?, &visits.to_string()])).map(drop)
}

/// Has Alice invoke a bundle on chain A, and returns the transaction's hash.
async fn invoke(client: &Client, steps: Vec<Step>) -> Result<B256> {
    let bundle = client.bundle(steps).await?.sign(client.network.deployment, &[]);
    let fee = client.fee_for(&bundle.bundle).await?;
    Ok(client
        .chain(0)?
        .send(Action::InvokePaying { bundle, lock: false, fee }, &identity("alice"))
        .await?
        .transaction
        .into())
}

async fn the_page_follows_bundles(net: &Devnet, client: &Client) -> Result<()> {
    let (alpha, beta, provider, alice) = (net.token(0)?, net.token(1)?, identity("provider"), identity("alice"));
    client.deposit(&provider, beta, 1_000 * BETA).await?;
    let (leaf, _) = net.wait_for("the deposit", LIMIT, async || client.leaf(&provider, beta).await.ok()?).await?;
    let offer = client.offer(&provider, beta, 500 * BETA, alpha, Price { give: 2 * BETA, per: ALPHA }).await?;
    let pay = Step::Pay { to: client.account(&identity("bob"), beta)?.exit, asset: beta, amount: Amount::Rest };
    let trade = Step::Trade { leaf, asset: beta, min_output: 1 };
    let transfer =
        |amount| client.receive(&alice, alpha, amount).map(|receive| vec![receive, trade.clone(), pay.clone()]);
    let (paid, refunded) =
        (invoke(client, transfer(100 * ALPHA)?).await?, invoke(client, transfer(400 * ALPHA)?).await?);
    let plain = net.evm(0)?.send(Address::repeat_byte(1).into(), vec![], U256::ONE, &alice.evm).await?.transaction_hash;
    let BundleId::Signed(digest) = offer else { unreachable!("an offer goes straight to the aggregator") };

    net.wait_for("the refund", LIMIT, async || client.aggregator.status(BundleId::Invoked(0, 1)).await.ok()?).await?;
    let root = client.aggregator.overview().await?.root;

    let journey = async || {
        let text =
            reqwest::get(format!("{}api/bundle/{paid}", net.explorer_url().ok()?)).await.ok()?.text().await.ok()?;
        let stages = serde_json::from_str::<Value>(&text).ok()?["stages"].as_array()?.clone();
        let timed = stages.iter().filter(|stage| stage["time"].is_u64());
        timed.filter(|stage| stage["name"].as_str().is_some_and(|name| name.starts_with("Finalized"))).nth(1).map(drop)
    };
    net.wait_for("a time for each chain's finalization", LIMIT, journey).await?;

    let why = "Refunded, because it fails at step 2: the offer cannot fill the trade.";
    browse(
        net,
        json!([
            { "name": "refund", "paste": refunded, "expect": { "journey": ["Bundle A:1", why] } },
            { "name": "transfer", "paste": paid, "expect": { "journey": ["Bundle A:0", "settled", "Pays 200 BETA"] } },
            { "name": "by-id", "paste": " a:1 ", "expect": { "journey": ["Bundle A:1", why] } },
            { "name": "signed", "paste": digest, "expect": { "journey": ["settled", "Finalized on B"] } },
            { "name": "no-invocation", "paste": plain, "expect": { "journey": ["made no invocation"] } },
            { "name": "unknown", "paste": B256::repeat_byte(7), "expect": { "journey": ["No mined transaction"] } },
            { "name": "past-the-end", "paste": "B:9", "expect": { "journey": ["has had 1 so far"] } },
            { "name": "malformed", "paste": format!("{MARKUP}:1"), "expect": { "journey": ["no chain named", MARKUP] } },
            {
                "name": "network",
                "paste": paid,
                "expect": {
                    "journey": ["settled"],
                    "aggregator": [root],
                    "chains": ["Chain Ain step", "Chain Bin step", "ALPHA100100", "BETA800800", "Least fee0.00", "Gas price", "Due to couriersnothing"],
                    "activity": ["producer", "quorum 3 of 4", "Every sealed batch is settled", "300 BETA on B", "2 for each ALPHA on A"],
                },
            },
        ]),
    )
}

/// One token's symbol is markup, and another stops answering after it is paid in.
async fn the_page_shows_hostile_tokens_as_they_are(net: &Devnet, client: &Client) -> Result<()> {
    let (chain, carol, mut tokens) = (net.evm(0)?, identity("carol"), Vec::new());
    for symbol in [MARKUP, "MUTE"] {
        let constructor = DevToken::constructorCall::new((symbol.into(), symbol.into(), 0));
        let code = creation_code(include_str!("../../contracts/artifacts/DevToken.bin"), &constructor);
        let token = chain.create(code, &carol.evm).await?;
        let mint = DevToken::mintCall::new((carol.evm.address(), U256::from(u128::MAX))).abi_encode();
        chain.send(token.into(), mint, U256::ZERO, &carol.evm).await?;
        client.deposit(&carol, Asset { chain: 0, token: token.into() }, u128::MAX).await?;
        tokens.push(token);
    }
    // PUSH0 PUSH0 REVERT
    net.anvil(0, "anvil_setCode", json!([tokens[1], "0x5f5ffd"])).await?;
    let texts =
        [MARKUP, "unlisted", "340,282,366,920,938,463,463,374,607,431,768,211,455", "unreadable", "ALPHA100100"];
    browse(net, json!([{ "name": "hostile", "paste": "", "expect": { "chains": texts } }]))
}

async fn the_page_outlives_a_chain_and_the_aggregator(net: &mut Devnet, client: &Client) -> Result<()> {
    net.processes.kill("chain-B")?;
    let (alice, alpha) = (identity("alice"), net.token(0)?);
    let put = Step::Put { to: client.account(&alice, alpha)?, amount: Amount::Rest };
    let local = invoke(client, vec![client.receive(&alice, alpha, ALPHA)?, put]).await?;
    let expect = json!({ "journey": ["settled", "Finalized on A"], "chains": ["Chain Ain step"] });
    browse(net, json!([{ "name": "own-chain", "paste": local, "expect": expect }]))?;

    let (beta, provider) = (net.token(1)?, identity("provider"));
    let (leaf, _) = client.leaf(&provider, beta).await?.context("there is no offer")?;
    let pay = Step::Pay { to: client.account(&alice, beta)?.exit, asset: beta, amount: Amount::Rest };
    let trade = Step::Trade { leaf, asset: beta, min_output: 1 };
    let stuck = invoke(client, vec![client.receive(&alice, alpha, ALPHA)?, trade, pay]).await?;
    let expect = json!({
        "journey": ["Waiting for the batch to be delivered and final on chain B (no endpoint answers)."],
        "chains": ["Chain Ain step", "Chain Bunreachable", "BETA800800"],
        "activity": ["A, B", "delivering"],
    });
    browse(net, json!([{ "name": "dead-chain", "paste": stuck, "expect": expect }]))?;
    let served = metrics(net, client).await?;
    assert!(served.contains(&format!("{FAULT}{{chain=\"1\"")), "the dead chain's endpoint is not in:\n{served}");
    // Only now, since a new voter's seat would send a batch to the dead chain too.
    the_council_and_a_voter_reach_their_new_calls(net, client).await?;
    a_retired_chain_is_shown_and_takes_no_funds(net)?;
    the_doctor_finds_a_node_that_cannot_prove(net, client).await?;

    net.processes.kill("collator")?;
    let expect =
        json!({ "aggregator": ["unreachable"], "journey": ["no answer from the aggregator"], "chains": ["ALPHA"] });
    browse(net, json!([{ "name": "dead-aggregator", "paste": "A:0", "expect": expect }]))
}

async fn prover_url(client: &Client) -> Result<String> {
    let prover = Worker(&client.aggregator.node).prover(identity("prover-1").account()).await?;
    Ok(prover.context("the node has no prover")?.url)
}

async fn metrics(net: &Devnet, client: &Client) -> Result<String> {
    let relayer = net.processes.command("voter-1")?.value_of("--metrics").context("the relayer serves no metrics")?;
    let mut served = String::new();
    for base in [format!("http://{relayer}"), prover_url(client).await?] {
        served += &reqwest::get(format!("{base}/metrics")).await?.error_for_status()?.text().await?;
    }
    Ok(served)
}

/// The one metric that is there only while something is wrong.
const FAULT: &str = "lockstep_relayer_endpoint_fault";

async fn every_metric_in_the_alert_rules_is_served(net: &Devnet, client: &Client) -> Result<()> {
    let served = metrics(net, client).await?;
    let words = include_str!("../../ops/alerts.yml").split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    let named: Vec<_> = words.filter(|word| word.starts_with("lockstep_") && *word != FAULT).collect();
    assert!(named.contains(&"lockstep_relayer_root_mismatch"));
    for name in named {
        assert!(served.lines().any(|line| line.split([' ', '{']).next() == Some(name)), "{name} is not in:\n{served}");
    }
    Ok(())
}

/// Runs the doctor, which must fail, with each of these findings and a remedy under it.
fn diagnose(command: &mut Command, findings: &[&str]) -> Result<String> {
    let output = command.output()?;
    let told = String::from_utf8(output.stdout)?;
    println!("{told}");
    ensure!(output.status.code() == Some(1), "the doctor ended with {}", output.status);
    let lines: Vec<_> = told.lines().map(str::trim).collect();
    for finding in findings {
        let found =
            |pair: &[&str]| pair[0].starts_with("FAIL") && pair[0].contains(finding) && pair[1].starts_with("mend:");
        ensure!(lines.windows(2).any(found), "the doctor did not find {finding:?}");
    }
    Ok(told)
}

/// Writes the network file with this change.
fn changed(net: &Devnet, change: impl FnOnce(&mut Network)) -> Result<PathBuf> {
    let (mut network, path) = (net.network.clone(), net.directory.join("changed.json"));
    change(&mut network);
    fs::write(&path, serde_json::to_vec(&network)?)?;
    Ok(path)
}

/// The doctor, on a network file with this change.
fn doctor_with(net: &Devnet, change: impl FnOnce(&mut Network)) -> Result<Command> {
    let mut command = lockstep(["doctor", "--network"])?;
    command.arg(changed(net, change)?);
    Ok(command)
}

async fn the_doctor_passes_a_good_setup(net: &Devnet, client: &Client) -> Result<()> {
    await_quiet(net, client).await?;
    let told = succeed(&mut as_user(net, "voter-1", &["doctor", "--node", &net.network.aggregator[0]])?)?;
    println!("{told}");
    let prover = format!("its prover at {} answers", prover_url(client).await?);
    // Chain B has been idle for the last batches.
    assert_eq!(told.matches(", 0 behind").count(), 2);
    assert_eq!(told.matches("WARN  the voter attests on the word of one endpoint").count(), 2);
    for line in
        ["has seat 0", "is on disk", "code is this release's", "is a devnet's", "worker runs", &prover, "(warnings: 3)"]
    {
        assert!(told.contains(line), "the doctor did not say {line:?}");
    }
    Ok(())
}

/// Serves a chain as an endpoint does that has no `finalized` tag, and returns its URL.
async fn without_finality(chain: String) -> Result<String> {
    let forward = async move |request: String| {
        let request = request.replace("finalized", "unheard-of");
        let sent = reqwest::Client::new().post(&chain).header("content-type", "application/json").body(request).send();
        sent.await.unwrap().text().await.unwrap()
    };
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let url = format!("http://{}", listener.local_addr()?);
    tokio::spawn(axum::serve(listener, Router::new().route("/", post(forward))).into_future());
    Ok(url)
}

async fn the_doctor_finds_bad_endpoints(net: &mut Devnet) -> Result<()> {
    let (port, [a, b]) = (free_port()?.to_string(), [0, 1].map(|index| net.network.chains[index].rpc[0].clone()));
    let old = processes::Command::new(&net.tools.anvil).args(["--host", "127.0.0.1", "--port", &port]);
    net.processes.spawn("old-chain", old.args(["--hardfork", "cancun", "--quiet"]))?;
    let old = format!("http://127.0.0.1:{port}");
    net.wait_for("anvil", LIMIT, async || reqwest::get(&old).await.ok()).await?;
    let (explorer, lax) = (net.explorer_url()?, without_finality(a.clone()).await?);

    let mut doctor = doctor_with(net, |network| {
        network.aggregator.insert(0, explorer.replace("http", "ws"));
        network.chains[0].rpc = vec![a, b, lax, old, explorer, "nonsense".into()];
        network.chains.pop();
        network.accounts.clear();
    })?;
    let findings = [
        "endpoint 1: ",
        "it serves chain id 31338, not 31337",
        "endpoint 3 lacks the `finalized` tag",
        "endpoint 4 lacks the EIP-2537 precompiles",
        "endpoint 5: ",
        "not an HTTP or HTTPS URL",
        "a chain at index 1, and the network file has none",
        "anyone can forge its proofs",
    ];
    let told = diagnose(&mut doctor, &findings)?;
    assert!(told.contains("endpoint 2 is of this deployment") && told.contains("endpoint 1 shows the proxy"));
    net.processes.kill("old-chain")
}

async fn the_doctor_finds_wrong_proxies(net: &Devnet, client: &Client) -> Result<()> {
    // A second proxy on chain A, changed in one byte of its code.
    let status = client.chain(0)?.status(Block::Latest).await?;
    let start = Start { number: 0, time: 0, root: status.root, voter_root: status.voter_root };
    let chain = net.evm(0)?;
    let twin = chain.deploy_proxy(status.settings, start, &net.key_set, &identity("deployer").evm).await?;
    let mut code =
        serde_json::from_value::<Bytes>(net.anvil(0, "eth_getCode", json!([twin, "latest"])).await?)?.to_vec();
    *code.last_mut().context("the proxy has no code")? ^= 1;
    net.anvil(0, "anvil_setCode", json!([twin, Bytes::from(code)])).await?;
    await_final(net, 0).await?;

    let token = net.token(1)?.token.into();
    let mut doctor =
        doctor_with(net, |network| (network.chains[0].proxy, network.chains[1].proxy) = (Some(twin), Some(token)))?;
    diagnose(&mut doctor, &["is not this release's", "another chain or proxy", "shows no proxy"])?;
    let mut swapped = doctor_with(net, |network| {
        let [a, b] = &mut network.chains[..] else { return };
        (a.rpc, a.chain_id, a.proxy) = (b.rpc.clone(), b.chain_id, b.proxy);
    })?;
    diagnose(&mut swapped, &["another chain index: index 1"]).map(drop)
}

/// Chain A's entry names a proxy of version 1, which the aggregator does not know.
async fn the_doctor_and_the_wallet_know_version_1(net: &Devnet, client: &Client) -> Result<()> {
    let start = Proxy::Start { number: 0, time: 0, root: U256::ZERO, voterRoot: U256::ZERO };
    let old = deploy_version_1(net, 0, start).await?;
    await_final(net, 0).await?;

    let file = changed(net, |network| network.chains[0].proxy = Some(old))?;
    let told = diagnose(lockstep(["doctor", "--network"])?.arg(&file), &["another chain or proxy"])?;
    ensure!(told.contains("ok    the proxy's code is version 1's") && told.contains("WARN  the proxy is of version 1"));
    ensure!(told.contains("WARN  the chain has a rate but no subsidy"));
    refuses(as_user(net, "alice", &["retry", "A:0"])?.env("LOCKSTEP_NETWORK", &file), 3, "is of version 1")?;

    let (alice, alpha) = (identity("alice"), net.token(0)?);
    let put = Step::Put { to: client.account(&alice, alpha)?, amount: Amount::Rest };
    let deposit = client.bundle(vec![client.receive(&alice, alpha, 1)?, put]).await?;
    let cautions = Client::new(Network::load(&file)?, Sender::Shared)?.cautions(&deposit).await?;
    ensure!(matches!(&cautions[..], [only] if only.contains("chain A is of version 1")), "{cautions:?}");
    Ok(())
}

async fn the_doctor_finds_what_a_voter_lacks(net: &Devnet) -> Result<()> {
    let address = identity("newcomer").evm.address();
    net.anvil(1, "anvil_setBalance", json!([address, "0x0"])).await?;
    let mut doctor = as_user(net, "newcomer", &["doctor", "--keys"])?;
    let told = diagnose(doctor.arg(net.directory.join("no-keys")), &["not on disk", "the key has 0 for gas"])?;
    let (files, mixed) = (Keys::new(&net.tools.keys).path(&net.key_set.id()), net.directory.join("mixed-keys"));
    let copy = Keys::new(&mixed).path(&net.key_set.id());
    fs::create_dir_all(&copy)?;
    for (from, to) in [("layout", "layout"), ("keyset.bin", "keyset.bin"), ("ticket.params", "certificate.params")] {
        fs::copy(files.join(from), copy.join(to))?;
    }
    diagnose(as_user(net, "newcomer", &["doctor", "--keys"])?.arg(mixed), &["certificate.params"])?;
    assert!(
        told.contains(&format!("{} has no seat", accounts::ss58("newcomer"))) && told.contains(&address.to_string())
    );
    Ok(())
}

async fn the_doctor_finds_a_node_that_cannot_prove(net: &mut Devnet, client: &Client) -> Result<()> {
    let mut doctor = doctor_with(net, |network| _ = network.chains.pop())?;
    doctor.args(["--node", &net.network.aggregator[0]]);
    net.adopt_prover(&client.aggregator, "prover-1", &net.explorer_url()?).await?;
    diagnose(&mut doctor, &["it answers 404"])?;

    for file in fs::read_dir(net.directory.join("collator/chains/lockstep/keystore"))? {
        fs::remove_file(file?.path())?;
    }
    let stopped = client.aggregator.overview().await?.block;
    let without_worker = net.processes.command("collator")?.clone().with_value("--offchain-worker", "never");
    net.processes.spawn("collator", without_worker)?;
    let later = async || client.aggregator.overview().await.ok().filter(|overview| overview.block > stopped + 25);
    net.wait_for("blocks without a worker", LIMIT, later).await?;
    diagnose(&mut doctor, &["no registered prover", "worker does not run"]).map(drop)
}

/// Runs a command that must end with this exit code, and say this.
fn refuses(command: &mut Command, code: i32, cause: &str) -> Result<()> {
    let output = command.output()?;
    let told = String::from_utf8(output.stderr)?;
    ensure!(output.status.code() == Some(code) && told.contains(cause), "{command:?}: {}\n{told}", output.status);
    Ok(())
}

fn start_after(Status { number, time, root, voter_root, .. }: Status) -> Start {
    Start { number, time, root, voter_root }
}

async fn await_quiet(net: &Devnet, client: &Client) -> Result<Overview> {
    let quiet = async || client.aggregator.overview().await.ok().filter(|x| x.batches.is_empty() && x.unsealed == 0);
    net.wait_for("every batch to settle", LIMIT, quiet).await
}

/// Deploys the released contract on a chain, with the settings of the proxy that is there.
async fn deploy_version_1(net: &Devnet, index: u8, start: Proxy::Start) -> Result<Address> {
    let (chain, proxy) = (net.evm(index)?, net.network.chain(index)?.proxy.context("no proxy")?);
    let config = chain.call(proxy, Proxy::configCall {}, BlockId::latest()).await?;
    let constructor = Proxy::constructorCall::new((config, start, net.key_set.0.to_vec().into()));
    let code = creation_code(include_str!("../../contracts/test/v1/Proxy.bin"), &constructor);
    Ok(chain.create(code, &identity("deployer").evm).await?)
}

async fn await_final(net: &Devnet, index: u8) -> Result<()> {
    let chain = net.evm(index)?;
    let now = chain.header(Block::Latest).await?.number;
    net.wait_for("finality", LIMIT, async || chain.header(Block::Final).await.ok().filter(|x| x.number >= now)).await?;
    Ok(())
}

/// A second proxy for chain B starts from a state in which that chain has leaves, as if liars had credited them.
async fn leaves_from_before_a_proxy_of_version_1_keep_it_out_and_fail_the_audit(
    net: &Devnet,
    client: &Client,
) -> Result<()> {
    // It takes the place of chain B's own proxy, so chain A must have all the batches before it.
    let (a, b) = (client.chain(0)?, client.chain(1)?);
    for number in b.settled_after(0).await? {
        if a.recorded(number).await?.is_none() {
            let batch = b.recorded(number).await?.context("a settled batch is missing")?;
            a.send(Action::Finalize(Box::new(batch)), &identity("bob")).await?;
        }
    }
    await_final(net, 0).await?;
    let number = client.chain(1)?.status(Block::Final).await?.number;
    let last = client.chain(1)?.recorded(number).await?.context("chain B lacks its last batch")?.header.content;
    let (root, voter_root) = (uint(last.new_root), uint(last.next_voter_root));
    let late = deploy_version_1(net, 1, Proxy::Start { number, time: last.time, root, voterRoot: voter_root }).await?;
    let deployer = identity("deployer").evm;
    // With custody enough for those leaves, only their age can fail the audit.
    let mint = DevToken::mintCall::new((late, U256::from(10_000 * BETA))).abi_encode();
    net.evm(1)?.send(Address::from(net.token(1)?.token).into(), mint, U256::ZERO, &deployer).await?;
    await_final(net, 1).await?;

    let file = changed(net, |network| network.chains[1].proxy = Some(late))?;
    let mut propose = as_user(net, COUNCIL[0], &["governance", "propose", "add-chain", "B"])?;
    refuses(propose.env("LOCKSTEP_NETWORK", &file), 3, "already has leaves of chain index 1")?;
    refuses(
        lockstep(["audit", "--chain", "B", "--network"])?.arg(&file),
        1,
        "no deposit backs can drain the proxy on B",
    )
}

async fn batches_for_other_chains_are_recorded_and_read_back(
    proxy: &dyn NativeChain,
    net: &Devnet,
    client: &Client,
) -> Result<()> {
    let (source, bob, mut batches) = (client.chain(1)?, identity("bob"), Vec::new());
    let numbers = source.settled_after(0).await?;
    for &number in &numbers {
        batches.push(source.recorded(number).await?.context("a settled batch is missing")?);
    }
    let voters = client.aggregator.overview().await?.voters;
    let courier = source.courier(1).await?.context("the first batch has no courier")?;
    ensure!(numbers.len() > 1 && voters.seat_of(&courier.0).is_some(), "{courier:?} brought one of {numbers:?}");

    proxy.send(Action::FinalizeMany(batches.clone()), &bob).await?;
    await_final(net, 2).await?;
    for (&number, batch) in numbers.iter().zip(batches) {
        assert!(proxy.has_recorded(number, Block::Final).await? && !source.has_recorded(number, Block::Final).await?);
        assert_eq!(proxy.recorded(number).await?, Some(batch));
        assert_eq!(proxy.courier(number).await?.map(|courier| courier.0), Some(bob.account()));
    }
    assert_eq!(Some(&proxy.status(Block::Final).await?.last_recorded), numbers.last());
    assert_eq!((proxy.settled_after(0).await?, proxy.recorded(1_000).await?), (vec![], None));
    Ok(())
}

/// No relayer serves chain C, so its clock can be moved at will.
async fn a_freeze_gives_notice_first(net: &mut Devnet, client: &Client) -> Result<()> {
    let (status, keys) = (client.chain(0)?.status(Block::Final).await?, net.key_set.clone());
    net.add_evm_chains(1, start_after(status), &keys).await?;
    let proxy = lockstep_client::native::connect(net.network.chain(2)?, Sender::Shared)?;
    batches_for_other_chains_are_recorded_and_read_back(proxy.as_ref(), net, client).await?;
    proxy.send(Action::ForceExit([0; 20], 2 << POSITION_BITS), &identity("alice")).await?;
    let (file, delay) = (changed(net, |_| ())?, status.settings.freeze_delay);
    let mut freeze = as_user(net, "alice", &["freeze", "--chain", "C"])?;
    freeze.env("LOCKSTEP_NETWORK", &file);

    refuses(&mut freeze, 1, "seconds left to be settled")?;
    skip(net, 2, delay + 1).await?;
    let told = succeed(&mut freeze)?;
    ensure!(told.contains("notice is given") && told.contains("again after"), "{told}");
    refuses(&mut freeze, 1, "the notice is still running")?;
    let closed = net.client()?.check_open(2).await;
    ensure!(closed.is_err_and(|error| error.to_string().contains("under notice")), "the wallet would invoke");
    await_final(net, 2).await?;
    diagnose(lockstep(["doctor", "--network"])?.arg(&file), &["notice is given"])?;
    // It joined late too, but is partial.
    succeed(lockstep(["audit", "--network"])?.arg(&file))?;

    skip(net, 2, delay / 4 + 1).await?;
    ensure!(succeed(&mut freeze)?.starts_with("frozen") && proxy.status(Block::Latest).await?.frozen);
    net.network.chains.pop();
    net.processes.kill("chain-C")
}

fn a_retired_chain_is_shown_and_takes_no_funds(net: &Devnet) -> Result<()> {
    pass(net, &["retire-chain", "A"])?;
    refuses(&mut as_user(net, "alice", &["deposit", "1", "A:ALPHA"])?, 3, "chain A is retired")?;
    assert!(diagnose(&mut doctor_with(net, |_| ())?, &[])?.contains("the chain is retired after batch"));
    browse(
        net,
        json!([{ "name": "retired", "paste": "", "expect": { "chains": ["Chain Aretired", "Retired after"] } }]),
    )
}

/// Each of these commands builds its call by hand, so only a real runtime can show that it is the right one.
async fn the_council_and_a_voter_reach_their_new_calls(net: &Devnet, client: &Client) -> Result<()> {
    for (member, switch) in [(COUNCIL[1], "unsigned-tickets"), (COUNCIL[2], "unsigned-proofs")] {
        succeed(&mut as_user(net, member, &["governance", "propose", switch, "off"])?)?;
    }
    let told = succeed(&mut as_user(net, "carol", &["governance", "status"])?)?;
    ensure!(told.contains("refuse tickets that have no") && told.contains("refuse proofs that have no"), "{told}");

    let free = async || client.aggregator.free_balance(identity("newcomer").account()).await;
    succeed(&mut as_user(net, "newcomer", &["voter", "register", "--bond", "10000"])?)?;
    let before = free().await?;
    succeed(&mut as_user(net, "newcomer", &["voter", "add-bond", "500"])?)?;
    let bonded = (before - free().await?) / 10u128.pow(12);
    ensure!((500..502).contains(&bonded), "{bonded} more are bonded");
    Ok(())
}
