//! Voters that need their endpoints to agree, keep to a ceiling on gas, and collect their fees as they work.

use crate::rig::{
    A, Rig,
    gate::{Answer, FINALIZE, http},
};
use anyhow::{Context, Result, ensure};
use lockstep_client::{
    Client,
    native::{Action, Block, Sender, evm::EvmChain},
    network::GasPrice,
};
use lockstep_devnet::{accounts::identity, free_port, processes::Command};
use lockstep_primitives::api::{Overview, Report};
use serde_json::{Value, json};
use std::sync::mpsc;

/// The liar's name at the gate. It is in the URL's path, so it must not reach a log or a metric.
const LIAR: &str = "liarsecret";

/// Every voter's first endpoint for A starts to serve a private fork of it. There a transfer is made and locked, and
/// then the proxy is frozen, so all that it says is consistent, and none of it true.
pub async fn one_endpoint_of_three_lies(rig: &mut Rig) -> Result<()> {
    let (roles, liar, direct) = (rig.roles().await?, rig.gate(A).url(LIAR), rig.net.network.chain(A)?.rpc[0].clone());
    for voter in roles.all() {
        rig.start_relayer_with(voter, |network| {
            let chain = &mut network.chains[usize::from(A)];
            (chain.rpc, chain.agree) = (vec![liar.clone(), chain.rpc[0].clone(), direct.clone()], Some(2));
        })?;
    }
    let honest = r#"endpoint_up{chain="0",endpoint="1""#;
    rig.until("the relayers to start", async || all(rig, roles.all(), honest, |up| up == 1.0).await).await?;

    let (port, mut network) = (free_port()?.to_string(), rig.net.network.clone());
    let fork = Command::new(&rig.net.tools.anvil)
        .args(["--host", "127.0.0.1", "--port", &port, "--fork-url", &direct, "--no-storage-caching", "--quiet"])
        .args(["--hardfork", "prague", "--block-time", "1", "--slots-in-an-epoch", "1"]);
    rig.net.processes.spawn("fork", fork)?;
    let url = format!("http://127.0.0.1:{port}");
    network.chains[usize::from(A)].rpc = vec![url.clone()];
    let node = EvmChain::of(network.chain(A)?, Sender::Shared)?;
    let steer = async |method: &'static str, by: u64| {
        node.read(|endpoint| async move { endpoint.request::<Value>(method, [by]).await }).await
    };
    rig.until("the fork to start", async || Ok(node.header(Block::Latest).await.is_ok())).await?;
    let (forger, alice) = (Client::new(network.clone(), Sender::Shared)?, identity("alice"));
    let invented = forger.chain(A)?.send(rig.transfer_action(true).await?, &alice).await?;
    let index = invented.index.context("nothing was queued")?;
    steer("anvil_mine", 30).await?;
    rig.gate(A).set(move |request| if request.caller == LIAR { Answer::Divert(url.clone()) } else { Answer::Pass });

    // This is what a voter would read with k = 1.
    network.chains[usize::from(A)].rpc = vec![liar];
    let fooled = Client::new(network, Sender::Shared)?;
    ensure!(fooled.chain(A)?.invocation(index).await?.is_some(), "the invocation would fool nobody");
    let outvoted = r#"endpoint_disagreements_total{chain="0",endpoint="1""#;
    rig.until("every voter to notice", async || all(rig, roles.all(), outvoted, |count| count > 0.0).await).await?;
    ensure!(words(&rig.let_voters_act().await?).all(|(attested, _)| attested <= index), "it was attested");
    let transfer = rig.transfer().await?;
    ensure!(transfer.index == index, "the true invocation is not in the false one's place");
    rig.complete(&transfer).await?;

    for wait in [rig.net.options.proxy.freeze_delay, rig.notice_period()] {
        steer("evm_increaseTime", wait + 60).await?;
        steer("anvil_mine", 1).await?;
        forger.chain(A)?.send(Action::Freeze(index), &alice).await?;
    }
    steer("anvil_mine", 3).await?;
    ensure!(fooled.chain(A)?.status(Block::Final).await?.report().frozen, "the freeze would fool nobody");
    rig.let_voters_act().await?;
    rig.complete(&rig.transfer().await?).await?;
    ensure!(words(&rig.overview().await?).all(|(_, report)| !report.frozen), "the freeze was reported");
    ensure!(!rig.standing(A).await?.under_notice, "the fork's overdue lock closed the chain");
    ensure!(rig.overview().await?.office.is_some_and(|x| x.round == roles.round), "the producer lost its office");

    for voter in roles.all() {
        let (log, metrics) = (rig.net.processes.log(voter), metrics(rig, voter).await?);
        let named = |line: &&str| line.contains("endpoint=1 host=\"127.0.0.1:") && line.contains("fault=contradictory");
        ensure!(log.lines().any(|line| named(&line)), "{voter} did not log the liar");
        let blamed: Vec<_> = metrics.lines().filter(|line| line.contains("fault=\"contradictory\"")).collect();
        ensure!(matches!(blamed[..], [line] if line.contains("endpoint=\"1\"")), "{voter} blames {blamed:?}");
        ensure!(!log.contains(LIAR) && !metrics.contains(LIAR), "{voter} shows a URL's path");
    }
    rig.gate(A).open();
    rig.net.processes.kill("fork")?;
    roles.all().try_for_each(|voter| rig.start_relayer(voter, None))
}

/// Gas on A costs far more than any relayer will pay, for longer than the producer's grace period.
pub async fn gas_passes_the_ceiling(rig: &mut Rig) -> Result<()> {
    const WAIT: &str = r#"ceiling_wait_seconds{chain="0"}"#;
    const WARNING: &str = "waiting for cheaper gas";
    let roles = rig.roles().await?;
    let ceiling = Some(GasPrice(5 * GasPrice::GWEI));
    for voter in roles.all() {
        rig.start_relayer_with(voter, |network| network.chains[usize::from(A)].max_gas_price = ceiling)?;
    }
    rig.until("the relayers to start", async || all(rig, roles.all(), WAIT, |wait| wait == 0.0).await).await?;
    let warnings = |rig: &Rig| rig.net.processes.log(&roles.producer).matches(WARNING).count();
    let (before, id) = (warnings(rig), rig.withdraw().await?);
    rig.gate(A).open();
    rig.until("the producer and the next two voters to wait", async || {
        // Empty blocks bring the base fee down.
        set_base_fee(rig, 10_000 * GasPrice::GWEI).await?;
        all(rig, roles.others[..2].iter().chain([&roles.producer]), WAIT, |wait| wait > 0.0).await
    })
    .await?;
    ensure!(rig.gate(A).tally().sent.is_empty(), "a relayer paid more than its ceiling");
    ensure!(rig.safeguards().await?.late.is_empty(), "the producer was reported for a price that nobody would pay");
    ensure!(warnings(rig) == before + 1, "the producer warned {} times", warnings(rig) - before);

    set_base_fee(rig, 7).await?;
    rig.settle(id).await?;
    rig.until("the waiting to end", async || all(rig, roles.all(), WAIT, |wait| wait == 0.0).await).await?;
    roles.all().try_for_each(|voter| rig.start_relayer(voter, None))?;
    rig.tariffs_steady().await
}

/// The producer's key claims fees on A while its relayer has a batch for A: first behind the delivery, and then ahead.
pub async fn fees_are_collected_while_delivering(rig: &mut Rig) -> Result<()> {
    const CLAIM: [&str; 4] = ["claim", "A:coin", "--amount", "0.000001"];
    rig.complete(&rig.transfer().await?).await?;
    let producer = rig.roles().await?.producer;
    let (key, proxy) = (identity(&producer), rig.client.chain(A)?);
    let own = rig.client.account(&key, rig.alpha)?.exit;
    let count = async |at: &str| {
        let count = rig.net.anvil(A, "eth_getTransactionCount", json!([key.evm.address(), at])).await?;
        anyhow::Ok(u64::from_str_radix(count.as_str().unwrap_or_default().trim_start_matches("0x"), 16)?)
    };
    for claim_first in [false, true] {
        let (claimable, nonce) = (proxy.funds([0; 20], own, Block::Latest).await?.claimable, count("latest").await?);
        let pending = async |more| rig.until("the pool", async || Ok(count("pending").await? == nonce + more)).await;
        rig.pause_mining(A).await?;
        rig.gate(A).refuse(FINALIZE);
        let id = rig.withdraw().await?;
        rig.until("the batch to be ready", async || Ok(rig.gate(A).tally().refused > 0)).await?;

        let claim = async {
            pending(u64::from(!claim_first)).await?;
            rig.cli(&producer, &CLAIM).await
        };
        let deliver = async {
            pending(u64::from(claim_first)).await?;
            let (producer, (note, tried)) = (producer.clone(), mpsc::channel());
            rig.gate(A).set(move |request| {
                if request.caller == producer && request.is(FINALIZE) {
                    _ = note.send(());
                }
                Answer::refuse_if(request.caller != producer && request.is(FINALIZE))
            });
            rig.find("the relayer to try", async || Ok(tried.try_recv().ok())).await?;
            // A relayer leaves a transaction alone that is not its own, and sends once that is mined.
            if claim_first { rig.let_voters_act().await.map(drop) } else { pending(2).await }?;
            rig.resume_mining(A).await
        };
        tokio::try_join!(claim, deliver)?;
        rig.settle(id).await?;
        let (left, sent) = (proxy.funds([0; 20], own, Block::Latest).await?.claimable, count("latest").await? - nonce);
        ensure!(claimable - left == 10u128.pow(12), "the claim went from {claimable} to {left}");
        ensure!(sent == 2, "a claim and a delivery took {sent} transactions");
    }
    rig.gate(A).open();
    Ok(())
}

/// How far each voter has attested A's queue, and what it has reported of A.
fn words(overview: &Overview) -> impl Iterator<Item = (u64, Report)> {
    let views = overview.chains.iter().filter(|view| view.chain == A);
    views.flat_map(|view| &view.voters).map(|&(_, attested, report)| (attested, report))
}

async fn set_base_fee(rig: &Rig, wei: u128) -> Result<()> {
    rig.net.anvil(A, "anvil_setNextBlockBaseFeePerGas", json!([format!("{wei:#x}")])).await.map(drop)
}

async fn metrics(rig: &Rig, voter: &str) -> Result<String> {
    let address = rig.net.processes.command(voter)?.value_of("--metrics").context("it serves no metrics")?;
    Ok(http()?.get(format!("http://{address}/metrics")).send().await?.text().await?)
}

/// Whether each of these voters has a sample that starts so, and its value passes.
async fn all(rig: &Rig, voters: impl Iterator<Item = &String>, sample: &str, passes: fn(f64) -> bool) -> Result<bool> {
    for voter in voters {
        let (metrics, start) = (metrics(rig, voter).await?, format!("lockstep_relayer_{sample}"));
        let line = metrics.lines().find(|line| line.starts_with(&start));
        if !line.and_then(|line| line.rsplit(' ').next()?.parse().ok()).is_some_and(passes) {
            return Ok(false);
        }
    }
    Ok(true)
}
