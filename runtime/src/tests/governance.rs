//! Who may govern.

use super::*;
use codec::Encode;
use frame_support::{traits::PalletsInfoAccess, weights::Weight};
use pallet_state_simulation::Paused;
use sp_runtime::traits::{Dispatchable, Hash};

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
        let calls: [RuntimeCall; 5] = [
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
