//! What every proxy must do, as seen through [`lockstep_client::NativeChain`]. The scenarios run in order, on one chain.

use crate::{
    bench::{Bench, FEE, Item, Kind, PRODUCER, START, TIME, chunk, date, edit, keys, no_proof},
    partial,
};
use anyhow::{Context, Result};
use codec::Compact;
use lockstep_client::{
    NativeChain,
    call::{Call, Encoded},
    native::{Action, Block, Entry, FailedCall, Mined, RoundState, substrate::SubstrateProxy},
};
use lockstep_devnet::accounts::identity;
use lockstep_primitives::{
    batch::Batch,
    bundle::{Amount, Payload, SignedBundle, Step},
    chunk::ChunkData,
    effect::Change,
    invocation::Invocation,
    leaf::{Account, Address, Asset, LeafIndex, exit_inputs},
    message::Message,
    trapdoor, tree,
};

/// A change to a batch, and the error that it must bring.
pub type Fault = (&'static str, fn(&mut Batch));

const AMOUNT: u128 = 2_000_000_000;

#[tokio::test]
async fn the_solidity_proxy_conforms() -> Result<()> {
    let mut bench = Bench::start(Kind::Evm).await?;
    while_live(&mut bench).await?;
    an_overdue_proxy_freezes_after_notice_and_pays_everyone(&bench).await?;
    bench.finish()
}

#[tokio::test]
async fn the_proxy_pallet_conforms() -> Result<()> {
    let mut bench = Bench::start(Kind::Substrate).await?;
    while_live(&mut bench).await?;
    calls_wrapped_in_a_utility_batch_can_be_read_back(&bench).await?;
    the_tip_jar_takes_a_call_and_a_retry(&mut bench).await?;
    batches_too_heavy_for_one_block_go_in_parts(&bench).await?;
    an_overdue_proxy_freezes_after_notice_and_pays_everyone(&bench).await?;
    bench.finish()
}

async fn while_live(bench: &mut Bench) -> Result<()> {
    let status = bench.status().await?;
    assert_eq!((status.settings, status.number, status.time), (bench.settings, START, TIME));
    assert_eq!((status.version, status.oldest_lock, status.noticed_at, status.keys_lapse_at), (2, None, None, None));
    // The keys' periods are the longest, so the other scenarios run within them.
    announced_keys_wait(bench).await?;
    let first = an_invocation_can_be_revoked_until_it_is_locked(bench).await?;
    let batch = only_the_right_batch_settles(bench, &first).await?;
    a_failed_call_is_open_to_retries_until_its_fallback_claims(bench).await?;
    a_claim_is_taken_in_part_and_the_rest_is_pushed(bench).await?;
    let largest = the_largest_batch_settles(bench).await?;
    settled_batches_can_be_read_back(bench, &[largest, batch]).await?;
    unused_keys_lapse_and_can_be_announced_again(bench).await?;
    a_revoke_skip_beats_a_skip_in_either_order(bench).await?;
    a_forced_exit_cannot_be_refunded(bench).await?;
    a_notice_lapses_once_nothing_is_overdue(bench).await?;
    announced_keys_take_over_after_their_delay(bench).await
}

fn account(bench: &Bench, asset: Asset) -> Account {
    Account { owner: identity("alice").owner(), asset, exit: bench.address("alice") }
}

pub fn deposit(bench: &Bench, asset: Asset, amount: u128) -> Result<SignedBundle> {
    bench.bundle(asset, amount, &[Step::Put { to: account(bench, asset), amount: Amount::Rest }])
}

fn leaf_of(bench: &Bench, asset: Asset) -> Result<LeafIndex> {
    Ok(bench.state.leaves().find(|(_, leaf)| leaf.account.asset == asset).context("there is no such leaf")?.0)
}

fn announcement(serial: u64) -> Message {
    Message::Keys { serial, key_id: keys(2).id() }
}

/// An empty batch that names these keys.
async fn naming(bench: &Bench, levels: u8) -> Result<Batch> {
    Ok(bench.altered(&bench.batch(&[]).await?.0, |x| x.header.content.key_id = keys(levels).id()))
}

/// Announces keys, which must then wait a whole key delay, and be usable for two freeze delays.
async fn announce(bench: &Bench, serial: u64) -> Result<()> {
    let before = bench.status().await?.now;
    bench.send("bob", bench.signal(announcement(serial), announcement(serial), Some(keys(2))).await?).await?;
    let status = bench.status().await?;
    let usable_at = status.keys_usable_at.context("no keys are waiting")?;
    assert!((before..=status.now).contains(&(usable_at - bench.settings.key_delay)));
    assert_eq!(status.keys_lapse_at, Some(usable_at + 2 * bench.settings.freeze_delay));
    bench.refuses(naming(bench, 2).await?, "KeysNotYetUsable").await
}

async fn announced_keys_wait(bench: &Bench) -> Result<()> {
    let signal = async |serial, certified| bench.signal(announcement(serial), certified, Some(keys(2))).await;
    bench.refused("bob", signal(2, announcement(1)).await?, "InvalidProof").await?;
    announce(bench, 1).await?;
    bench.refused("bob", signal(1, announcement(1)).await?, "StaleSerial").await?;
    let status = bench.status().await?;
    assert_eq!((status.key_id, status.key_serial, status.report().keys_ready), (keys(1).id(), 1, 0));
    Ok(())
}

/// Leaves a locked deposit in the queue, which it returns, and then a revoked one.
async fn an_invocation_can_be_revoked_until_it_is_locked(bench: &Bench) -> Result<SignedBundle> {
    let (token, before) = (bench.token, bench.funds(bench.token, "alice").await?.balance);
    let (kept, revoked) = (deposit(bench, token, AMOUNT)?, deposit(bench, token, 700)?);
    assert_eq!((bench.invoke(&kept, false).await?, bench.invoke(&revoked, false).await?), (0, 1));
    bench.refused("alice", Action::Revoke(1), "RevokeTooEarly").await?;
    let entry = bench.proxy.entry(1, Block::Latest).await?.context("there is no entry")?;
    let (sender, block) = (bench.address("alice"), entry.block);
    let expected = Entry { sender, token: token.token, amount: 700, fee: FEE, block, locked_at: None, returned: false };
    assert_eq!(entry, expected);
    assert_eq!(bench.funds(token, "alice").await?.balance, before - AMOUNT - 700);
    bench.check_books().await?;

    bench.refused("bob", Action::Revoke(1), "NotSender").await?;
    bench.refused("alice", Action::Revoke(2), "NoSuchEntry").await?;
    bench.refused("bob", Action::Lock(3), "LockPastEnd").await?;
    bench.refuses(bench.batch(&[Item::Applied(&kept)]).await?.0, "InvocationNotLocked").await?;
    bench.reach(block + bench.settings.revoke_delay, 0).await?;
    assert_eq!(bench.proxy.invocation(0).await?, None);
    let coins = bench.funds(bench.coin, "alice").await?.custody;
    bench.send("alice", Action::Revoke(1)).await?;
    assert_eq!(bench.funds(bench.coin, "alice").await?.custody, coins, "the least fee went back");
    bench.refused("alice", Action::Revoke(1), "AlreadyReturned").await?;
    assert_eq!(bench.funds(token, "alice").await?.balance, before - AMOUNT);

    bench.send("bob", Action::Lock(2)).await?;
    bench.send("bob", Action::Lock(1)).await?;
    bench.refused("alice", Action::Revoke(0), "AlreadyLocked").await?;
    bench.finality().await?;
    let status = bench.status().await?;
    assert_eq!((status.locked, status.oldest_lock), (2, Some(bench.locked_at(1).await?)));
    assert_eq!(bench.proxy.invocation(0).await?, Some((&kept).into()));
    assert_eq!(bench.proxy.invocation(1).await?, Some(Invocation { revoked: true, ..(&revoked).into() }));
    bench.check_books().await?;
    Ok(kept)
}

async fn only_the_right_batch_settles(bench: &mut Bench, first: &SignedBundle) -> Result<Batch> {
    let (asset, bob) = (bench.token, bench.address("bob"));
    // Neither chain can pay its token to the zero address, and Bob takes no calls.
    let payload = Payload { fallback: bench.address("carol"), data: vec![7; 40].try_into().expect("it is short") };
    let steps = [
        Step::Pay { to: Address::default(), asset, amount: Amount::Exact(200) },
        Step::Call { to: bob, asset, amount: Amount::Exact(300), payload },
        Step::Pay { to: bob, asset, amount: Amount::Rest },
    ];
    let (paying, coins) = (bench.bundle(asset, 1_000, &steps)?, deposit(bench, bench.coin, AMOUNT)?);
    bench.invoke(&deposit(bench, asset, 900)?, false).await?;
    bench.invoke(&paying, false).await?;
    bench.invoke(&coins, true).await?;
    let items = [Item::Applied(first), Item::Revoked, Item::Refunded, Item::Applied(&paying), Item::Applied(&coins)];
    let (batch, state) = bench.batch(&items).await?;

    let certified: [Fault; 19] = [
        ("WrongOldRoot", |x| edit(x, 0, |data| data.marks[0].old = 5.into())),
        ("WrongOldRoot", |x| edit(x, 2, |data| data.marks[0].old = tree::EMPTY_SUBTREE)),
        ("WrongNewRoot", |x| x.header.content.new_root = 5.into()),
        ("WrongVoterRoot", |x| x.header.content.voter_root = 5.into()),
        ("TimeWentBack", |x| date(x, TIME - 1)),
        ("TimeOutOfRange", |x| date(x, 1 << 40)),
        ("ChunkTimeMismatch", |x| x.header.content.time += 1),
        ("UnknownKeys", |x| x.header.content.key_id = [5; 32]),
        ("UnknownCircuit", |x| x.header.content.circuit = 1),
        ("WrongDeployment", |x| x.chunks[0].data[0] = 5.into()),
        ("ChunkRootMismatch", |x| x.chunks[1].data[1] = 5.into()),
        ("MalformedChunk", |x| x.chunks[0].data.push(5.into())),
        ("InvalidOutcome", |x| x.outcomes.push(0xf0)),
        ("RevocationMismatch", |x| x.outcomes[1] = x.outcomes[2]),
        ("InvocationNotInQueue", |x| x.outcomes.push(x.outcomes[2])),
        ("InvocationNotInQueue", |x| x.outcomes[4] = x.outcomes[2]),
        ("InvocationNotInQueue", |x| edit(x, 0, |data| data.terms[2] = 5.into())),
        ("PayloadMismatch", |x| x.payloads[1][40] = 8),
        ("PayloadMismatch", |x| x.payloads.push(vec![0; 32])),
    ];
    for (error, change) in certified {
        bench.refuses(bench.altered(&batch, change), error).await?;
    }
    let forged: [Fault; 4] = [
        ("DataHashMismatch", |x| x.outcomes.swap(1, 2)),
        ("InvalidProof", |x| x.header.office.producer = [5; 32]),
        ("InvalidProof", |x| x.chunks[2].proof = no_proof()),
        ("InvalidProof", |x| x.chunks[1].commitment = 5.into()),
    ];
    for (error, change) in forged {
        let mut batch = batch.clone();
        change(&mut batch);
        bench.refuses(batch, error).await?;
    }
    let (empty, _) = bench.batch(&[]).await?;
    bench.refuses(bench.altered(&empty, |x| x.outcomes = batch.outcomes[..1].into()), "BundleMissing").await?;

    let (alice, bob) = (bench.funds(asset, "alice").await?.balance, bench.funds(asset, "bob").await?.balance);
    bench.settle(&batch).await?;
    bench.state = state;
    bench.refuses(batch.clone(), "BatchReplayed").await?;
    assert_eq!(bench.funds(asset, "alice").await?.balance, alice + 900);
    assert_eq!(bench.funds(asset, "bob").await?.balance, bob + 500);
    assert_eq!((bench.status().await?.consumed, bench.proxy.entry(4, Block::Latest).await?), (5, None));
    bench.check_books().await?;
    Ok(batch)
}

/// Carol is the fallback of call 0, whose target still takes no calls.
async fn a_failed_call_is_open_to_retries_until_its_fallback_claims(bench: &Bench) -> Result<()> {
    let (asset, to, before) = (bench.token, bench.address("provider"), bench.funds(bench.token, "provider").await?);
    let push = Action::PushClaim(asset.token, bench.address("carol"));
    bench.refused("bob", Action::Retry(0), "CallFailed").await?;
    bench.refused("bob", push.clone(), "NothingToClaim").await?;
    assert_eq!(bench.funds(asset, "carol").await?.claimable, 300);

    bench.send("carol", Action::ClaimPart(asset.token, to, 100)).await?;
    bench.refused("bob", Action::Retry(0), "there is no failed call 0, or it was retried or claimed").await?;
    bench.refused("bob", push, "NothingToClaim").await?;
    bench.refused("carol", Action::Claim(asset.token, Address::default()), "InvalidRecipient").await?;
    bench.send("carol", Action::Claim(asset.token, to)).await?;
    bench.refused("carol", Action::Claim(asset.token, to), "NothingToClaim").await?;
    let after = bench.funds(asset, "provider").await?;
    assert_eq!((after.balance, after.claims), (before.balance + 300, before.claims - 300));
    bench.check_books().await
}

async fn a_claim_is_taken_in_part_and_the_rest_is_pushed(bench: &Bench) -> Result<()> {
    assert_eq!(bench.proxy.funds(bench.token.token, Address::default(), Block::Latest).await?.claimable, 200);
    bench.refused("bob", Action::PushClaim(bench.token.token, Address::default()), "InvalidRecipient").await?;

    // All five invocations paid their fee, and so did the revoked one among them.
    let (coin, provider) = (bench.coin, bench.funds(bench.coin, "provider").await?.balance);
    assert_eq!(bench.funds(coin, PRODUCER).await?.claimable, 5 * FEE);
    let part = |amount| Action::ClaimPart(coin.token, bench.address("provider"), amount);
    bench.refused(PRODUCER, part(5 * FEE + 1), "ClaimTooLarge").await?;
    bench.send(PRODUCER, part(2 * FEE)).await?;
    assert_eq!(bench.funds(coin, "provider").await?.balance, provider + 2 * FEE);

    let before = bench.funds(coin, PRODUCER).await?.balance;
    bench.send("bob", Action::PushClaim(coin.token, bench.address(PRODUCER))).await?;
    let after = bench.funds(coin, PRODUCER).await?;
    assert_eq!((after.balance, after.claimable, after.claims), (before + 3 * FEE, 0, 0));
    bench.check_books().await
}

async fn a_revoke_skip_beats_a_skip_in_either_order(bench: &Bench) -> Result<()> {
    let send = async |message| bench.send("bob", bench.signal(message, message, None).await?).await;
    let state = async |round| bench.proxy.round(round, Block::Latest).await;
    let batch = bench.altered(&bench.batch(&[]).await?.0, |x| x.header.office.round = 7);
    bench.refused("bob", bench.signal(Message::RevokeSkip(7), Message::Skip(7), None).await?, "InvalidProof").await?;
    assert_eq!(state(7).await?, RoundState::Open);

    send(Message::Skip(7)).await?;
    assert_eq!(state(7).await?, RoundState::Skipped);
    bench.refuses(batch.clone(), "RoundIsSkipped").await?;
    for message in [Message::RevokeSkip(7), Message::RevokeSkip(8), Message::Skip(8)] {
        send(message).await?;
    }
    assert_eq!((state(7).await?, state(8).await?), (RoundState::Reopened, RoundState::Reopened));
    bench.settle(&batch).await
}

async fn a_forced_exit_cannot_be_refunded(bench: &mut Bench) -> Result<()> {
    let (asset, leaf) = (bench.coin, leaf_of(bench, bench.coin)?);
    bench.refused("alice", Action::ForceExit(asset.token, 0), "LeafOnOtherChain").await?;
    let index = bench.send("alice", Action::ForceExit(asset.token, leaf)).await?.context("nothing was invoked")?;
    bench.refuses(bench.batch(&[Item::Refunded]).await?.0, "ForcedExitRefunded").await?;
    bench.finality().await?;
    let exit = bench.proxy.invocation(index).await?.context("it is not locked")?.bundle()?;
    assert!(exit.bundle.is_forced_exit());

    let ((batch, state), before) = (bench.batch(&[Item::Applied(&exit)]).await?, bench.funds(asset, "alice").await?);
    bench.settle(&batch).await?;
    bench.state = state;
    assert_eq!(bench.funds(asset, "alice").await?.balance, before.balance + AMOUNT);
    bench.check_books().await
}

/// The aggregator's limits: 16 chunks, and 96 KiB of data.
async fn largest(bench: &Bench) -> Result<Batch> {
    let (batch, _) = bench.batch(&[]).await?;
    let unchanged = ChunkData::new(bench.settings.deployment, batch.header.content.old_root, TIME);
    let data = ChunkData { changes: vec![(1, Change::Taken(u128::MAX)); 96 * 1024 / 32 / 16], ..unchanged };
    Ok(bench.altered(&batch, |x| {
        edit(x, 0, |first| first.changes.clone_from(&data.changes));
        x.chunks.resize(16, chunk(&data));
    }))
}

async fn the_largest_batch_settles(bench: &Bench) -> Result<Batch> {
    let batch = largest(bench).await?;
    bench.settle(&batch).await?;
    Ok(batch)
}

async fn batches_too_heavy_for_one_block_go_in_parts(bench: &Bench) -> Result<()> {
    let (last, largest) = (bench.status().await?.number, largest(bench).await?);
    let batches = partial::run_of(bench, &largest, 9);
    bench.send("newcomer", Action::FinalizeMany(batches)).await?;
    assert_eq!(bench.proxy.settled_after(last).await?, Vec::from_iter(last + 1..=last + 9));
    assert_ne!(bench.proxy.settled_at(last + 1).await?, bench.proxy.settled_at(last + 9).await?);
    Ok(())
}

async fn settled_batches_can_be_read_back(bench: &Bench, batches: &[Batch]) -> Result<()> {
    bench.finality().await?;
    for batch in batches {
        assert_eq!(bench.proxy.recorded(batch.header.content.number).await?.as_ref(), Some(batch));
        let time = bench.proxy.settled_at(batch.header.content.number).await?.context("it has no time")?;
        assert!((bench.started..=bench.status().await?.now).contains(&time));
    }
    for number in [START, bench.status().await?.number + 1] {
        assert_eq!(bench.proxy.recorded(number).await?, None);
    }
    Ok(())
}

async fn unused_keys_lapse_and_can_be_announced_again(bench: &Bench) -> Result<()> {
    let before = bench.status().await?;
    bench.reach(0, before.keys_lapse_at.context("no keys are waiting")?).await?;
    bench.refuses(naming(bench, 2).await?, "KeysLapsed").await?;
    let after = bench.status().await?;
    assert_eq!((after.keys_usable_at, after.keys_lapse_at), (before.keys_usable_at, before.keys_lapse_at));
    announce(bench, 2).await
}

async fn a_notice_lapses_once_nothing_is_overdue(bench: &Bench) -> Result<()> {
    let bundle = deposit(bench, bench.token, 400)?;
    let (first, second) = (bench.invoke(&bundle, true).await?, bench.invoke(&bundle, true).await?);
    let (older, newer) = (bench.locked_at(first).await?, bench.locked_at(second).await?);
    let overdue = newer + bench.settings.freeze_delay + 1;
    bench.reach(0, overdue).await?;
    bench.send("bob", Action::Freeze(first)).await?;
    let status = bench.status().await?;
    let noticed_at = status.noticed_at.filter(|time| (overdue..=status.now).contains(time));
    assert_eq!((noticed_at.is_some(), status.oldest_lock, status.frozen), (true, Some(older), false));

    for expected in [(Some(newer), noticed_at), (None, None)] {
        bench.settle(&bench.batch(&[Item::Refunded]).await?.0).await?;
        let status = bench.status().await?;
        assert_eq!((status.oldest_lock, status.noticed_at), expected);
    }
    bench.check_books().await
}

async fn announced_keys_take_over_after_their_delay(bench: &Bench) -> Result<()> {
    bench.reach(0, bench.status().await?.keys_usable_at.context("no keys are waiting")?).await?;
    partial::only_a_settled_batch_that_leads_its_call_brings_in_keys(bench, &naming(bench, 2).await?).await?;
    bench.refuses(naming(bench, 1).await?, "UnknownKeys").await?;
    let status = bench.status().await?;
    assert_eq!((status.keys_usable_at, status.keys_lapse_at, status.report().keys_ready), (None, None, 2));
    Ok(())
}

async fn calls_wrapped_in_a_utility_batch_can_be_read_back(bench: &Bench) -> Result<()> {
    let (config, alice) = (bench.devnet.network.chain(bench.settings.chain)?, identity("alice"));
    let proxy = SubstrateProxy::new(config.rpc.clone(), config.genesis.context("there is no genesis")?.0);
    let send_together = async |actions: [Action; 2]| {
        let mut calls = Vec::new();
        for action in actions {
            calls.extend(proxy.node.encode(&proxy.call(action, &alice).await?).await?);
        }
        let batch = Call::new("Utility", "batch_all", (Compact(2u32), Encoded(calls)));
        anyhow::Ok(proxy.node.execute(&batch, &alice.substrate).await?.1)
    };

    let (index, bundles) =
        (bench.status().await?.length, [deposit(bench, bench.token, 1)?, deposit(bench, bench.token, 2)?]);
    send_together(bundles.clone().map(|bundle| Action::Invoke { bundle, lock: true })).await?;
    assert_eq!(proxy.invocation(index).await?, Some((&bundles[0]).into()));
    assert_eq!(proxy.invocation(index + 1).await?, Some((&bundles[1]).into()));

    let (first, _) = bench.batch(&[Item::Refunded]).await?;
    let second = bench.altered(&first, |x| {
        x.header.content.number += 1;
        x.header.content.voter_root = x.header.content.next_voter_root;
    });
    let batches = [first, second];
    send_together(batches.clone().map(|batch| Action::Finalize(Box::new(batch)))).await?;
    assert_eq!(proxy.courier(batches[1].header.content.number).await?, Some(Address(alice.account())));
    settled_batches_can_be_read_back(bench, &batches).await
}

async fn the_tip_jar_takes_a_call_and_a_retry(bench: &mut Bench) -> Result<()> {
    let (asset, mut jar) = (bench.coin, Address::default());
    jar.0[..12].copy_from_slice(b"modlls/tips_");
    let payload = Payload { fallback: bench.address("carol"), data: vec![7; 40].try_into().expect("it is short") };
    // The first is too little to open the jar's account. It can be retried once the second has.
    let calls = [Amount::Exact(5), Amount::Rest];
    let calls = calls.map(|amount| Step::Call { to: jar, asset, amount, payload: payload.clone() });
    let tip = bench.bundle(asset, AMOUNT, &calls)?;
    bench.invoke(&tip, true).await?;
    let (batch, state) = bench.batch(&[Item::Applied(&tip)]).await?;
    bench.settle(&batch).await?;
    bench.state = state;
    assert_eq!(bench.funds(asset, "carol").await?.claimable, 5);
    let failed = bench.proxy.failed_calls(batch.header.content.number).await?;
    assert_eq!(failed, [FailedCall { id: 1, token: asset.token, target: jar, amount: 5 }]);
    bench.send("bob", Action::Retry(1)).await?;
    assert_eq!(bench.proxy.funds(asset.token, jar, Block::Latest).await?.balance, AMOUNT);
    bench.check_books().await
}

async fn an_overdue_proxy_freezes_after_notice_and_pays_everyone(bench: &Bench) -> Result<()> {
    let (asset, leaf, before) = (bench.token, leaf_of(bench, bench.token)?, bench.funds(bench.token, "alice").await?);
    let (root, alice, bundle) = (bench.status().await?.root, bench.address("alice"), deposit(bench, asset, 800)?);
    let proof = Box::new(trapdoor::prove(&exit_inputs(bench.settings.deployment, root, leaf, AMOUNT, asset, alice)));
    let exit = |leaf, balance, to| Action::Exit { leaf, token: asset.token, balance, to, proof: proof.clone() };

    let sent = bench.proxy.send(Action::Invoke { bundle: bundle.clone(), lock: true }, &identity("alice")).await?;
    let locked = sent.index.context("nothing was invoked")?;
    bench.refused("bob", Action::Freeze(locked), "NotOverdue").await?;
    let unlocked = bench.invoke(&bundle, false).await?;
    bench.refused("bob", Action::Refund(locked), "NotFrozen").await?;
    bench.refused("bob", exit(leaf, AMOUNT, alice), "NotFrozen").await?;
    let time = bench.locked_at(locked).await?;
    bench.reach(0, time + bench.settings.freeze_delay + 1).await?;
    assert_eq!(bench.proxy.mined(sent.transaction).await?, Some(Mined { time, invocations: vec![locked] }));
    assert_eq!(bench.proxy.mined([7; 32]).await?, None);
    bench.refused("bob", Action::Freeze(unlocked), "NotOverdue").await?;
    bench.send("bob", Action::Freeze(locked)).await?;
    bench.refused("bob", Action::Freeze(locked), "NoticeRunning").await?;
    let noticed_at = bench.status().await?.noticed_at.context("no notice stands")?;
    bench.reach(0, noticed_at + bench.settings.freeze_delay / 4 + 1).await?;
    bench.send("bob", Action::Freeze(locked)).await?;

    bench.refuses(bench.batch(&[]).await?.0, "ProxyFrozen").await?;
    bench.refuses(partial::foreign(bench, 1).await?, "ProxyFrozen").await?;
    for action in [Action::ForceExit(asset.token, leaf), Action::Lock(unlocked + 1), Action::Revoke(unlocked)] {
        bench.refused("alice", action, "ProxyFrozen").await?;
    }
    bench.send("bob", Action::Refund(locked)).await?;
    bench.send("bob", Action::Refund(unlocked)).await?;
    bench.refused("bob", Action::Refund(locked), "AlreadyReturned").await?;
    bench.refused("bob", exit(leaf, AMOUNT + 1, alice), "InvalidProof").await?;
    bench.refused("bob", exit(leaf, AMOUNT, bench.address("bob")), "InvalidProof").await?;
    bench.refused("bob", exit(0, AMOUNT, alice), "LeafOnOtherChain").await?;
    bench.send("bob", exit(leaf, AMOUNT, alice)).await?;
    bench.refused("bob", exit(leaf, AMOUNT, alice), "AlreadyExited").await?;
    bench.send(PRODUCER, Action::Claim(bench.coin.token, alice)).await?;

    bench.finality().await?;
    assert!(bench.proxy.status(Block::Final).await?.frozen && bench.proxy.exited(leaf, Block::Final).await?);
    assert_eq!(bench.proxy.invocation(locked).await?, None);
    assert_eq!(bench.funds(asset, "alice").await?.balance, before.balance + AMOUNT);
    bench.check_books().await
}
