//! Provers as real processes: two that share a batch, and one that signs a false proof.

use alloy::{hex, transports::http::reqwest};
use anyhow::{Context, Result};
use codec::{Decode, Encode};
use lockstep_client::Call;
use lockstep_devnet::{Options, accounts, demo::check_agreement};
use lockstep_primitives::{
    Word,
    batch::Proved,
    groth16::{PROOF_BYTES, Proof},
    job::{JOBS_PATH, Progress},
    keys::Circuit,
};
use lockstep_tests::{
    TestNet,
    operators::{LIMIT, apply, as_user},
    ring::Ring,
    succeed,
};
use nix::sys::signal::Signal::{SIGCONT, SIGSTOP};
use serde_json::json;

/// Three chunks of twelve slots.
const TRANSFERS: u64 = 36;

#[tokio::test(flavor = "multi_thread")]
async fn the_chunks_of_one_batch_go_to_different_provers() -> Result<()> {
    // The producer stays, and is not skipped while it is held still.
    let genesis = json!({ "voting": { "parameters": { "term": 100_000, "deadline": 100_000 } } });
    let mut net = TestNet::up(Options { genesis, ..Options::default() }).await?;
    let (client, mut provers) = (net.client()?, Vec::new());
    for name in ["prover-1", "prover-2"] {
        let (url, node) = (net.start_prover(name)?, net.network.aggregator[0].clone());
        succeed(&mut as_user(&net, name, &["provers", "attach", "--node", &node, "--prover", &url])?)?;
        provers.push(url);
    }
    succeed(&mut as_user(&net, "prover-2", &["provers", "join"])?)?;
    let mut ring = Ring::start(&net, &client).await?;

    let overview = async || client.aggregator.overview().await.ok();
    let office = overview().await.and_then(|overview| overview.office).context("there is no producer")?;
    let producer = (1..=4).map(accounts::voter).find(|name| accounts::identity(name).account() == office.producer);
    let producer = producer.context("the producer is none of the voters")?;
    net.processes.signal(&producer, SIGSTOP);
    for _ in 0..TRANSFERS {
        ring.send(&client).await?;
    }
    let simulated = async || ring.mend(&client).await.ok().and(overview().await).filter(|x| x.unsealed == TRANSFERS);
    net.wait_for("the transfers", LIMIT, simulated).await?;
    net.processes.signal(&producer, SIGCONT);

    let sealed = net.wait_for("the seal", LIMIT, async || overview().await.filter(|x| x.unsealed == 0)).await?;
    let chunks: Vec<_> = sealed.jobs.iter().filter(|job| matches!(job.circuit, Circuit::Chunk(_))).collect();
    assert_eq!((chunks.len(), sealed.batches.last().map(|batch| batch.chunks)), (3, Some(3)));
    apply(&net, &client, ring.sent[ring.sent.len() - 1]).await?;

    let mut proved = [0, 0];
    for (url, count) in provers.iter().zip(&mut proved) {
        for job in &chunks {
            let reply = reqwest::get(format!("{url}{JOBS_PATH}{}", hex::encode(job.id))).await?.bytes().await?;
            *count += usize::from(matches!(Progress::decode(&mut &reply[..])?, Progress::Done(_)));
        }
    }
    proved.sort_unstable();
    assert_eq!(proved, [1, 2], "each chunk is proved once, and each prover has a share");

    // A list of two groups, in which one transfer comes twice.
    let counts = [0, 1, 1, 2, 3, 4, 5, 6, 7, 8].map(|next| ring.sent.len() + next);
    let list = counts.into_iter().map(|count| ring.transfer(&client, count)).collect::<Result<Vec<_>>>()?;
    let outcomes = client.aggregator.submit_many(&list, u128::MAX, &accounts::identity("carol").substrate).await?;
    assert_eq!(outcomes.iter().map(Result::is_ok).collect::<Vec<_>>(), Vec::from_iter((0..10).map(|place| place != 2)));
    for id in outcomes.into_iter().flatten() {
        apply(&net, &client, id).await?;
    }
    check_agreement(&client, &|_| ()).await?;
    net.finish()
}

#[tokio::test(flavor = "multi_thread")]
async fn a_false_proof_is_refused_unsigned_and_costs_its_signer_its_place() -> Result<()> {
    let mut net = TestNet::up(Options::default()).await?;
    let (client, cheat) = (net.client()?, accounts::identity("prover-2"));
    let (aggregator, node) = (&client.aggregator, &client.aggregator.node);
    let mut ring = Ring::start(&net, &client).await?;
    // With the honest prover's machine gone, jobs stay open.
    let url = net.start_prover("lost")?;
    net.adopt_prover(aggregator, "prover-1", &url).await?;
    net.processes.kill("lost")?;
    succeed(&mut as_user(&net, "prover-2", &["provers", "join"])?)?;
    ring.send(&client).await?;
    let open = async || aggregator.overview().await.ok()?.jobs.first().map(|job| job.id);
    let job = net.wait_for("a job", LIMIT, open).await?;

    let proved = Proved { commitment: Word::ZERO, proof: Proof([1; PROOF_BYTES]) };
    let unsigned = node.submit_unsigned(&Call::new("ProofScheduler", "submit_proof", (job, &proved))).await;
    let refusal = unsigned.err().context("the pool took an unsigned proof")?.to_string();
    assert!(refusal.contains("call is not expected"), "it was refused only after a pairing: {refusal}");

    let genesis = node.block_hash(0).await?.context("there is no genesis")?.0;
    let signature = cheat.substrate.sign(&(b"lockstep/deliver-proof/", genesis, job, &proved).encode()).0;
    let delivery = Call::new("ProofScheduler", "deliver_proof", (job, proved, cheat.account(), signature));
    node.submit_unsigned(&delivery).await?;
    let expelled = async || aggregator.provers().await.ok().filter(|provers| !provers.contains(&cheat.account()));
    assert_eq!(net.wait_for("the cheat to go", LIMIT, expelled).await?, [accounts::identity("prover-1").account()]);

    let url = net.start_prover("found")?;
    net.adopt_prover(aggregator, "prover-1", &url).await?;
    apply(&net, &client, ring.sent[ring.sent.len() - 1]).await?;
    net.finish()
}
