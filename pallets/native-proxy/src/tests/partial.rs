//! Marks, legs and records, and several batches in one call.

use super::*;
use frame_support::dispatch::GetDispatchInfo;
use lockstep_primitives::{trapdoor, tree::EMPTY_SUBTREE};

fn numbered(number: BatchNumber, leg: Leg) -> Box<BoundedBatch> {
    amended(routed::<Test>(&[leg], &[], &[], &[]), |header| header.content.number = number)
}

fn own(number: BatchNumber, link: BatchNumber, needs: u128) -> Box<BoundedBatch> {
    numbered(number, Leg { chain: CHAIN, link, fee: 0, needs })
}

/// A batch that only chain 0 settles.
fn foreign(number: BatchNumber) -> Box<BoundedBatch> {
    numbered(number, Leg { fee: 99, ..Leg::default() })
}

fn under(levels: u8, batch: Box<BoundedBatch>) -> Box<BoundedBatch> {
    amended(batch, |header| header.content.key_id = keys(levels).id())
}

fn send_many(batches: impl IntoIterator<Item = Box<BoundedBatch>>) -> DispatchResult {
    let batches = batches.into_iter().map(|batch| *batch).collect();
    Proxy::finalize_many(signed(BOB), batches).map(drop).map_err(|error| error.error)
}

#[test]
fn a_new_proxy_pins_an_empty_subtree_whatever_its_start_says() {
    uninitialized(|| {
        let setup = Setup { start: Pin { root: 5.into(), ..setup().start }, ..setup() };
        assert_ok!(Proxy::initialize(signed(ISSUER), Box::new(setup), keys(1)));
        assert_eq!((Pinned::<Test>::get().root, Proxy::scope().unwrap().partial), (EMPTY_SUBTREE, true));
    })
}

#[test]
fn a_batch_needs_the_manifest_that_its_first_chunk_names() {
    run(|| {
        let with = |mut batch: Box<BoundedBatch>, manifest: &[u8]| {
            batch.payloads = BoundedVec::truncate_from(vec![BoundedVec::truncate_from(manifest.to_vec())]);
            batch
        };
        let (format_1, manifest) = (|chunks| routed::<Test>(&[], chunks, &[], &[]), own(1, 0, 0).payloads[0].clone());
        let (plain, disordered) = ([chunk()], routed::<Test>(&[leg::<Test>(), Leg::default()], &[], &[], &[]));
        for batch in [format_1(&[]), with(format_1(&plain), &manifest), with(foreign(1), &manifest), disordered] {
            assert_noop!(send(batch), Refusal::ManifestMissing);
        }
    })
}

#[test]
fn each_mark_of_this_chain_starts_where_the_last_ended() {
    run(|| {
        let marking = |chunks: &[ChunkData]| send(batch::<Test>(chunks, &[], &[]));
        let first = marked(CHAIN, EMPTY_SUBTREE, 5);
        assert_noop!(marking(&[marked(CHAIN, Word::ZERO, 5)]), Refusal::WrongOldRoot);
        assert_noop!(marking(&[first.clone(), first.clone()]), Refusal::WrongOldRoot);
        assert_ok!(marking(&[first, marked(0, 1.into(), 2), marked(CHAIN, 5.into(), 6)]));
        assert_ok!(marking(&[marked(0, 2.into(), 3)]));
        assert_eq!(Pinned::<Test>::get().root, 6.into());
    })
}

#[test]
fn a_batch_may_pass_over_numbers_but_not_over_its_link() {
    run(|| {
        assert_ok!(send(own(5, 0, 0)));
        assert_noop!(send(own(5, 0, 0)), Refusal::BatchReplayed);
        assert_noop!(send(own(4, 0, 0)), Refusal::BatchReplayed);
        assert_noop!(send(own(9, 6, 0)), Refusal::BatchOutOfOrder);
        assert_ok!(send(own(9, 5, 0)));
        assert_ok!(send(own(12, 3, 0)));
    })
}

#[test]
fn a_batch_waits_for_each_record_that_it_needs() {
    run(|| {
        for needed in [199, 72] {
            assert_noop!(send(own(200, 0, 1 << 127 | 1)), Refusal::AncestorMissing);
            // A record 128 numbers on does not stand for it, or push it out.
            assert_ok!(send_many([foreign(needed), foreign(needed + 128)]));
        }
        assert_ok!(send(own(200, 0, 1 << 127 | 1)));
    })
}

#[test]
fn a_record_changes_nothing_else_and_is_made_once() {
    with_min_fee(1, || {
        assert_ok!(Proxy::invoke(signed(ALICE), request(NATIVE, 100, 1)));
        assert_ok!(send(own(5, 0, 0)));
        assert_ok!(Proxy::skip(signed(BOB), 1, certify(Message::Skip(1))));
        System::set_block_number(3);
        let state = || (Proxy::status(), funds(NATIVE, BOB));
        let before = state();

        // Even effects on this chain are passed over, if the batch has no leg for it.
        let chunk = ChunkData { payouts: vec![payout(NATIVE, BOB, 50)], ..marked(CHAIN, EMPTY_SUBTREE, 5) };
        let older = routed::<Test>(&[Leg::default()], &[chunk], &[Outcome::Refunded.byte(CHAIN)], &[]);
        let older = amended(older, |header| (header.content.number, header.content.next_voter_root) = (2, 1.into()));
        for batch in [foreign(8), older] {
            let number = batch.header.content.number;
            assert_ok!(send(batch.clone()));
            System::assert_last_event(Event::Recorded { number, batch: batch.clone() }.into());
            assert_eq!((RecordedIn::<Test>::get(number), Proxy::scope().unwrap().last_recorded), (Some(3), 8));
            assert_noop!(send(batch), Refusal::BatchReplayed);
        }
        assert_eq!(state(), before);
    })
}

#[test]
fn only_a_batch_that_could_be_settled_elsewhere_is_recorded() {
    run(|| {
        let payload = Payload { fallback: Address::default(), data: BoundedVec::new() };
        let call = Some((payload.digest(), Origin::Key(1.into())));
        let payouts = vec![Payout { call, asset: Asset::default(), ..payout(NATIVE, BOB, 0) }];
        let good = routed::<Test>(&[Leg::default()], &[ChunkData { payouts, ..chunk() }], &[], &[payload]);
        let refused = |change: fn(&mut BoundedBatch), error: Refusal| {
            let mut batch = good.clone();
            change(&mut batch);
            assert_noop!(send(batch), error);
        };
        refused(|batch| batch.header.content.voter_root = 1.into(), Refusal::WrongVoterRoot);
        refused(|batch| batch.outcomes.try_push(0).unwrap(), Refusal::DataHashMismatch);
        refused(|batch| batch.payloads[1][0] ^= 1, Refusal::PayloadMismatch);
        refused(|batch| batch.certificate = trapdoor::prove(&[Word::ZERO; 2]), Refusal::InvalidProof);
        refused(|batch| batch.chunks[0].commitment = 2.into(), Refusal::InvalidProof);
        assert_ok!(send(good));
    })
}

#[test]
fn only_the_first_batch_of_a_call_brings_in_keys_and_only_if_it_is_settled() {
    run(|| {
        announce(1);
        Now::set(180);
        assert_noop!(send(under(2, foreign(1))), Refusal::UnknownKeys);
        assert_noop!(send_many([under(1, own(1, 0, 0)), under(2, own(2, 1, 0))]), Refusal::UnknownKeys);
        assert_ok!(send_many([under(2, own(1, 0, 0)), under(2, foreign(2)), under(2, own(3, 1, 1))]));
        assert_noop!(send(under(1, foreign(4))), Refusal::UnknownKeys);
    })
}

#[test]
fn a_call_takes_one_to_sixteen_batches_or_none_of_them() {
    run(|| {
        let run_of = |count| (1..=count).map(|number| own(number, number - 1, 0)).collect::<Vec<_>>();
        assert_noop!(send_many(run_of(0)), Refusal::BatchCountOutOfRange);
        assert_noop!(send_many(run_of(17)), Refusal::BatchCountOutOfRange);
        assert_noop!(send_many([own(1, 0, 0), foreign(2), own(4, 3, 0)]), Refusal::BatchOutOfOrder);
        assert_ok!(send_many(run_of(16)));
        assert_eq!(Pinned::<Test>::get().number, 16);
    })
}

#[test]
fn a_call_weighs_the_sum_of_its_batches_and_a_lost_race_less() {
    run(|| {
        // The preamble, the manifest's call and its one leg. That call is not one on chain 0.
        let weight = |needs| Proxy::settlement_weight(1, 4 + 6 + 1, Effects { needs, ..Effects::default() });
        let batches = vec![*foreign(1), *foreign(2), *own(3, 0, 3)];
        let declared = Call::<Test>::finalize_many { batches: batches.clone() }.get_dispatch_info().call_weight;
        assert!(weight(2).all_gt(weight(0)));
        assert_eq!(declared, weight(0) * 2 + weight(2));
        assert_eq!(Proxy::finalize_many(signed(BOB), batches.clone()).unwrap().actual_weight, Some(declared));
        let lost = Proxy::finalize_many(signed(BOB), batches).unwrap_err().post_info.actual_weight.unwrap();
        assert!(lost.all_lt(weight(0)));
    })
}
