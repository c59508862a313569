//! Measures a whole devnet, and prints one JSON object. Progress goes to standard error.
//!
//! `load` gives the share of the prover's rate that is settled. `voters` times a transfer with 4, 16 and 64 voters.
//! `untouched` counts the gas of one transfer from A to B, on each of three chains.

use alloy::providers::{Provider, RootProvider};
use anyhow::{Context, Result, bail, ensure};
use lockstep_client::{Client, native::Block};
use lockstep_devnet::{Options, accounts::identity, demo::check_agreement};
use lockstep_primitives::{
    api::Verdict,
    batch::BatchNumber,
    bundle::{Amount, Step},
    job::Task,
    keys::Sizes,
    leaf::Price,
};
use lockstep_prover::{Keys, devnet_sizes};
use lockstep_tests::{
    TestNet,
    operators::{LIMIT, apply},
    ring::Ring,
};
use serde_json::{Value, json};
use std::time::{Duration, Instant};

/// How many transfers the load keeps on their way: two full batches being proved, and one ready to be sealed.
const OUTSTANDING: usize = 3 * 16 * 12;
/// The batches that fill the pipeline, and those that are timed after them.
const WARM_UP: BatchNumber = 4;
const TIMED: BatchNumber = 4;
/// How often the prover alone is timed. The fastest counts, since a slow moment would flatter the share.
const PROOFS: usize = 15;

#[tokio::main]
async fn main() -> Result<()> {
    let report = match std::env::args().nth(1).as_deref() {
        Some("load") => load().await?,
        Some("voters") => json!({ "voters": [voters(4).await?, voters(16).await?, voters(64).await?] }),
        Some("untouched") => untouched().await?,
        _ => bail!("usage: devnet load|voters|untouched"),
    };
    println!("{report:#}");
    Ok(())
}

fn rounded(number: f64) -> f64 {
    (number * 100.0).round() / 100.0
}

/// The last batch that is final on A. The load touches no other chain.
async fn settled(client: &Client) -> Result<BatchNumber> {
    Ok(client.chain(0)?.status(Block::Final).await?.number)
}

async fn load() -> Result<Value> {
    let net = TestNet::up(Options::default()).await?;
    let client = net.client()?;
    let mut ring = Ring::start(&net, &client).await?;
    let (room, first) = (client.aggregator.overview().await?.room, settled(&client).await? + WARM_UP);
    let (mut start, mut task) = (None, None);
    let run = async {
        loop {
            let number = settled(&client).await?;
            let (from, since) = match start {
                None if number >= first => *start.insert((number, Instant::now())),
                other => other.unwrap_or((first, Instant::now())),
            };
            if number >= from + TIMED {
                return Ok((from + 1..=number, since.elapsed().as_secs_f64()));
            }
            if start.is_some() && task.is_none() {
                task = full_chunk(&client).await?;
            }
            let waiting = room.saturating_sub(client.aggregator.overview().await?.room) as usize;
            // A little at a time, as users would, and so that the count above keeps up.
            let count = if ring.mend(&client).await? { 0 } else { OUTSTANDING.saturating_sub(waiting).min(16) };
            for _ in 0..count {
                ring.send(&client).await?;
            }
            tokio::time::sleep(Duration::from_millis(500)).await;
        }
    };
    let (batches, seconds) = net.supervise("the batches", LIMIT, run).await?;

    let mut transfers = 0;
    for &id in &ring.sent {
        let Some(status) = client.aggregator.status(id).await? else { continue };
        ensure!(matches!(status.verdict, Verdict::Applied(_)), "a transfer was not applied");
        transfers += usize::from(status.batch.is_some_and(|(number, _)| batches.contains(&number)));
    }
    let keys = Keys::new(&net.tools.keys);
    net.finish()?;

    let (rate, alone) = (transfers as f64 / seconds, prover_rate(&keys, &task.context("no chunk was full")?)?);
    ensure!(
        rate <= alone,
        "more was settled than the prover can prove, so the machine's speed changed: run this again"
    );
    Ok(json!({
        "devnet_transfers_per_second": rounded(rate),
        "settled_share_of_prover_rate": rounded(rate / alone),
        "load": {
            "batches": batches.count(),
            "transfers": transfers,
            "seconds": rounded(seconds),
            "settled_per_second": rounded(rate),
            "proved_alone_per_second": rounded(alone),
        },
    }))
}

fn transfers_in(task: &Task) -> usize {
    task.witness.as_chunk().map_or(0, |(_, chunk, _)| chunk.bundles.len())
}

/// An open job's task, if that fills the largest circuit.
async fn full_chunk(client: &Client) -> Result<Option<Task>> {
    let Some(job) = client.aggregator.overview().await?.jobs.into_iter().rev().nth(1) else { return Ok(None) };
    let task: Option<Task> = client.aggregator.node.read("LockstepApi_task", job.id, None).await?;
    Ok(task.filter(|task| devnet_sizes().slots.last().is_some_and(|&slots| transfers_in(task) == usize::from(slots))))
}

/// The transfers a second of the node's own prover on an idle machine, with its key loaded and no certificates.
fn prover_rate(keys: &Keys, task: &Task) -> Result<f64> {
    let mut fastest = Duration::MAX;
    for _ in 0..PROOFS {
        let start = Instant::now();
        keys.run(task)?;
        fastest = fastest.min(start.elapsed());
    }
    Ok(transfers_in(task) as f64 / fastest.as_secs_f64())
}

/// Times an election and a deposit. Each voter is a process that proves its own ticket, all on this one machine.
async fn voters(count: u8) -> Result<Value> {
    let sizes = Sizes { levels: if count > 16 { 3 } else { 2 }, ..devnet_sizes() };
    Keys::new(Keys::default_dir().context("set LOCKSTEP_KEYS")?).devnet(&sizes, &|line| eprintln!("{line}"))?;
    let genesis = json!({ "voting": { "parameters": { "term": 100_000 } } });
    let start = Instant::now();
    let net = TestNet::up(Options { voters: count, sizes, genesis, ..Options::default() }).await?;
    let (up, client, start) = (start.elapsed().as_secs_f64(), net.client()?, Instant::now());
    apply(&net, &client, client.deposit(&identity("alice"), net.token(0)?, 1).await?).await?;
    let seconds = start.elapsed().as_secs_f64();
    check_agreement(&client, &|_| ()).await?;
    net.finish()?;
    Ok(json!({ "voters": count, "start_seconds": rounded(up), "deposit_seconds": rounded(seconds) }))
}

/// Alice sends a token on A, and Bob is paid another on B. Every transaction counts, whoever sent it.
async fn untouched() -> Result<Value> {
    let net = TestNet::up(Options { evm_chains: 3, ..Options::default() }).await?;
    let (client, [alice, bob, provider]) = (net.client()?, ["alice", "bob", "provider"].map(identity));
    let (alpha, beta, amount) = (net.token(0)?, net.token(1)?, 1_000);
    apply(&net, &client, client.deposit(&provider, beta, amount).await?).await?;
    apply(&net, &client, client.offer(&provider, beta, amount, alpha, Price { give: 1, per: 1 }).await?).await?;
    let (leaf, _) = client.leaf(&provider, beta).await?.context("the provider has no leaf")?;
    let steps = vec![
        client.receive(&alice, alpha, amount)?,
        Step::Trade { leaf, asset: beta, min_output: amount },
        Step::Pay { to: client.account(&bob, beta)?.exit, asset: beta, amount: Amount::Rest },
    ];

    let before = gas_once_quiet(&net, &client).await?;
    apply(&net, &client, client.run(steps, &alice).await?).await?;
    let after = gas_once_quiet(&net, &client).await?;
    net.finish()?;
    let [a, b, c] = [0, 1, 2].map(|chain| &after[chain][before[chain].len()..]);
    ensure!(!a.is_empty() && !b.is_empty(), "the transfer's own transactions were not seen");
    let spent = |each: &[u64]| json!({ "gas": each.iter().sum::<u64>(), "transactions": each });
    Ok(json!({
        "gas_on_untouched_chain": c.iter().sum::<u64>(),
        "transfer_on_devnet": { "A": spent(a), "B": spent(b), "C": spent(c) },
    }))
}

/// The gas of each transaction so far on each chain, once the aggregator has let go of every batch and repaid every
/// courier. No relayer has anything left to bring then.
async fn gas_once_quiet(net: &TestNet, client: &Client) -> Result<Vec<Vec<u64>>> {
    let quiet = async || {
        let repaid = client.aggregator.traffic().await.ok()??.chains.iter().all(|chain| chain.dues.is_empty());
        (repaid && client.aggregator.overview().await.ok()?.batches.is_empty()).then_some(())
    };
    net.wait_for("the batches to be released", LIMIT, quiet).await?;
    let mut chains = Vec::new();
    for config in &client.network.chains {
        let node: RootProvider = RootProvider::new_http(config.rpc.first().context("no endpoint")?.parse()?);
        let mut each = Vec::new();
        for block in 1..=node.get_block_number().await? {
            let receipts = node.get_block_receipts(block.into()).await?.context("a block has no receipts")?;
            each.extend(receipts.iter().map(|receipt| receipt.gas_used));
        }
        chains.push(each);
    }
    Ok(chains)
}
