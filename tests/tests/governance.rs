//! The council at work on a running devnet, through `lockstep governance`.

use anyhow::Result;
use lockstep_client::{
    Client,
    native::{Block, Status, evm::Start},
};
use lockstep_devnet::{
    Devnet, Options,
    accounts::{COUNCIL, identity},
    demo::check_agreement,
};
use lockstep_primitives::{api::Verdict, machine::Reason, timing};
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

#[tokio::test(flavor = "multi_thread")]
async fn the_council_changes_keys_pauses_intake_and_adds_a_chain() -> Result<()> {
    let mut net = TestNet::up(Options::default()).await?;
    let client = net.client()?;
    apply(&net, &client, client.deposit(&identity("alice"), net.token(0)?, DEPOSIT).await?).await?;
    change_keys_while_transfers_flow(&net, &client).await?;
    pause_without_blocking_exits(&net, &client).await?;
    add_a_chain(&mut net).await?;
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
    let later =
        await_proxies(net, client, "a batch during the delay", |status| status.number > signalled.number).await?;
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
    succeed(&mut as_user(net, "bob", &["force-exit", "--chain", "A"])?)?;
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
    pass(net, &["add-chain", "C"])?;

    let (client, gamma) = (net.client()?, net.token(2)?);
    apply(net, &client, client.deposit(&identity("carol"), gamma, 7).await?).await?;
    assert_eq!(held(&client, "carol", gamma).await?, 7);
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
