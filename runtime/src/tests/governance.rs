//! Who may govern.

use super::*;
use crate::configs::council::{MAX_MEMBERS, MOTIONS_EACH, Movers};
use codec::{Decode, Encode};
use frame_support::{
    dispatch::{DispatchResultWithPostInfo, GetDispatchInfo},
    traits::PalletsInfoAccess,
    weights::Weight,
};
use pallet_state_simulation::Paused;
use sp_runtime::traits::{Dispatchable, Hash};

type Refusal = pallet_collective::Error<Runtime>;

fn by(member: Sr25519Keyring) -> RuntimeOrigin {
    RuntimeOrigin::signed(member.to_account_id())
}

fn council(ayes: u32, members: u32) -> RuntimeOrigin {
    pallet_collective::RawOrigin::Members(ayes, members).into()
}

/// Moves a pause, has these members approve, closes the motion after its time, and tells whether it took effect.
fn pause_passes(threshold: u32, ayes: &[Sr25519Keyring]) -> bool {
    let call = RuntimeCall::from(pallet_state_simulation::Call::set_paused { paused: true });
    let (hash, length) = (BlakeTwo256::hash_of(&call), call.encoded_size() as u32);
    let index = pallet_collective::ProposalCount::<Runtime>::get();
    assert_ok!(Council::propose(by(Alice), threshold, Box::new(call), length));
    ayes.iter().for_each(|&member| _ = Council::vote(by(member), hash, index, true).unwrap());
    System::set_block_number(System::block_number() + 7 * DAYS);
    assert_ok!(Council::close(by(Alice), hash, index, Weight::MAX, length));
    Paused::<Runtime>::get()
}

#[test]
fn there_is_no_sudo_and_the_whole_council_is_not_root() {
    assert!(AllPalletsWithSystem::infos().iter().all(|pallet| !pallet.module_name.contains("sudo")));
    run(|| {
        assert_noop!(System::set_storage(council(3, 3), Vec::new()), DispatchError::BadOrigin);
        assert_noop!(System::set_code(council(3, 3), Vec::new()), DispatchError::BadOrigin);
    });
}

#[test]
fn a_motion_needs_more_than_two_thirds_of_the_council() {
    run(|| {
        assert!(!pause_passes(2, &[Alice, Bob]));
        assert!(pause_passes(3, &[Alice, Bob, Charlie]));
    });
}

#[test]
fn a_prime_member_does_not_vote_for_the_silent() {
    run(|| {
        pallet_collective::Prime::<Runtime>::put(Alice.to_account_id());
        assert!(!pause_passes(3, &[Alice]));
    });
}

#[test]
fn every_pallet_answers_to_the_same_majority() {
    run(|| {
        let calls: [RuntimeCall; 6] = [
            pallet_proof_scheduler::Call::set_unsigned_proofs { allowed: true }.into(),
            upgrades::Call::authorize { code_hash: Default::default() }.into(),
            pallet_state_simulation::Call::set_paused { paused: true }.into(),
            pallet_voting::Call::set_parameters { parameters: pallet_voting::Settings::<Runtime>::get() }.into(),
            pallet_voter_registry::Call::set_parameters {
                parameters: pallet_voter_registry::Settings::<Runtime>::get(),
            }
            .into(),
            pallet_proof_scheduler::Call::set_parameters {
                parameters: pallet_proof_scheduler::Settings::<Runtime>::get(),
            }
            .into(),
        ];
        for call in calls {
            for origin in [by(Alice), council(6, 9)] {
                assert_noop!(call.clone().dispatch(origin), DispatchError::BadOrigin);
            }
            assert_ok!(call.dispatch(council(7, 9)));
        }
    });
}

fn remark(number: u32) -> RuntimeCall {
    frame_system::Call::remark { remark: number.encode() }.into()
}

fn propose(member: RuntimeOrigin, number: u32) -> DispatchResultWithPostInfo {
    Council::propose(member, 3, Box::new(remark(number)), 100)
}

/// Closes a motion for want of votes.
fn expire(number: u32) {
    let hash = BlakeTwo256::hash_of(&remark(number));
    // The index is a private field, and the first.
    let index = u32::decode(&mut &pallet_collective::Voting::<Runtime>::get(hash).unwrap().encode()[..]).unwrap();
    System::set_block_number(System::block_number() + 7 * DAYS);
    assert_ok!(Council::close(by(Bob), hash, index, Weight::MAX, 100));
}

#[test]
fn a_member_has_only_its_own_slots_and_each_is_free_once_its_motion_closes() {
    run(|| {
        (0..MOTIONS_EACH).for_each(|number| _ = propose(by(Alice), number).unwrap());
        assert_noop!(propose(by(Alice), 100), Refusal::TooManyProposals);
        assert_ok!(propose(by(Bob), 100));

        // The same call again counts once, and against its new mover.
        expire(0);
        assert_ok!(propose(by(Alice), 0));
        expire(0);
        assert_ok!(propose(by(Bob), 0));
        assert_ok!(propose(by(Alice), 101));
        assert_noop!(propose(by(Alice), 102), Refusal::TooManyProposals);

        (0..MOTIONS_EACH).chain([100, 101]).for_each(expire);
        assert_ok!(propose(by(Charlie), 0));
        assert_eq!((Movers::get().len(), pallet_collective::CostOf::<Runtime>::iter().count()), (1, 0));
    });
}

#[test]
fn the_largest_council_has_all_its_slots_beside_a_full_list_from_version_1() {
    run(|| {
        for number in 0..32 {
            assert_ok!(propose(by(Alice), number));
            // Version 1 recorded no movers.
            Movers::kill();
        }
        let mut members: Vec<_> = (1..MAX_MEMBERS).map(|member| AccountId::new([member as u8; 32])).collect();
        members.push(Alice.to_account_id());
        let change = pallet_collective::Call::set_members { new_members: members.clone(), prime: None, old_count: 32 };
        let change = RuntimeCall::from(change);
        let weight = change.get_dispatch_info().call_weight;
        assert!(weight.all_lte(<Runtime as pallet_collective::Config>::MaxProposalWeight::get()));
        assert_ok!(change.dispatch(council(3, 3)));

        for (number, member) in (32..32 + MAX_MEMBERS * MOTIONS_EACH).zip(members.iter().cycle()) {
            assert_ok!(propose(RuntimeOrigin::signed(member.clone()), number));
        }
        expire(0);
    });
}
