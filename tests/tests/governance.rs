//! The council at work on a running devnet, through `lockstep governance`.

use anyhow::Result;
use lockstep_client::{
    Client, Stage,
    native::{Block, Status, evm::Start},
};
use lockstep_devnet::{
    Devnet, Options,
    accounts::{COUNCIL, identity},
    demo::check_agreement,
};
use lockstep_primitives::{
    api::Verdict,
    fees::{Rate, Sharing},
    machine::Reason,
    timing,
};
use lockstep_tests::{TestNet, lockstep, operators::*, succeed};
use serde_json::json;
use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

const DEPOSIT: u128 = 1_000;
const LOCK: u128 = 10u128.pow(12);

#[tokio::test(flavor = "multi_thread")]
async fn the_council_changes_keys_pauses_intake_adds_a_chain_and_sets_prices() -> Result<()> {
    let mut net = TestNet::up(Options::default()).await?;
    let client = net.client()?;
    apply(&net, &client, client.deposit(&identity("alice"), net.token(0)?, DEPOSIT).await?).await?;
    change_keys_while_transfers_flow(&net, &client).await?;
    pause_without_blocking_exits(&net, &client).await?;
    add_a_chain(&mut net).await?;
    change_sharing(&net, &client).await?;
    collators_join_and_leave(&net, &client).await?;
    check_agreement(&net.client()?, &|line| println!("{line}")).await?;
    assert!(succeed(&mut as_user(&net, "carol", &["audit"])?)?.contains("chain C: its"));
    net.finish()
}

async fn await_proxies(net: &Devnet, client: &Client, what: &str, done: impl Fn(&Status) -> bool) -> Result<Status> {
    let status = async |chain| client.chain(chain).ok()?.status(Block::Final).await.ok().filter(&done);
    net.wait_for(what, LIMIT, async || status(0).await.and(status(1).await)).await
}

async fn change_keys_while_transfers_flow(net: &Devnet, client: &Client) -> Result<()> {
    let (alpha, old) = (net.token(0)?, net.key_set.id());
    let new = succeed(&mut lockstep(["ceremony", "devnet", "--slots", "4,8"])?)?.trim().to_owned();
    let stop = Arc::new(AtomicBool::new(false));
    let flow = tokio::spawn({
        let (client, stop) = (net.client()?, stop.clone());
        async move {
            let mut sent = Vec::new();
            while !stop.load(Ordering::Relaxed) {
                sent.push(send_one(&client, alpha).await?);
                tokio::time::sleep(Duration::from_secs(8)).await;
            }
            anyhow::Ok(sent)
        }
    });

    let motion = propose(net, &["keys", &new], &COUNCIL[..2])?;
    let status = succeed(&mut as_user(net, "carol", &["governance", "status"])?)?;
    assert!(
        status.contains(&format!("announce key set {new}")) && status.contains("2 for, 0 against, 3 needed"),
        "{status}"
    );
    let enact = || succeed(&mut as_user(net, "carol", &["governance", "enact", &motion])?);
    assert!(enact().unwrap_err().to_string().contains("TooEarly"), "exactly 2/3 of the council must not be enough");
    assert!(
        succeed(&mut as_user(net, "carol", &["governance", "vote", &motion])?)
            .unwrap_err()
            .to_string()
            .contains("NotMember")
    );
    succeed(&mut as_user(net, COUNCIL[2], &["governance", "vote", &motion])?)?;
    enact()?;

    let signalled = await_proxies(net, client, "the signal", |status| status.keys_usable_at.is_some()).await?;
    // The transfers touch only chain A.
    let on_a = async || client.chain(0).ok()?.status(Block::Final).await.ok();
    let signalled = on_a().await.unwrap_or(signalled);
    let next = async || on_a().await.filter(|status| status.number > signalled.number);
    let later = net.wait_for("a batch during the delay", LIMIT, next).await?;
    assert_eq!(later.key_id, old);
    let freeze_delay = later.settings.freeze_delay;
    assert_eq!(later.settings.key_delay, timing::least_key_delay(freeze_delay));
    assert_eq!(later.keys_lapse_at, Some(later.keys_usable_at.unwrap() + timing::key_window(freeze_delay)));

    // The prover and the relayers find the keys in their directory. Passing the trial does not shorten the delay.
    let quorum = client.aggregator.overview().await?.voters.quorum();
    let tried = async || {
        let trial = client.aggregator.safeguards().await.ok()??.trial?;
        (trial.unproved.is_empty() && trial.holders.len() >= quorum).then_some(())
    };
    net.wait_for("the trial", LIMIT, tried).await?;
    let status = succeed(&mut as_user(net, "carol", &["governance", "status"])?)?;
    assert!(status.contains("every circuit is proved") && status.contains("of the delay are left"), "{status}");
    assert_eq!(client.aggregator.overview().await?.key_id, old);

    for chain in 0..2 {
        net.anvil(chain, "evm_increaseTime", json!([net.options.proxy.key_delay])).await?;
    }
    let taken_over = await_proxies(net, client, "the take-over", |status| status.key_id != old).await?;
    assert_eq!(alloy::primitives::B256::from(taken_over.key_id).to_string(), new);
    assert_eq!(taken_over.keys_lapse_at, None);

    stop.store(true, Ordering::Relaxed);
    let mut sent = flow.await??;
    sent.push(send_one(client, alpha).await?);
    for &id in &sent {
        apply(net, client, id).await?;
    }
    let count = sent.len() as u128;
    assert_eq!((held(client, "alice", alpha).await?, held(client, "bob", alpha).await?), (DEPOSIT - count, count));
    Ok(())
}

async fn pause_without_blocking_exits(net: &Devnet, client: &Client) -> Result<()> {
    let alpha = net.token(0)?;
    pass(net, &["pause"])?;
    assert!(send_one(client, alpha).await.unwrap_err().to_string().contains("paused"));
    let deposit = client.deposit(&identity("carol"), alpha, 5).await?;
    let withdrawal = client.withdraw(&identity("alice"), alpha, held(client, "alice", alpha).await?).await?;
    let queued = succeed(&mut as_user(net, "bob", &["force-exit", "--chain", "A"])?)?;
    let (proxy, index) = (client.chain(0)?, queued.split_whitespace().last().unwrap().parse()?);
    let entry = proxy.entry(index, Block::Latest).await?.unwrap();
    let least = proxy.status(Block::Number(entry.block)).await?.settings.min_fee;
    assert!(entry.fee > least, "a forced exit pays a margin");
    assert_eq!(settle(net, client, deposit).await?, Verdict::Refunded(Reason::Paused.at(0)));
    apply(net, client, withdrawal).await?;
    net.wait_for("Bob's forced exit", LIMIT, async || held(client, "bob", alpha).await.ok().filter(|&held| held == 0))
        .await?;
    pass(net, &["resume"])
}

async fn add_a_chain(net: &mut Devnet) -> Result<()> {
    let client = net.client()?;
    let Status { number, time, root, voter_root, key_id, .. } = client.chain(0)?.status(Block::Final).await?;
    let keys = client.aggregator.key_set(key_id).await?.unwrap();
    net.add_evm_chains(1, Start { number, time, root, voter_root }, &keys).await?;
    net.save_network()?;
    net.processes.running_with("--network").iter().try_for_each(|name| net.processes.restart(name))?;
    let motion = propose(net, &["rate", "C", "--value", "2500.5", "--subsidy", "40"], &COUNCIL)?;
    let status = succeed(&mut as_user(net, "carol", &["governance", "status"])?)?;
    let shown =
        "set the rate of chain C: 1 coin is worth 2500.5 LOCK, a byte counts for 16 gas, and the subsidy is 40 LOCK";
    assert!(status.contains(shown), "{status}");
    succeed(&mut as_user(net, "carol", &["governance", "enact", &motion])?)?;
    pass(net, &["add-chain", "C"])?;
    net.await_tariffs().await?;

    let (client, gamma) = (net.client()?, net.token(2)?);
    let rate = Rate { value: 25_005 * LOCK / 10, byte_gas: 16, subsidy: 40 * LOCK };
    assert_eq!(client.aggregator.traffic().await?.unwrap().chain(2).unwrap().rate, rate);
    let id = client.deposit(&identity("carol"), gamma, 7).await?;
    apply(net, &client, id).await?;
    assert_eq!(held(&client, "carol", gamma).await?, 7);
    let finalized = |stage: &Stage| if let Stage::Finalized(chain) = *stage { Some(chain) } else { None };
    assert_eq!(client.stages(id).await?.iter().filter_map(finalized).collect::<Vec<_>>(), [2]);

    // Once chain A has passed that batch and the aggregator has let it go, only A's own record tells.
    apply(net, &client, client.deposit(&identity("carol"), net.token(0)?, 1).await?).await?;
    let released = async || client.aggregator.overview().await.ok().filter(|overview| overview.batches.is_empty());
    net.wait_for("the batches to be let go", LIMIT, released).await?;
    assert_eq!(client.stages(id).await?.iter().filter_map(finalized).collect::<Vec<_>>(), [2]);
    Ok(())
}

async fn change_sharing(net: &Devnet, client: &Client) -> Result<()> {
    pass(net, &["sharing", "--least-share", "12.5", "--longest-wait", "2m"])?;
    let sharing = Sharing { batch_fee: LOCK / 4, least_share: 125, longest_wait: 120 };
    assert_eq!(client.aggregator.traffic().await?.unwrap().sharing, sharing);
    Ok(())
}

async fn collators_join_and_leave(net: &Devnet, client: &Client) -> Result<()> {
    let collator = |name, args: &[&str]| succeed(&mut as_user(net, name, &[&["collator"], args].concat())?);
    for name in ["bob", "carol"] {
        collator(name, &["join", "--node", &net.network.aggregator[0]])?;
    }
    collator("bob", &["leave"])?;
    assert!(collator("carol", &["leave"]).unwrap_err().to_string().contains("TooFewEligibleCollators"));
    let candidates = client.aggregator.node.storage("CollatorSelection", "CandidateList", &[], None).await?;
    assert_eq!(candidates, Some(vec![(identity("carol").account(), 10u128.pow(15))]));
    Ok(())
}
