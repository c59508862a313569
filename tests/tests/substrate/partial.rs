//! What every partial proxy must do with manifests, records and certified fees. It needs no period to pass.

use crate::{
    bench::{Bench, FEE, Item, Kind, PRODUCER, START, TIME, date, edit, keys, no_proof, route},
    conformance::{Fault, deposit},
};
use anyhow::{Context, Result};
use lockstep_client::native::{Action, Block, Status};
use lockstep_devnet::accounts::identity;
use lockstep_primitives::{
    Word,
    batch::{Batch, BatchNumber},
    chunk::Mark,
    fees::{MAX_FEE_FACTOR, gas},
    leaf::Address,
    manifest::{Leg, MAX_FEE},
    message::Message,
    tree::EMPTY_SUBTREE,
};

#[tokio::test]
async fn the_solidity_proxy_is_partial() -> Result<()> {
    let bench = Bench::start(Kind::Evm).await?;
    scenarios(&bench).await?;
    bench.finish()
}

#[tokio::test]
async fn the_proxy_pallet_is_partial() -> Result<()> {
    let bench = Bench::start(Kind::Substrate).await?;
    scenarios(&bench).await?;
    bench.finish()
}

async fn scenarios(bench: &Bench) -> Result<()> {
    let status = bench.status().await?;
    assert_eq!((status.partial, status.root, status.last_recorded, status.fee_floor), (true, EMPTY_SUBTREE, 0, FEE));
    assert!(bench.proxy.settled_after(0).await?.is_empty());
    a_batch_needs_a_manifest(bench).await?;
    a_batch_passes_over_numbers_and_other_subtrees_but_not_over_its_link(bench).await?;
    a_batch_of_other_chains_is_checked_and_only_recorded(bench).await?;
    one_call_takes_a_batch_with_its_needs_or_nothing(bench).await?;
    one_call_takes_up_to_sixteen(bench).await?;
    the_gas_price_pays_for_a_lone_batch(bench).await?;
    the_least_fee_follows_the_leg(bench).await
}

/// An empty batch under the pinned voters, who stay.
async fn numbered(bench: &Bench, number: BatchNumber, legs: &[Leg]) -> Result<Batch> {
    Ok(bench.altered(&bench.batch(&[]).await?.0, |x| {
        (x.header.content.number, x.header.content.next_voter_root) = (number, x.header.content.voter_root);
        route(x, legs);
    }))
}

fn leg(bench: &Bench, link: BatchNumber) -> Leg {
    Leg { chain: bench.settings.chain, link, ..Leg::default() }
}

/// A batch that only chain 0 settles.
pub async fn foreign(bench: &Bench, number: BatchNumber) -> Result<Batch> {
    numbered(bench, number, &[Leg { fee: MAX_FEE, ..Leg::default() }]).await
}

/// So many copies of a batch, each linked to the one before.
pub fn run_of(bench: &Bench, first: &Batch, count: u64) -> Vec<Batch> {
    let copy = |offset| {
        bench.altered(first, |x| {
            let number = x.header.content.number + offset;
            (x.header.content.number, x.header.content.next_voter_root) = (number, x.header.content.voter_root);
            route(x, &[leg(bench, number - 1)]);
        })
    };
    (0..count).map(copy).collect()
}

async fn a_batch_needs_a_manifest(bench: &Bench) -> Result<()> {
    let faults: [fn(&mut Batch); 6] = [
        |x| (x.chunks, x.payloads) = (Vec::new(), Vec::new()),
        |x| edit(x, 0, |data| data.manifest = None),
        |x| x.payloads[0][31] = 1,
        |x| route(x, &[Leg::default(); 2]),
        |x| route(x, &[Leg { chain: 16, ..Leg::default() }]),
        |x| {
            x.payloads[0].push(0);
            let digest = Word::digest(&[&x.payloads[0]]);
            edit(x, 0, |data| data.manifest = Some(digest));
        },
    ];
    let (batch, _) = bench.batch(&[]).await?;
    for change in faults {
        bench.refuses(bench.altered(&batch, change), "ManifestMissing").await?;
    }
    Ok(())
}

async fn a_batch_passes_over_numbers_and_other_subtrees_but_not_over_its_link(bench: &Bench) -> Result<()> {
    bench.refuses(numbered(bench, START + 5, &[leg(bench, START + 1)]).await?, "BatchOutOfOrder").await?;
    // The proxy joined after its first link, and has never seen the whole state's root.
    let batch = bench.altered(&numbered(bench, START + 5, &[Leg::default(), leg(bench, 3)]).await?, |x| {
        let (old, new) = (5.into(), 6.into());
        (x.header.content.old_root, x.header.content.new_root) = (old, new);
        edit(x, 0, |data| (data.old_root, data.new_root, data.marks) = (old, new, vec![Mark { chain: 0, old, new }]));
    });
    bench.settle(&batch).await?;
    bench.refuses(numbered(bench, START + 4, &[leg(bench, START)]).await?, "BatchReplayed").await
}

async fn a_batch_of_other_chains_is_checked_and_only_recorded(bench: &Bench) -> Result<()> {
    let newer = foreign(bench, START + 9).await?;
    let certified: [Fault; 3] = [
        ("WrongVoterRoot", |x| x.header.content.voter_root = 5.into()),
        ("UnknownKeys", |x| x.header.content.key_id = [5; 32]),
        ("PayloadMismatch", |x| x.payloads.push(vec![0; 32])),
    ];
    for (error, change) in certified {
        bench.refuses(bench.altered(&newer, change), error).await?;
    }
    let forged: [Fault; 3] = [
        ("DataHashMismatch", |x| x.outcomes.push(0)),
        ("InvalidProof", |x| x.certificate = no_proof()),
        ("InvalidProof", |x| x.chunks[0].proof = no_proof()),
    ];
    for (error, change) in forged {
        let mut batch = newer.clone();
        change(&mut batch);
        bench.refuses(batch, error).await?;
    }

    // Its age, its round and its handover are other chains' business.
    bench.send("bob", bench.signal(Message::Skip(7), Message::Skip(7), None).await?).await?;
    let older = bench.altered(&foreign(bench, START - 1).await?, |x| {
        (x.header.office.round, x.header.content.next_voter_root) = (7, 5.into());
        date(x, TIME - 1);
    });
    let before = bench.status().await?;
    for (courier, batch) in [("bob", &newer), ("carol", &older)] {
        let number = batch.header.content.number;
        assert!(!bench.proxy.has_recorded(number, Block::Latest).await?);
        bench.send(courier, Action::Finalize(Box::new(batch.clone()))).await?;
        bench.refuses(batch.clone(), "BatchReplayed").await?;
        assert!(bench.proxy.has_recorded(number, Block::Latest).await?);
    }
    let after = bench.status().await?;
    assert_eq!(after, Status { block: after.block, now: after.now, last_recorded: START + 9, ..before });
    can_be_read_back(bench, "bob", &[newer]).await?;
    can_be_read_back(bench, "carol", &[older]).await
}

/// Batch `START + 5` is settled, and `START + 9` is recorded.
async fn one_call_takes_a_batch_with_its_needs_or_nothing(bench: &Bench) -> Result<()> {
    let (number, many) =
        (START + 139, |batches: &[&Batch]| Action::FinalizeMany(batches.iter().copied().cloned().collect()));
    let (oldest, latest) = (foreign(bench, number - 128).await?, foreign(bench, number - 1).await?);
    let needy = numbered(bench, number, &[Leg { needs: 1 << 127 | 1, ..leg(bench, START + 5) }]).await?;
    let next = numbered(bench, number + 2, &[leg(bench, number)]).await?;
    for (batches, error) in [
        ([&oldest, &needy, &latest], "AncestorMissing"),
        ([&latest, &needy, &oldest], "AncestorMissing"),
        ([&oldest, &latest, &next], "BatchOutOfOrder"),
        ([&oldest, &latest, &oldest], "BatchReplayed"),
    ] {
        bench.refused("bob", many(&batches), error).await?;
    }
    assert_eq!(bench.status().await?.last_recorded, START + 9);

    bench.send("bob", many(&[&oldest])).await?;
    bench.send("carol", many(&[&latest, &needy, &next])).await?;
    can_be_read_back(bench, "carol", &[next, latest, needy]).await?;
    assert_eq!(bench.proxy.settled_after(0).await?, [START + 5, number, number + 2]);
    assert_eq!(bench.proxy.settled_after(number).await?, [number + 2]);
    assert!(!bench.proxy.has_recorded(number, Block::Final).await?);
    for passed_over in [START + 1, number + 1] {
        assert_eq!((bench.proxy.recorded(passed_over).await?, bench.proxy.courier(passed_over).await?), (None, None));
    }
    assert_eq!(bench.proxy.settled_at(number - 1).await?, None);
    Ok(())
}

async fn one_call_takes_up_to_sixteen(bench: &Bench) -> Result<()> {
    let (last, (first, _)) = (bench.status().await?.number, bench.batch(&[]).await?);
    for count in [0, 17] {
        bench.refused("bob", Action::FinalizeMany(run_of(bench, &first, count)), "BatchCountOutOfRange").await?;
    }
    bench.send("bob", Action::FinalizeMany(run_of(bench, &first, 16))).await?;
    assert_eq!(bench.status().await?.number, last + 16);
    Ok(())
}

async fn the_gas_price_pays_for_a_lone_batch(bench: &Bench) -> Result<()> {
    let (price, before) = (bench.proxy.gas_price().await?, bench.funds(bench.coin, "newcomer").await?.balance);
    let batch = Box::new(bench.batch(&[]).await?.0);
    let sent = bench.proxy.send(Action::Finalize(batch), &identity("newcomer")).await?;
    let paid = before - bench.funds(bench.coin, "newcomer").await?.balance;
    // Anvil's price includes a tip that it does not ask for, so there the gas used counts at that price.
    let (cost, allowance) = (paid.max(price * u128::from(sent.gas)), price * u128::from(gas::BATCH));
    assert!((allowance / 2..=allowance).contains(&cost), "it cost {cost}, against {allowance}");
    Ok(())
}

async fn the_least_fee_follows_the_leg(bench: &Bench) -> Result<()> {
    let certify = async |fee| {
        let last = bench.status().await?.number;
        bench.settle(&numbered(bench, last + 1, &[Leg { fee, ..leg(bench, last) }]).await?).await?;
        anyhow::Ok(bench.status().await?.settings.min_fee)
    };
    let entry = async |index| bench.proxy.entry(index, Block::Latest).await?.context("there is no entry");
    let bundle = deposit(bench, bench.token, 700)?;
    let paying = |fee| Action::InvokePaying { bundle: bundle.clone(), lock: false, fee };
    bench.send("alice", paying(2 * FEE)).await?;
    assert_eq!(
        [certify(MAX_FEE).await?, certify(1).await?, certify(3 * FEE).await?],
        [MAX_FEE_FACTOR * FEE, FEE, 3 * FEE]
    );
    assert_eq!(bench.status().await?.fee_floor, FEE);

    bench.send("alice", paying(5 * FEE)).await?;
    bench.send("alice", paying(FEE)).await?;
    assert_eq!([entry(1).await?.fee, entry(2).await?.fee], [5 * FEE, 3 * FEE]);
    bench.reach(entry(1).await?.block + bench.settings.revoke_delay, 0).await?;
    for (index, kept) in [(0, 2 * FEE), (1, 3 * FEE)] {
        bench.send("alice", Action::Revoke(index)).await?;
        assert_eq!(entry(index).await?.fee, kept);
    }
    bench.check_books().await?;

    let leaf = u32::from(bench.settings.chain) << lockstep_primitives::leaf::POSITION_BITS;
    bench.send("alice", Action::ForceExit(bench.token.token, leaf)).await?;
    assert_eq!(entry(3).await?.fee, 3 * FEE);
    // This batch lowers the least fee again, and still earns what each entry holds.
    bench.settle(&bench.batch(&[Item::Revoked, Item::Revoked, Item::Refunded]).await?.0).await?;
    assert_eq!(bench.funds(bench.coin, PRODUCER).await?.claimable, (2 + 3 + 3) * FEE);
    bench.check_books().await
}

/// `batch` is the next, and names announced keys that are usable.
pub async fn only_a_settled_batch_that_leads_its_call_brings_in_keys(bench: &Bench, batch: &Batch) -> Result<()> {
    let under = |batch: &Batch, key_id| bench.altered(batch, |x| x.header.content.key_id = key_id);
    let (run, announced) = (run_of(bench, batch, 2), batch.header.content.key_id);
    let record = under(&foreign(bench, 2).await?, announced);
    bench.refuses(record.clone(), "UnknownKeys").await?;
    let late = vec![under(&run[0], keys(1).id()), run[1].clone()];
    bench.refused("bob", Action::FinalizeMany(late), "UnknownKeys").await?;
    bench.send("bob", Action::FinalizeMany([run, vec![record]].concat())).await?;
    assert_eq!(bench.status().await?.key_id, announced);
    Ok(())
}

async fn can_be_read_back(bench: &Bench, courier: &str, batches: &[Batch]) -> Result<()> {
    bench.finality().await?;
    for batch in batches {
        let number = batch.header.content.number;
        assert_eq!(bench.proxy.recorded(number).await?.as_ref(), Some(batch));
        assert_eq!(bench.proxy.courier(number).await?, Some(Address(identity(courier).account())));
    }
    Ok(())
}
