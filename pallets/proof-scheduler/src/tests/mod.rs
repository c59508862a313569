//! The pallet's tests, and what they share.

mod deliveries;
mod leases;
mod proofs;
mod provers;
mod worker;

use crate::{mock::*, *};
use frame_support::{assert_noop, assert_ok};
use lockstep_primitives::{Word, keys::Circuit, trapdoor};

type Refusal = Error<Test>;

fn by(prover: u8) -> RuntimeOrigin {
    RuntimeOrigin::signed(account(prover))
}

fn subject(message: u128) -> Subject {
    Subject::Certificate { voter_root: Word::ZERO, message: message.into() }
}

fn id(message: u128) -> JobId {
    subject(message).id(&ActiveKeys::<Test>::get())
}

fn proof(message: u128) -> Proved {
    Proved { commitment: Word::ZERO, proof: trapdoor::prove(&[Word::ZERO, message.into()]) }
}

fn submission(message: u128, proved: Proved) -> Call<Test> {
    Call::submit_proof { job: id(message), proved: Box::new(proved) }
}

/// Opens so many trials, and returns their ids. The proof of the one at an index is that of the same message.
fn open_trials(count: u32) -> Vec<JobId> {
    let subjects = (0..count.into()).map(|serial| Subject::Trial { serial, circuit: Circuit::Certificate });
    assert_ok!(Scheduler::open(subjects.clone(), ActiveKeys::<Test>::get()));
    subjects.map(|subject| subject.id(&ActiveKeys::<Test>::get())).collect()
}

/// What an account has lost of its funds, or has on hold.
fn missing(account: &AccountId32) -> u128 {
    FUNDS - Balances::free_balance(account)
}

/// Opens jobs for the messages from 0, and starts the block that leases them.
fn open(jobs: u128) {
    assert_ok!(Scheduler::open((0..jobs).map(subject), ActiveKeys::<Test>::get()));
    advance(1);
}

fn advance(blocks: u32) {
    for _ in 0..blocks {
        System::set_block_number(System::block_number() + 1);
        Scheduler::on_initialize(System::block_number());
    }
}
