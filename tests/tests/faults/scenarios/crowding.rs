//! Outsiders crowd a proxy's queue, and the aggregator's blocks and pool (R10, R13).

use crate::rig::{A, Rig, bidder::Bidder, expect_error, gate::Answer};
use alloy::{primitives::B256, sol_types::SolCall};
use anyhow::{Context, Result, ensure};
use codec::Decode;
use futures::future::try_join_all;
use lockstep_client::{
    Call,
    governance::Proposal,
    native::{Action, Block, evm::abi::Proxy::revokeCall},
};
use lockstep_devnet::accounts::identity;
use lockstep_primitives::{
    api::{BundleId, Verdict},
    batch::Proved,
    bundle::{Amount, MAX_STEPS, Step},
    groth16::{PROOF_BYTES, Proof},
    leaf::Chain,
    message::Message,
    safeguards::Holding,
};
use nix::sys::signal::Signal::{SIGCONT, SIGSTOP};
use serde_json::{Value, json};
use std::{
    collections::BTreeSet,
    time::{Duration, Instant},
};

/// How many entries Bob invokes and revokes.
const FLOOD: u64 = 200;
/// How many transactions each tipping user keeps in the pool.
const BACKLOG: u32 = 120;
/// A whole token, which is more than the fee of any call here.
const TIP: u128 = 10u128.pow(12);

/// Bob invokes, revokes and locks the longest bundles that there are, and Carol deposits behind them.
pub async fn revoked_entries_flood_queue(rig: &mut Rig) -> Result<()> {
    let (roles, bob, proxy) = (rig.roles().await?, identity("bob"), rig.client.chain(A)?);
    let deposit = async || {
        let started = Instant::now();
        rig.settle(rig.client.deposit(&identity("carol"), rig.alpha, 5).await?).await?;
        anyhow::Ok(started.elapsed().as_secs_f64())
    };
    // The first may have to open her leaf, or load keys.
    deposit().await?;
    let usual = deposit().await?;

    // What the proxy holds of the coin, and nobody can claim.
    let coin = async || {
        let funds = proxy.funds([0; 20], Default::default(), Block::Latest).await?;
        anyhow::Ok(funds.custody - funds.claims)
    };
    let (coin_before, wallet) = (coin().await?, rig.wallet("bob", rig.alpha).await?);
    let least = rig.status(A, Block::Latest).await?.settings.min_fee;
    // Relayers would lock the entries before he could revoke them.
    roles.all().for_each(|voter| rig.net.processes.signal(voter, SIGSTOP));
    let first = invoke_and_revoke(rig).await?;
    ensure!(rig.wallet("bob", rig.alpha).await? == wallet, "Bob does not have his tokens back");
    ensure!(coin().await? == coin_before + u128::from(FLOOD) * least, "the proxy did not keep the fees");
    proxy.send(Action::Lock(first + FLOOD), &bob).await?;
    roles.all().for_each(|voter| rig.net.processes.signal(voter, SIGCONT));

    let start = rig.overview().await?.block;
    let behind = deposit().await?;
    eprintln!("a deposit took {usual:.1} s, and {behind:.1} s behind {FLOOD} revoked entries");
    let status = rig.status(A, Block::Final).await?;
    ensure!(status.consumed == first + FLOOD + 1 && status.oldest_lock.is_none(), "some entries still wait");
    ensure!(status.noticed_at.is_none() && !rig.standing(A).await?.under_notice, "the flood brought a notice");
    ensure!(coin().await? == coin_before, "the batch's payee did not get the fees");
    ensure!(rig.sealed(BundleId::Invoked(A, first)).await?.1 == Verdict::Revoked, "an entry was not revoked");

    // Relayers that race send the same admission, so those are counted by where they start.
    let (node, mut admissions) = (&rig.client.aggregator.node, BTreeSet::new());
    for number in start..=rig.overview().await?.block {
        let block = node.block_hash(number).await?.context("a final block is gone")?;
        for name in ["admit", "admit_revoked"] {
            for call in node.calls_named("Voting", name, block).await? {
                admissions.insert(<(Chain, u64)>::decode(&mut &call[..])?);
            }
        }
    }
    ensure!((2..=5).contains(&admissions.len()), "the queue was admitted in these steps: {admissions:?}");
    Ok(())
}

/// Fills A's queue with Bob's revoked entries, and returns the first one's index.
async fn invoke_and_revoke(rig: &Rig) -> Result<u64> {
    let (bob, client) = (identity("bob"), &rig.client);
    let put = Step::Put { to: client.account(&bob, rig.alpha)?, amount: Amount::Exact(1) };
    let mut steps = vec![put; MAX_STEPS as usize];
    steps[0] = client.receive(&bob, rig.alpha, (MAX_STEPS - 1).into())?;
    let bundle = client.bundle(steps).await?.sign(client.network.deployment, &[]);
    let sent = client.chain(A)?.send(Action::Invoke { bundle, lock: false }, &bob).await?;
    let first = sent.index.context("nothing was queued")?;

    // The client waits for a block after each transaction, so anvil sends the rest in his name.
    let model = rig.net.anvil(A, "eth_getTransactionByHash", json!([B256::from(sent.transaction)])).await?;
    let send = async |input: Value, value: &Value| {
        let request =
            json!({ "from": model["from"], "to": model["to"], "gas": model["gas"], "value": value, "input": input });
        rig.net.anvil(A, "eth_sendTransaction", json!([request])).await
    };
    let mined = async || Ok(rig.net.anvil(A, "txpool_status", json!([])).await?["pending"] == "0x0");
    rig.net.anvil(A, "anvil_impersonateAccount", json!([model["from"]])).await?;
    for _ in 1..FLOOD {
        send(model["input"].clone(), &model["value"]).await?;
    }
    rig.until("the invocations", async || Ok(rig.status(A, Block::Latest).await?.length == first + FLOOD)).await?;
    rig.pass_revoke_delay(A).await?;
    for index in first..first + FLOOD {
        send(json!(alloy::hex::encode_prefixed(revokeCall::new((index,)).abi_encode())), &json!("0x0")).await?;
    }
    rig.until("the revocations", mined).await?;
    rig.net.anvil(A, "anvil_stopImpersonatingAccount", json!([model["from"]])).await?;
    Ok(first)
}

/// Users tip for calls that fail. Two send heavy ones, and a third sends seals, which close any gap that a seal fits.
pub async fn users_fill_blocks(rig: &mut Rig) -> Result<()> {
    let (roles, node, seal) = (rig.roles().await?, &rig.client.aggregator.node, Call::new("Voting", "seal", ()));
    let (ticket, exit) = (Proof([0; PROOF_BYTES]), Proof([0; PROOF_BYTES]));
    let heavy = Call::new("Voting", "hold_keys", Holding { serial: 0, nullifier: Default::default(), ticket, exit });
    let bids = [("bob", &heavy, TIP), ("carol", &heavy, TIP), ("provider", &seal, TIP / 1_000)];
    let bidders = try_join_all(bids.map(|(name, call, tip)| Bidder::new(node, name, call, tip))).await?;
    // It shows what the producer's seal would meet with, if it ranked as a user's does.
    let untipped = Bidder::new(node, "deployer", &seal, 0).await?;
    // Nothing can be included before an account's first, so the pool starts full.
    for number in (0..BACKLOG).rev() {
        try_join_all(bidders.iter().map(|bidder| bidder.send(number))).await?;
    }

    let flood = try_join_all(bidders.iter().map(keep_bidding));
    let work = async {
        untipped.send(0).await?;
        let transfer = rig.transfer().await?;
        // The flood ends here, since a small machine cannot keep it up while it proves.
        rig.sealed(transfer.id).await?;
        ensure!(untipped.included().await? == 0, "the blocks were not full");
        ensure!(rig.overview().await?.office.is_some_and(|x| x.round == roles.round), "the producer was replaced");
        anyhow::Ok(transfer)
    };
    let transfer = tokio::select! {
        sealed = work => sealed?,
        Err(error) = flood => return Err(error),
    };
    rig.complete(&transfer).await?;
    rig.until("the pool to drain", async || Ok(untipped.included().await? == 1)).await
}

/// Keeps a bidder's backlog in the pool. It ends only with an error.
async fn keep_bidding(bidder: &Bidder<'_>) -> Result<()> {
    let mut sent = BACKLOG;
    loop {
        let wanted = bidder.included().await? + BACKLOG;
        try_join_all((sent..wanted).map(|number| bidder.send(number))).await?;
        sent = sent.max(wanted);
        tokio::time::sleep(Duration::from_millis(200)).await;
    }
}

/// Carol's copy of a voter's signature gets into a block first, with a tip.
pub async fn signature_is_copied(rig: &mut Rig) -> Result<()> {
    let name = &rig.roles().await?.others[0];
    rig.let_voters_act().await?;
    rig.net.processes.kill(name)?;
    // Without proofs the batch stays open for signatures, and nobody is paid for it.
    rig.prover_gate.set(|_| Answer::refuse_if(true));
    let (aggregator, voter, withdrawal) = (&rig.client.aggregator, identity(name), rig.withdraw().await?);
    rig.sealed(withdrawal).await?;
    let message = Message::Batch(rig.overview().await?.batches.pop().context("no batch is sealed")?.header);
    let sign = Call::new("Voting", "sign", (message, voter.key.sign(message.digest(rig.net.network.deployment))));
    let copier = Bidder::new(&aggregator.node, "carol", &sign, TIP).await?;
    copier.send(0).await?;
    rig.until("the copy", async || Ok(copier.included().await? == 1)).await?;

    for (sender, pays) in [(voter, false), (identity("bob"), true)] {
        let before = aggregator.free_balance(sender.account()).await?;
        expect_error(aggregator.node.execute(&sign, &sender.substrate).await, "AlreadySigned")?;
        let paid = before - aggregator.free_balance(sender.account()).await?;
        ensure!((paid > 0) == pays, "{} paid {paid} for its failed call", if pays { "a user" } else { "the voter" });
    }
    rig.prover_gate.open();
    rig.settle(withdrawal).await?;
    rig.net.processes.restart(name)
}

/// Someone with no account sends an earlier batch's proof for an open job.
pub async fn false_proof_is_refused(rig: &mut Rig) -> Result<()> {
    let last = rig.client.chain(A)?.recorded(rig.status(A, Block::Final).await?.number).await?;
    let proved = Proved { commitment: Default::default(), proof: last.context("A has no batch")?.certificate };
    rig.prover_gate.set(|_| Answer::refuse_if(true));
    let withdrawal = rig.withdraw().await?;
    let jobs = rig.until_seen("a chunk's job and a certificate's", |overview| overview.jobs.len() == 2).await?.jobs;
    // A pool bans a transaction that it has refused, so each try is for another job.
    let submit = async |index: usize| {
        let call = Call::new("ProofScheduler", "submit_proof", (jobs[index].id, &proved));
        rig.client.aggregator.node.submit_unsigned(&call).await
    };

    // It is turned away unchecked, unless the council has asked nodes to check such proofs.
    expect_error(submit(0).await, "call is not expected")?;
    rig.enact(&Proposal::UnsignedProofs(true)).await?;
    expect_error(submit(1).await, "bad signature")?;
    rig.prover_gate.open();
    rig.enact(&Proposal::UnsignedProofs(false)).await?;
    rig.settle(withdrawal).await.map(drop)
}
