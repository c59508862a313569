//! The pallet's tests, and the moves of honest voters and provers that they share.

mod attestation;
mod batches;
mod election;
mod handover;
mod lateness;
mod outlook;
mod skipping;
mod traffic;
mod window;

use crate::{mock::*, *};
use core::ops::RangeInclusive;
use frame_support::{assert_noop, assert_ok, traits::OnInitialize};
use lockstep_primitives::{
    batch::Proved,
    testing::{A, DEPLOYMENT, Party, signed},
    trapdoor, trial,
    voters::{nullifier, ticket_inputs},
};
use scheduler::JobSource;

type Refusal = Error<Test>;

fn by(voter: u8) -> RuntimeOrigin {
    RuntimeOrigin::signed(account(voter))
}

fn seated() -> Vec<u8> {
    registry::Current::<Test>::get().members().map(|member| member.account[0]).collect()
}

fn producer() -> Option<u8> {
    InOffice::<Test>::get().map(|office| office.producer[0])
}

fn advance(blocks: u32) {
    for _ in 0..blocks {
        System::set_block_number(System::block_number() + 1);
        AllPalletsWithSystem::on_initialize(System::block_number());
    }
}

/// A voter's ticket in the open election, for the candidate in a seat.
fn ticket(voter: u8, candidate: Seat) -> Ticket {
    let (round, root) = (NextElection::<Test>::get().round, registry::Current::<Test>::get().root);
    let nullifier = nullifier(Party(voter).key().expose(), DEPLOYMENT, round);
    let proof = trapdoor::prove(&ticket_inputs(DEPLOYMENT, root, round, candidate, nullifier));
    Ticket { round, candidate, nullifier, proof }
}

fn cast(ticket: Ticket) -> Result<(), TransactionValidityError> {
    include(Call::cast_ticket { ticket: Box::new(ticket) })
}

/// Has voters declare, and waits until tickets are taken.
fn stand(candidates: &[u8]) {
    for &candidate in candidates {
        assert_ok!(Voting::declare(by(candidate), NextElection::<Test>::get().round));
    }
    while Voting::now() < NextElection::<Test>::get().closes {
        advance(1);
    }
}

/// Elects one of the first voters in the open election, and returns the round.
fn elect(candidate: u8) -> Round {
    stand(&seated());
    let (round, quorum) = (NextElection::<Test>::get().round, registry::Current::<Test>::get().quorum());
    seated().into_iter().take(quorum).for_each(|voter| cast(ticket(voter, candidate - 1)).unwrap());
    round
}

fn deposit(amount: u128) -> Invocation {
    Invocation::from(&signed(vec![Party::ALICE.receive(A, amount), Party::ALICE.put(A)], &[]))
}

/// Has voters attest that these invocations are next in chain 0's queue.
fn attest(voters: impl IntoIterator<Item = u8>, queue: &[Invocation]) {
    let native = state::Chains::<Test>::get(0).unwrap();
    let hashes = queue.iter().scan(native.running, |running, invocation| {
        *running = invocation.extend(running);
        Some(*running)
    });
    let attestation = Attestation { first: native.admitted, hashes: BoundedVec::truncate_from(hashes.collect()) };
    voters.into_iter().for_each(|voter| _ = Voting::attest(by(voter), 0, attestation.clone()).unwrap());
}

fn admit(queue: &[Invocation]) -> DispatchResult {
    let (first, queue) = (state::Chains::<Test>::get(0).unwrap().admitted, BoundedVec::truncate_from(queue.into()));
    Voting::admit(by(PROVER), 0, first, queue).map(drop).map_err(|failure| failure.error)
}

/// Gives the producer something to seal.
fn add_work() {
    attest(seated(), &[deposit(1)]);
    assert_ok!(admit(&[deposit(1)]));
}

fn header(number: BatchNumber) -> Header {
    Headers::<Test>::get(number).unwrap()
}

fn seal_by(voter: u8) -> DispatchResult {
    Voting::seal(by(voter)).map(drop).map_err(|failure| failure.error)
}

/// Seals a batch with a new deposit in it.
fn seal() -> Header {
    add_work();
    assert_ok!(Voting::seal(by(producer().unwrap())));
    header(Progress::<Test>::get().sealed)
}

fn sign_as(voter: u8, message: Message) -> DispatchResultWithPostInfo {
    Voting::sign(by(PROVER), Box::new(message), Party(voter).key().sign(message.digest(DEPLOYMENT)))
}

fn sign(voters: RangeInclusive<u8>, message: Message) {
    voters.for_each(|voter| _ = sign_as(voter, message).unwrap());
}

/// Proves every open job, in the next block.
fn prove() {
    advance(1);
    for job in scheduler::Jobs::<Test>::get() {
        let proof = trapdoor::prove(&Voting::inputs(&job.subject, Word::ZERO).unwrap());
        let proved = Box::new(Proved { commitment: Word::ZERO, proof });
        assert_ok!(include(scheduler::Call::submit_proof { job: job.id, proved }));
    }
}

/// Seals a batch, has these voters sign it, and proves it.
fn produce(signers: RangeInclusive<u8>) -> Header {
    let header = seal();
    sign(signers, Message::Batch(header));
    prove();
    header
}

/// Has every voter report a change on a chain.
fn report(chain: Chain, change: impl Fn(&mut Report)) {
    let mut report = state::Chains::<Test>::get(chain).unwrap().acknowledged;
    change(&mut report);
    for voter in seated().into_iter().take_while(|_| State::open_chain(chain).is_some()) {
        assert_ok!(Voting::acknowledge(by(voter), chain, report));
    }
}

/// Has every voter see the last sealed batch on these chains, and lets a block pass.
fn deliver(chains: &[Chain]) {
    chains.iter().for_each(|&chain| report(chain, |report| report.number = Progress::<Test>::get().sealed));
    advance(1);
}

/// A voter's proofs under the announced keys, with a ticket for this seat.
fn holding(seat: Seat) -> Box<Holding> {
    let (serial, root, nullifier) = (KeySerial::<Test>::get(), registry::Current::<Test>::get().root, Word::ZERO);
    let seed = trial::seed(DEPLOYMENT, serial);
    let ticket = trapdoor::prove(&ticket_inputs(seed, root, 0, seat, nullifier));
    Box::new(Holding { serial, nullifier, ticket, exit: trapdoor::prove(&trial::exit_inputs(seed)) })
}

fn hold_keys(voters: RangeInclusive<u8>) {
    voters.for_each(|voter| _ = Voting::hold_keys(by(voter), holding(voter - 1)).unwrap());
}

/// Has the prover, and a quorum of four voters, prove with the announced keys.
fn pass_trial() {
    prove();
    hold_keys(1..=3);
}

/// Has these voters report an outlook on a chain.
fn expect(voters: RangeInclusive<u8>, chain: Chain, outlook: Outlook) {
    voters.for_each(|voter| _ = Voting::report_outlook(by(voter), chain, outlook).unwrap());
}

fn signals() -> Vec<Message> {
    Signals::<Test>::get().iter().map(|signal| signal.message).collect()
}

fn storage_keys() -> usize {
    System::reset_events();
    core::iter::successors(Some(Vec::new()), |key| sp_io::storage::next_key(key)).count()
}
