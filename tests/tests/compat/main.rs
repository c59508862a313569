//! A network that version 1 started, upgraded to this tree as `docs/upgrading.md` says. See `make compat-test`.

mod prices;
mod rig;
mod routes;

use anyhow::{Context, Result};
use codec::Encode;
use lockstep_client::{
    Call, Stage,
    native::{Block, Status, substrate::PALLET},
    network::ChainConfig,
};
use lockstep_devnet::{
    accounts::{self, identity},
    demo::check_agreement,
    processes::Command,
    tools::find_runtime,
};
use lockstep_primitives::{api::BundleId, leaf::Chain};
use lockstep_tests::{
    operators::{LIMIT, apply, held},
    succeed,
};
use rig::{
    Release::{New, Old},
    Rig, SUBSTRATE,
};
use serde_json::{Value, json};
use sp_crypto_hashing::twox_128;
use std::fs;

/// One whole token of chains A, B and C.
const ALPHA: u128 = 10u128.pow(18);
const BETA: u128 = 10u128.pow(6);
const DELTA: u128 = 10u128.pow(10);

/// The index of the new proxy on chain A.
const NEW_PROXY: Chain = 3;

/// Who uses which release's wallet.
const USERS: [(rig::Release, &str); 2] = [(Old, "alice"), (New, "carol")];

#[tokio::test(flavor = "multi_thread")]
async fn a_version_1_network_goes_on_under_this_release() -> Result<()> {
    let mut rig = Rig::up().await?;
    rig.say("version 1 runs; leaving balances, offers and a batch that is not proved");
    open_accounts(&rig).await?;
    let collator = rig.net.processes.command("collator")?.clone();
    let in_flight = leave_a_batch_unproved(&mut rig, &collator).await?;

    rig.say("upgrading the runtime, the nodes, the prover and half of the relayers");
    upgrade_the_aggregator(&rig).await?;
    assert!(!rig.client.stages(in_flight).await?.contains(&Stage::Proved));
    let before = wallet(&rig, "bob", 1).await?;
    // A quorum of three now needs relayers of both releases.
    rig.upgrade(&["voter-1", "voter-2", "explorer"])?;
    let election = rig.client.aggregator.overview().await?.election;
    let round = election.round + u64::from(!election.nullifiers.is_empty());
    upgrade_the_nodes(&mut rig, &collator).await?;
    apply(&rig.net, &rig.client, in_flight).await?;
    assert_eq!(wallet(&rig, "bob", 1).await? - before, 20 * BETA);

    rig.say("the batch has settled; both wallets transfer, and the mixed voters elect a producer");
    both_wallets_transfer(&rig).await?;
    let elected = async || rig.client.aggregator.overview().await.ok()?.office.filter(|office| office.round >= round);
    rig.net.wait_for("an election", LIMIT, elected).await?;

    rig.say("upgrading the other relayers, and changing the keys");
    rig.upgrade(&["voter-3", "voter-4"])?;
    change_keys(&rig).await?;

    rig.say("both formats settle on proxies of version 1");
    both_wallets_transfer(&rig).await?;
    for chain in 0..=SUBSTRATE {
        assert_eq!(status(&rig, chain).await?.version, 1);
    }

    rig.say("upgrading the Substrate chain");
    let code = fs::read(find_runtime("LOCKSTEP_NATIVE_RUNTIME", "lockstep-native-runtime")?)?;
    rig.sudo(Call::new("System", "set_code", code)).await?;
    let migrated = await_status(&rig, SUBSTRATE, "the pallet's migration", |status| status.version == 2).await?;
    assert!(!migrated.partial, "no batch has shown it its subtree yet");
    both_wallets_transfer(&rig).await?;
    assert!(status(&rig, SUBSTRATE).await?.partial);

    rig.say("moving funds to a new proxy on chain A");
    move_to_a_new_proxy(&mut rig).await?;

    rig.say("proxies of version 1 take every batch, and partial ones only their own");
    routes::only_partial_proxies_are_spared(&rig).await?;

    rig.say("setting prices");
    prices::a_subsidy_keeps_the_released_wallet_going(&rig).await?;

    rig.say("auditing, and leaving the old proxy");
    check_agreement(&rig.client, &|_| ()).await?;
    audit(&rig)?;
    exit_from_a_frozen_proxy(&mut rig).await?;
    audit(&rig)?;

    rig.say("done");
    let directory = rig.net.directory.clone();
    drop(rig);
    Ok(fs::remove_dir_all(directory)?)
}

async fn status(rig: &Rig, chain: Chain) -> Result<Status> {
    Ok(rig.client.chain(chain)?.status(Block::Final).await?)
}

async fn await_status(rig: &Rig, chain: Chain, what: &str, done: impl Fn(&Status) -> bool) -> Result<Status> {
    rig.net.wait_for(what, LIMIT, async || status(rig, chain).await.ok().filter(&done)).await
}

/// What someone's address holds of a chain's token.
async fn wallet(rig: &Rig, name: &str, chain: Chain) -> Result<u128> {
    let asset = rig.net.token(chain)?;
    let address = rig.client.account(&identity(name), asset)?.exit;
    Ok(rig.client.chain(chain)?.funds(asset.token, address, Block::Final).await?.balance)
}

async fn apply_all(rig: &Rig, ids: impl IntoIterator<Item = BundleId>) -> Result<()> {
    for id in ids {
        apply(&rig.net, &rig.client, id).await?;
    }
    Ok(())
}

async fn open_accounts(rig: &Rig) -> Result<()> {
    let deposits = [
        rig.send(Old, "alice", "deposit 100 A:ALPHA")?,
        rig.send(Old, "carol", "deposit 100 A:ALPHA")?,
        rig.send(Old, "provider", "deposit 1000 B:BETA")?,
        rig.send(Old, "provider", "deposit 1000 C:DELTA")?,
    ];
    apply_all(rig, deposits).await?;
    let offer = |token| rig.send(Old, "provider", &format!("offer set 500 {token} --for A:ALPHA --price 2"));
    apply_all(rig, [offer("B:BETA")?, offer("C:DELTA")?]).await
}

async fn leave_a_batch_unproved(rig: &mut Rig, collator: &Command) -> Result<BundleId> {
    // Without keys, the node runs no prover.
    rig.net.processes.spawn("collator", collator.clone().env("LOCKSTEP_KEYS", ""))?;
    rig.await_aggregator().await?;
    let bob = identity("bob").evm.address();
    let id = rig.send(Old, "alice", &format!("transfer 10 A:ALPHA --receive B:BETA --to {bob}"))?;
    let signed = async || rig.client.stages(id).await.ok().filter(|stages| stages.contains(&Stage::Signed));
    rig.net.wait_for("the batch's signatures", LIMIT, signed).await?;
    Ok(id)
}

/// The council still has the released command.
async fn upgrade_the_aggregator(rig: &Rig) -> Result<()> {
    assert_eq!(rig.client.aggregator.safeguards().await?, None);
    let code = rig.net.tools.runtime.to_string_lossy();
    rig.pass(Old, &["upgrade", &code])?;
    rig.run(Old, "carol", &["governance", "apply-upgrade", &code])?;
    let upgraded = async || rig.client.aggregator.safeguards().await.ok()?;
    assert_eq!(rig.net.wait_for("the new runtime", LIMIT, upgraded).await?.format, 1);
    Ok(())
}

/// The collator gets its prover back, which must prove with the keys that version 1 made.
async fn upgrade_the_nodes(rig: &mut Rig, collator: &Command) -> Result<()> {
    let (program, substrate) = (rig.net.tools.node.clone(), rig.net.processes.command("chain-C")?.clone());
    rig.replace("collator", collator, &program)?;
    rig.replace("chain-C", &substrate, &program)?;
    rig.await_aggregator().await?;
    await_status(rig, SUBSTRATE, "the Substrate chain", |_| true).await.map(drop)
}

/// Each wallet invokes on an EVM chain and on the Substrate chain, and signs a take from a leaf.
async fn both_wallets_transfer(rig: &Rig) -> Result<()> {
    let (alpha, delta) = (rig.net.token(0)?, rig.net.token(SUBSTRATE)?);
    let holdings = async || {
        let mut all = vec![wallet(rig, "bob", 1).await?, wallet(rig, "bob", SUBSTRATE).await?];
        for (_, name) in USERS {
            all.extend([held(&rig.client, name, alpha).await?, held(&rig.client, name, delta).await?]);
        }
        anyhow::Ok(all)
    };
    let (before, on_b, on_c) = (holdings().await?, identity("bob").evm.address(), accounts::ss58("bob"));
    let mut ids = Vec::new();
    for (release, name) in USERS {
        ids.push(rig.send(release, name, &format!("transfer 1 A:ALPHA --receive B:BETA --to {on_b}"))?);
        ids.push(rig.send(release, name, &format!("transfer 3 A:ALPHA --receive C:DELTA --to {on_c} --from leaf"))?);
        ids.push(rig.send(release, name, "deposit 5 C:DELTA")?);
    }
    apply_all(rig, ids).await?;

    let mut expected = vec![before[0] + 4 * BETA, before[1] + 12 * DELTA];
    expected.extend(before[2..].chunks(2).flat_map(|leaves| [leaves[0] - 3 * ALPHA, leaves[1] + 5 * DELTA]));
    assert_eq!(holdings().await?, expected);
    Ok(())
}

async fn change_keys(rig: &Rig) -> Result<()> {
    let (carol, alpha, aggregator) = (identity("carol"), rig.net.token(0)?, &rig.client.aggregator);
    assert_eq!(rig.client.take(&carol, alpha, 1).await?.format(), 1);
    // They go to the key directory that the prover and the relayers share.
    rig.pass(New, &["keys", &rig.run(New, "carol", &["ceremony", "devnet"])?])?;
    let overview = aggregator.overview().await?;
    let (serial, key_id) = overview.announced.context("no keys are announced")?;
    assert_ne!(key_id, rig.net.key_set.id());

    let tried = async || {
        let trial = aggregator.safeguards().await.ok()??.trial?;
        (trial.unproved.is_empty() && trial.holders.len() >= overview.voters.quorum()).then_some(())
    };
    rig.net.wait_for("the trial", LIMIT, tried).await?;
    rig.say("the keys have passed their trial");

    for chain in 0..=SUBSTRATE {
        let status = await_status(rig, chain, "the announcement", |status| status.key_serial == serial).await?;
        if chain == SUBSTRATE {
            // This chain's clock cannot be moved, so its governance moves the end of the delay instead.
            let key = [twox_128(PALLET.as_bytes()), twox_128(b"Announced")].concat();
            rig.sudo(Call::new("System", "set_storage", vec![(key, (serial, Some(status.now)).encode())])).await?;
        } else {
            rig.net.anvil(chain, "evm_increaseTime", json!([status.settings.key_delay])).await?;
        }
    }
    for chain in 0..=SUBSTRATE {
        await_status(rig, chain, "the takeover", |status| status.key_id == key_id).await?;
    }
    assert_eq!(rig.client.take(&carol, alpha, 1).await?.format(), 2);
    Ok(())
}

async fn move_to_a_new_proxy(rig: &mut Rig) -> Result<()> {
    let (old, path) = (rig.net.network.chain(0)?.clone(), rig.net.directory.join("proxy.toml"));
    let (chain_id, rpc) = (json!(old.chain_id), json!(old.rpc));
    let config = format!(
        r#"name = "A2"
        index = {NEW_PROXY}
        chain_id = {chain_id}
        rpc = {rpc}
        revoke_delay_blocks = 30
        freeze_delay = "14d"
        min_fee = "0.001"
        devnet = true
        network = "network.json""#
    );
    fs::write(&path, config)?;
    let deployed: Value =
        serde_json::from_str(&rig.run(New, "deployer", &["deploy", &path.to_string_lossy(), "--json"])?)?;
    let entry = serde_json::from_value(deployed["chain"].clone())?;
    rig.net.network.chains.push(ChainConfig { tokens: old.tokens, decimals: old.decimals, ..entry });
    rig.net.save_network()?;
    rig.net.processes.running_with("--network").iter().try_for_each(|name| rig.net.processes.restart(name))?;
    rig.pass(New, &["add-chain", "A2"])?;
    rig.client = rig.net.client()?;

    let before = wallet(rig, "carol", 0).await?;
    for line in ["withdraw 11 A:ALPHA", "deposit 11 A2:ALPHA"] {
        let ids = USERS.iter().map(|&(release, name)| rig.send(release, name, line)).collect::<Result<Vec<_>>>()?;
        apply_all(rig, ids).await?;
    }
    assert_eq!((status(rig, NEW_PROXY).await?.version, wallet(rig, "carol", 0).await?), (2, before));
    for (_, name) in USERS {
        assert_eq!(held(&rig.client, name, rig.net.token(NEW_PROXY)?).await?, 11 * ALPHA);
    }
    Ok(())
}

/// The records have batches of both formats. The released command can replay those of version 1 proxies alone.
fn audit(rig: &Rig) -> Result<()> {
    let (mut whole, file) = (rig.net.network.clone(), rig.net.directory.join("network-1.json"));
    whole.chains.truncate(SUBSTRATE.into());
    fs::write(&file, serde_json::to_vec(&whole)?)?;
    let old = succeed(rig.command(Old, "alice", &["audit"]).env("LOCKSTEP_NETWORK", &file))?;
    for (report, chains) in [(old, 2), (rig.run(New, "carol", &["audit"])?, 4)] {
        assert_eq!(report.matches("lead to its pinned root").count(), chains, "{report}");
    }
    Ok(())
}

/// With the network gone, each user exits under the keys that the proxy took after the upgrade.
async fn exit_from_a_frozen_proxy(rig: &mut Rig) -> Result<()> {
    let mut due = Vec::new();
    for (_, name) in USERS {
        assert_eq!(held(&rig.client, name, rig.net.token(0)?).await?, 80 * ALPHA);
        due.push(wallet(rig, name, 0).await? + 80 * ALPHA);
    }
    for name in (1..=4).map(accounts::voter).chain(["collator".into()]) {
        rig.net.processes.kill(&name)?;
    }
    rig.run(New, "carol", &["force-exit", "--chain", "A"])?;
    let Status { now, settings, .. } = rig.client.chain(0)?.status(Block::Latest).await?;
    rig.net.anvil(0, "evm_increaseTime", json!([settings.freeze_delay + 1])).await?;
    await_status(rig, 0, "the freeze delay", |status| status.now > now + settings.freeze_delay).await?;
    // A proxy of version 1 gives no notice, so once is enough.
    assert!(rig.run(New, "carol", &["freeze", "--chain", "A"])?.starts_with("frozen"));

    // Those keys are for an exit circuit that the released command does not have.
    let refusal = rig.run(Old, "alice", &["exit", "--chain", "A"]).err().context("the released command proved it")?;
    assert!(refusal.to_string().contains("another version of this one"), "{refusal}");
    for (_, name) in USERS {
        rig.run(New, name, &["exit", "--chain", "A"])?;
    }
    let last = rig.client.chain(0)?.status(Block::Latest).await?.block;
    await_status(rig, 0, "the exits", |status| status.block >= last).await?;
    for ((_, name), due) in USERS.into_iter().zip(due) {
        assert_eq!(wallet(rig, name, 0).await?, due);
    }
    Ok(())
}
