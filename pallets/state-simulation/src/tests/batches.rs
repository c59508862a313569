//! Sealing, packing, witnesses and pruning.

use super::*;
use lockstep_primitives::{
    batch::{MAX_BATCH_BUNDLES, MAX_BATCH_BYTES, MAX_CHUNKS},
    bundle::{MAX_CALL_DATA, Payload},
    chunk::{ChunkData, MAX_REGIONS},
    effect::Change,
    leaf::Offer,
    machine::{self, Context},
    store::MemoryStore,
    tree,
    word::keccak_words,
};
use rand::{SeedableRng, rngs::ChaCha8Rng};

/// The data that a prover arrives at from a chunk's witness alone.
pub(super) fn replay(number: BatchNumber, index: u8) -> ChunkData {
    let mut witness = State::chunk_witness(number, index).unwrap();
    let context = Context { deployment: witness.deployment, time: witness.time };
    let mut data = ChunkData::new(context.deployment, tree::root(&witness.state), context.time);
    data.manifest = State::carried(number, index);
    for signed in &witness.bundles {
        let receipt = machine::simulate(&witness.state, context, signed).unwrap();
        let (root, marks) = receipt.commit_marked(&mut witness.state);
        data.push(&signed.bundle, receipt.changes(), receipt.payouts(), root);
        data.mark(marks.into_iter().filter(|_| Format::<Test>::get() >= 2));
    }
    data
}

fn of_slots(slots: &[u8]) -> Vec<Record> {
    slots.iter().map(|&slots| Record { slots, ..Record::default() }).collect()
}

/// An invocation of seven calls, each with so many bytes.
fn calls(asset: Asset, bytes: u32) -> Verdict {
    let payload = Payload { fallback: BOB.address(), data: BoundedVec::truncate_from(vec![1; bytes as usize]) };
    let call = Step::Call { to: BOB.address(), asset, amount: Amount::Exact(1), payload };
    invoke([vec![ALICE.receive(asset, 7)], vec![call; 7]].concat())
}

#[test]
fn witnesses_replay_to_their_chunks_data_after_later_bundles_and_batches() {
    for (seed, format) in [(0, 1), (1, 2), (2, 2)] {
        run(|| {
            Format::<Test>::put(format);
            let (mut world, mut rng) = (market(), ChaCha8Rng::seed_from_u64(seed));
            for index in 0..100 {
                let bundle = world.random_bundle(&mut rng);
                if send(&bundle) {
                    world.apply(&bundle).unwrap();
                }
                Clock::set(Clock::get() + 1);
                if index % 30 == 29 {
                    seal(&[2, 8]);
                }
            }
            assert_eq!(State::root(), tree::root(&world.store));

            let (mut rebuilt, mut chunks) = (MemoryStore::default(), 0);
            for number in 1..=3 {
                for (index, (_, root, hash)) in (0..).zip(Batches::<Test>::get(number).unwrap().chunks) {
                    let data = replay(number, index);
                    assert_eq!((data.new_root, keccak_words(&data.words())), (root, hash), "seed {seed}");
                    assert_eq!(data.replay(&mut rebuilt), Some(()));
                    assert_eq!(State::chunk_data(number, index), Some(data));
                    chunks += 1;
                }
            }
            assert!(chunks > 3 && State::unsealed() > 0, "seed {seed} made too little");
        });
    }
}

#[test]
fn a_chunk_ends_before_its_leaves_lie_in_too_many_regions() {
    let at = |region: u32| region << (2 * tree::REGION_LEVELS);
    let changed = |changes| Record { slots: 1, changes: BoundedVec::truncate_from(changes), ..Record::default() };
    let full: Vec<_> = (0..MAX_REGIONS as u32).map(|region| changed(vec![(at(region), Change::Taken(1))])).collect();
    let offer = |credit| changed(vec![(0, Change::Offered(Offer { limit: 1, credit, ..Offer::default() }))]);
    let exit = |leaf| {
        let bundle = signed(vec![ALICE.receive(B, 0), Step::Exit { leaf, asset: B }], &[]).bundle;
        Record::applied(&bundle, Default::default())
    };
    // An offer's account to credit, and the leaf of an exit that fails, are only read.
    for (last, ends) in [(offer(at(15)), &[17][..]), (offer(at(16)), &[16, 17]), (exit(at(16)), &[16, 17])] {
        assert_eq!(packing::fill(&[&full[..], &[last]].concat(), 52), (17, ends.into()));
    }
}

#[test]
fn a_bundle_is_never_split_between_chunks() {
    assert_eq!(packing::fill(&of_slots(&[0, 3, 2, 0, 2, 1]), 4), (6, vec![2, 5, 6]));
    assert_eq!(packing::fill(&of_slots(&[1, 5, 1]), 4), (1, vec![1]));
}

#[test]
fn the_circuit_that_takes_most_bundles_for_least_work_is_chosen() {
    let choose = |slots: &[u8]| packing::choose(&of_slots(slots), &[1, 8]).map(|(circuit, taken, _)| (circuit, taken));
    assert_eq!([&[1][..], &[1, 2], &[1; 8]].map(choose), [(0, 1), (1, 2), (1, 8)].map(Some));
    assert_eq!(choose(&[8; 20]), Some((1, MAX_CHUNKS as usize)));
}

#[test]
fn a_batch_ends_at_the_most_bundles_and_the_next_takes_the_rest() {
    run(|| {
        for chain in [0, 1] {
            assert_ok!(State::admit(chain, &vec![Invocation { revoked: true, ..Invocation::default() }; 150], |_| {
                None
            }));
        }
        assert_eq!([seal(&[8]).1.end, seal(&[8]).1.end], [MAX_BATCH_BUNDLES.into(), 300]);
    });
}

#[test]
fn a_batch_ends_at_any_one_chains_gas() {
    run(|| {
        for asset in [A, B, A] {
            assert!(matches!(calls(asset, 0), Verdict::Applied(_)));
        }
        let [(_, first), (_, second)] = [seal(&[8]), seal(&[8])];
        assert_eq!((first.end, second.end, second.old_root), (2, 3, first.new_root));
    });
}

#[test]
fn a_chunk_with_no_bundle_has_every_subtree_in_its_witness() {
    run(|| {
        Format::<Test>::put(2);
        let world = market();
        seal(&[8]);
        admit(0, Invocation::default());
        let (number, sealed) = seal(&[2, 8]);
        deposit();
        let state = State::chunk_witness(number, 0).unwrap().state;
        assert!((0..16).all(|chain| tree::subtree_root(&state, chain) == tree::subtree_root(&world.store, chain)));
        assert_eq!((sealed.circuit, State::chunk_data(number, 0)), (0, Some(replay(number, 0))));
    });
}

#[test]
fn bundles_that_version_1_simulated_are_known_to_have_no_marks() {
    run(|| {
        deposit();
        assert!(State::has_marks());
        Bills::<Test>::remove(0);
        assert!(!State::has_marks());
        seal(&[8]);
        assert!(State::has_marks());
    });
}

#[test]
fn a_batch_ends_at_its_bytes() {
    run(|| {
        Format::<Test>::put(2);
        for chain in 2..16 {
            assert_ok!(State::add_chain(RuntimeOrigin::root(), chain, evm(chain.into()), 0));
            calls(Asset { chain, ..A }, MAX_CALL_DATA);
        }
        let (number, sealed) = seal(&[1_024]);
        let bytes = 32 * State::chunk_data(number, 0).unwrap().words().len();
        let bytes = bytes + State::attachments(number).unwrap().1.concat().len();
        assert_eq!(sealed.end, 9);
        assert!(bytes <= MAX_BATCH_BYTES as usize);
    });
}

#[test]
fn marks_count_towards_a_batchs_bytes() {
    let record = Record { payload_bytes: 1_024, ..Record::default() };
    let fitting = |opened| {
        let mut budget = Budget::default();
        (0..).take_while(|_| budget.add(&record, opened)).count()
    };
    // A mark for each of 16 chains in each of 16 chunks is 32 KiB, and the manifest takes most of one more.
    assert_eq!([ChainSet::default(), ChainSet::ALL].map(fitting), [95, 63]);
}

#[test]
fn a_status_names_its_batch_once_that_is_sealed() {
    run(|| {
        let batch = |index| State::status(BundleId::Invoked(0, index)).unwrap().batch.map(|(number, _)| number);
        for _ in 0..2 {
            deposit();
            seal(&[8]);
            seal(&[8]);
        }
        deposit();
        assert_eq!([0, 1, 2].map(batch), [Some(1), Some(3), None]);
    });
}

#[test]
fn storage_does_not_grow_with_history_even_if_no_block_is_idle() {
    run(|| {
        let keys_after = |batches| {
            for _ in 0..batches {
                deposit();
                let (number, _) = seal(&[8]);
                State::acknowledge(0, number);
                State::release(number);
            }
            core::iter::successors(Some(Vec::new()), |key| sp_io::storage::next_key(key)).count()
        };
        assert_eq!(keys_after(2 * HISTORY), keys_after(2 * HISTORY));
        assert_eq!(State::status(BundleId::Invoked(0, 0)), None);
    });
}

#[test]
fn an_idle_block_prunes_what_is_released_within_its_weight() {
    run(|| {
        market();
        let (number, _) = seal(&[8]);
        deposit();
        State::acknowledge(0, number);
        State::release(number);
        let one = <Test as Config>::WeightInfo::prune();
        assert_eq!((State::on_idle(1, one), Records::<Test>::iter().count()), (one, 3));
        State::on_idle(1, Weight::MAX);
        assert_eq!((Records::<Test>::iter().count(), Undos::<Test>::iter().count()), (1, 1));
    });
}
