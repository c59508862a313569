//! The collator, its offchain worker, the provers, and what a relayer tells its operator.

use crate::rig::{
    B, Rig,
    gate::{Answer, Gate, http},
};
use anyhow::{Context, Result, ensure};
use lockstep_devnet::accounts::identity;
use lockstep_primitives::api::Overview;
use nix::sys::signal::Signal::SIGSTOP;
use serde_json::json;
use std::{collections::BTreeSet, sync::mpsc, time::Duration};

pub async fn relayer_reports_its_health(rig: &mut Rig) -> Result<()> {
    let voter = &rig.roles().await?.others[0];
    let address = rig.net.processes.command(voter)?.value_of("--metrics").context("it serves no metrics")?.to_owned();
    let get = async |path: &str| {
        let reply = http()?.get(format!("http://{address}/{path}")).send().await?;
        anyhow::Ok((reply.status().as_u16(), reply.text().await?))
    };
    ensure!(get("health").await? == (200, "ok\n".into()), "a working relayer is not healthy");
    let (sealed, (_, metrics)) = (rig.overview().await?.sealed, get("metrics").await?);
    for sample in [&format!("sealed_batch {sealed}"), "seated 1", "lag_batches{chain=\"1\"} 0"] {
        ensure!(metrics.contains(&format!("\nlockstep_relayer_{sample}\n")), "{sample} is not in:\n{metrics}");
    }

    rig.gate(B).set(|_| Answer::refuse_if(true));
    rig.net.processes.restart(voter)?;
    rig.until("the relayer to name the chain that it cannot reach", async || {
        Ok(get("health").await? == (503, "no recent answer from chain 1\n".into())
            && get("metrics").await?.1.contains("lockstep_relayer_errors_total{task=\"watch\"}"))
    })
    .await?;
    rig.gate(B).open();
    rig.until("the relayer to be healthy again", async || Ok(get("health").await?.0 == 200)).await
}

pub async fn collator_restarts(rig: &mut Rig) -> Result<()> {
    rig.gate(B).open();
    let transfer = rig.transfer().await?;
    let (number, _) = rig.sealed(transfer.id).await?;
    rig.net.processes.kill("collator")?;
    ensure!(rig.overview().await.is_err(), "the collator still answers");
    ensure!(rig.gate(B).tally().sent.is_empty(), "the batch was out before the collator died");
    rig.net.processes.restart("collator")?;
    ensure!(rig.complete(&transfer).await? == number, "the restart moved the bundle to another batch");
    Ok(())
}

pub async fn prover_dies_with_lease(rig: &mut Rig) -> Result<()> {
    let holds = |overview: &Overview, prover: &str| {
        let account = identity(prover).account();
        overview.jobs.iter().filter(|job| job.lease.is_some_and(|lease| lease.0 == account)).map(|job| job.id).collect()
    };
    rig.net.processes.signal("prover-1", SIGSTOP);
    let transfer = rig.transfer().await?;
    let leased: Vec<_> = rig
        .find("the first prover to hold a lease", async || {
            Ok(Some(holds(&rig.overview().await?, "prover-1")).filter(|jobs: &Vec<_>| !jobs.is_empty()))
        })
        .await?;
    rig.net.processes.kill("prover-1")?;

    rig.cli("prover-2", &["provers", "join"]).await?;
    rig.until_seen("the lease to pass to the second prover", |x| holds(x, "prover-2").contains(&leased[0])).await?;
    rig.prover_gate = Gate::before(&rig.net.start_prover("prover-2")?).await?;
    rig.attach_prover("prover-2").await?;
    rig.complete(&transfer).await.map(drop)
}

/// The prover answers more slowly than blocks come, and one run in three gets no answer, as if its block were skipped.
pub async fn worker_runs_overlap(rig: &mut Rig) -> Result<()> {
    let (first, (note, asked), mut count) = (rig.overview().await?.block, mpsc::channel(), 0);
    rig.prover_gate.set(move |request| {
        let _ = note.send(request.path.rsplit('/').next().map(String::from));
        count += 1;
        if count % 3 == 0 { Answer::refuse_if(true) } else { Answer::Late(Duration::from_millis(1_500)) }
    });
    rig.settle(rig.withdraw().await?).await?;
    let tally = rig.prover_gate.tally();
    rig.prover_gate.open();
    ensure!(tally.most_late > 1 && tally.refused > 0, "no runs overlapped, or none was lost");

    let (node, mut extrinsics) = (&rig.client.aggregator.node, String::new());
    for number in first..=rig.let_voters_act().await?.block {
        let hash = node.request("chain_getBlockHash", &[json!(number)]).await?;
        extrinsics += &node.request("chain_getBlock", &[hash]).await?["block"]["extrinsics"].to_string();
    }
    let jobs: BTreeSet<_> = asked.try_iter().flatten().collect();
    ensure!(jobs.len() == 2, "the batch needs a chunk and a certificate, and the worker asked for {jobs:?}");
    for job in jobs {
        let landed = extrinsics.matches(&job).count();
        ensure!(landed == 1, "the proof of job {job} is in {landed} transactions");
    }
    Ok(())
}
