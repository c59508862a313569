//! Benchmarks, with 64 seats, 16 chains, the largest batches, and every list full.

#![allow(missing_docs)] // The macro adds items without docs.

use crate::*;
use alloc::{boxed::Box, vec};
use frame_benchmarking::v2::*;
use frame_system::RawOrigin;
use lockstep_primitives::{
    api::Timeline,
    batch::Content,
    batch::{MAX_BATCH_BUNDLES, MAX_CHUNKS},
    bundle::MAX_STEPS,
    invocation::{MAX_PAYLOAD, SIGNATURE_BYTES},
    leaf::{Address, ChainSet},
    trails::Trails,
    trapdoor, trial,
    voters::{quorum, ticket_inputs},
};
use registry::benchmarking::{last_key, voter};
use scheduler::{
    JobSource, Subject,
    benchmarking::{STORED, activate, largest_keys},
};

const LAST_SEAT: u32 = MAX_SEATS - 1;
/// The round in office. Every round before it was skipped.
const ROUND: Round = MAX_SKIPPED as Round + 1;
const FULL: BatchNumber = MAX_UNDELIVERED as BatchNumber;
const PARAMETERS: Parameters = Parameters {
    term: 10,
    declare_period: 10,
    ticket_period: 10,
    deadline: 10,
    max_unproved: MAX_UNDELIVERED,
    retained: 32,
    idle_limit: 1,
    producer_reward: 1 << 40,
    signer_reward: 1 << 40,
    prover_reward: 1 << 40,
};

fn majority() -> u32 {
    quorum(MAX_SEATS as usize) as u32
}

fn last_voter() -> RawOrigin<AccountId32> {
    RawOrigin::Signed(voter(LAST_SEAT))
}

fn all_but_the_last() -> Voters {
    BoundedVec::truncate_from((0..LAST_SEAT).map(voter).collect())
}

fn skipped<T: Config>(round: Round) -> Skipped {
    let (voter_root, key_id) = (registry::Current::<T>::get().root, scheduler::ActiveKeys::<T>::get());
    Skipped { round, first: 1, last: 1, voter_root, key_id, reached: true, revoked: false }
}

/// Stores the signatures of the first seats on a message, and a certificate. Returns the certificate's subject.
fn signed<T: Config>(message: Message, signers: u32) -> Subject {
    let Skipped { voter_root, key_id, .. } = skipped::<T>(0);
    let (digest, signature) = (message.digest(Pallet::<T>::deployment()), last_key().sign(Word::ZERO));
    let signatures = BoundedVec::truncate_from((0..signers).map(|seat| (seat as Seat, signature)).collect());
    Ballots::<T>::insert(digest, Ballot { message, voter_root, key_id, signatures });
    let subject = Subject::Certificate { voter_root, message: digest };
    scheduler::Proofs::<T>::insert(subject.id(&key_id), STORED);
    subject
}

fn header<T: Config>(number: BatchNumber) -> Header {
    let (Skipped { voter_root, key_id, .. }, root) = (skipped::<T>(0), state::Pallet::<T>::root());
    let (old_root, new_root, next_voter_root, data_hash) = (root, root, voter_root, [1; 32]);
    let content =
        Content { number, old_root, new_root, voter_root, next_voter_root, data_hash, key_id, circuit: 0, time: 0 };
    Header { content, office: Office { round: ROUND, producer: voter(LAST_SEAT).into(), payee: [1; 20] } }
}

/// Fills every pallet, leaving room for one batch's jobs, and adds so many proved, undelivered batches.
fn busy<T: Config>(batches: BatchNumber) {
    registry::benchmarking::fill::<T>();
    state::benchmarking::prepare::<T>();
    scheduler::benchmarking::fill::<T>(scheduler::MAX_JOBS - MAX_CHUNKS);
    Settings::<T>::put(PARAMETERS);
    InOffice::<T>::put(header::<T>(0).office);
    Complaints::<T>::put(all_but_the_last());
    (0..CHAINS as Chain).for_each(|chain| state::Outlooks::<T>::insert(chain, Outlook::default()));
    Skips::<T>::put(BoundedVec::truncate_from((1..ROUND).map(skipped::<T>).collect()));

    let cursors = state::Progress::<T>::get();
    let (end, root) = (cursors.sealed, cursors.sealed_root);
    let chunks = BoundedVec::truncate_from(vec![(end, root, [1; 32]); MAX_CHUNKS as usize]);
    let sealed = state::Sealed {
        first: end,
        end,
        old_root: root,
        new_root: root,
        time: 0,
        circuit: 0,
        chunks,
        data_hash: [1; 32],
    };
    let mut trails = Trails::new(0, 0);
    for number in 1..=batches {
        // Every chain but the last settles it, so that one can record it.
        let takers = ChainSet(u16::MAX >> 1);
        state::Manifests::<T>::insert(number, trails.seal([takers, takers, ChainSet::ALL], |_| 1).1);
        let header = header::<T>(number);
        Headers::<T>::insert(number, header);
        Spans::<T>::mutate(|spans| spans.force_push((number, u16::MAX)));
        state::Batches::<T>::insert(number, &sealed);
        state::Timelines::<T>::insert(number, (end, Timeline::default()));
        signed::<T>(Message::Batch(header), MAX_SEATS);
        Pallet::<T>::chunk_jobs(&header).into_iter().for_each(|job| scheduler::Proofs::<T>::insert(job, STORED));
    }
    state::Routes::<T>::put(trails);
    state::Progress::<T>::put(state::Cursors { last_batch: batches, ..cursors });
    Progress::<T>::put(Milestones { sealed: batches, ..Milestones::default() });
}

/// As many batches as may be unproved, of which the last eight are of the round in office, and the rest of the next.
fn busy_taking_over<T: Config>() {
    busy::<T>(MAX_PROVING.into());
    for number in 1..=BatchNumber::from(MAX_PROVING) - FULL {
        Headers::<T>::mutate_extant(number, |header| header.office.round = ROUND + 1);
    }
}

/// An election that closes at a block, with so many candidates, and with tickets from all but the last voter.
fn election<T: Config>(closes: u32, candidates: u32) {
    let tickets = |seat| if seat == LAST_SEAT { majority() as u8 - 1 } else { 0 };
    let candidates = BoundedVec::truncate_from((0..candidates).map(|seat| (seat as Seat, tickets(seat))).collect());
    let nullifiers = BoundedVec::truncate_from((0..LAST_SEAT).map(|seat| u128::from(seat).into()).collect());
    NextElection::<T>::put(Election { round: ROUND + 1, opens: 0, closes, candidates, nullifiers });
}

fn ticket<T: Config>() -> Ticket {
    let (round, candidate, nullifier) = (ROUND + 1, LAST_SEAT as Seat, Word::digest(&[b"nullifier"]));
    let root = registry::Current::<T>::get().root;
    let proof = trapdoor::prove(&ticket_inputs(Pallet::<T>::deployment(), root, round, candidate, nullifier));
    Ticket { round, candidate, nullifier, proof }
}

/// Stores the largest key set as announced and signed, with two older sets. Its delay has passed on every chain.
fn announced<T: Config>(keys: KeySet) {
    let (key_id, older) = (keys.id(), [[1; 32], scheduler::ActiveKeys::<T>::get()]);
    older.into_iter().chain([key_id]).for_each(|id| scheduler::KeySets::<T>::insert(id, &keys));
    PreviousKeys::<T>::put(older[0]);
    Announced::<T>::put(key_id);
    tried::<T>();
    signed::<T>(Message::Keys { serial: KeySerial::<T>::get(), key_id }, MAX_SEATS);
}

/// Lets the announced keys have passed their trial.
fn tried<T: Config>() {
    Untried::<T>::put(BoundedVec::new());
    Holders::<T>::put(all_but_the_last());
}

fn governance<T: Config>() -> Result<T::RuntimeOrigin, BenchmarkError> {
    <T as Config>::Governance::try_successful_origin().map_err(|()| BenchmarkError::Weightless)
}

fn longest_attestation(hash: Hash) -> Attestation {
    Attestation { first: 0, hashes: BoundedVec::truncate_from(vec![hash; MAX_ATTESTED as usize]) }
}

fn longest_fees() -> Fees {
    BoundedVec::truncate_from(vec![1 << 60; MAX_ATTESTED as usize])
}

fn longest_deliveries() -> Deliveries {
    let delivery = |number| Delivery { number, courier: Address(voter(number as u32).into()) };
    BoundedVec::truncate_from((1..=MAX_DELIVERIES.into()).map(delivery).collect())
}

#[benchmarks]
mod benchmarks {
    use super::*;

    #[benchmark]
    fn declare() {
        busy::<T>(0);
        election::<T>(u32::MAX, LAST_SEAT);

        #[extrinsic_call]
        _(last_voter(), ROUND + 1);

        assert!(NextElection::<T>::get().candidates.is_full());
    }

    /// The deciding ticket, whose winner takes over every batch.
    #[benchmark]
    fn cast_ticket() {
        busy_taking_over::<T>();
        election::<T>(0, MAX_SEATS);
        Skips::<T>::mutate(|skips| skips.iter_mut().for_each(|skipped| skipped.round += 1));
        let ticket = Box::new(ticket::<T>());

        #[extrinsic_call]
        _(RawOrigin::Authorized, ticket);

        assert!(Headers::<T>::iter_values().all(|header| header.office.round == ROUND + 1));
    }

    #[benchmark]
    fn authorize_ticket() {
        busy::<T>(0);
        activate::<T>(largest_keys(16));
        election::<T>(0, MAX_SEATS);
        let ticket = ticket::<T>();

        #[block]
        {
            assert!(Pallet::<T>::authorize_ticket(TransactionSource::External, &ticket).is_ok());
        }
    }

    #[benchmark]
    fn attest() {
        busy::<T>(0);

        #[extrinsic_call]
        _(last_voter(), 0, longest_attestation([1; 32]));

        assert!(Attestations::<T>::contains_key(voter(LAST_SEAT), 0));
    }

    /// The tally, and hashing and refunding invocations of the most bytes. Steps are weighed as signed bundles are.
    #[benchmark]
    fn admit(n: Linear<2, MAX_ATTESTED>) {
        busy::<T>(0);
        let (steps, payload) = (MAX_STEPS as usize, BoundedVec::truncate_from(vec![1; MAX_PAYLOAD as usize]));
        let invocation = Invocation {
            terms: BoundedVec::truncate_from(vec![[[1; 32]; 4]; steps]),
            payloads: BoundedVec::truncate_from(vec![payload; steps]),
            signatures: BoundedVec::truncate_from(vec![1; steps * SIGNATURE_BYTES as usize]),
            revoked: false,
        };
        // They straddle two pages, and no running hash spares reading those.
        let first = u64::from(MAX_ATTESTED) - 1;
        state::Chains::<T>::mutate_extant(0, |native| native.admitted = first);
        for (seat, place) in (0..MAX_SEATS).flat_map(|seat| [(seat, 0u8), (seat, 1)]) {
            let first = u64::from(place) * u64::from(MAX_ATTESTED);
            let attestation = Attestation { first, ..longest_attestation(invocation.digest()) };
            Pages::<T>::insert(
                (0, seat as Seat, place),
                Page { voter: voter(seat), attestation, fees: longest_fees() },
            );
            Attestations::<T>::insert(voter(seat), 0, longest_attestation([seat as u8; 32]));
        }
        let invocations = BoundedVec::truncate_from(vec![invocation; n as usize]);

        #[extrinsic_call]
        _(last_voter(), 0, first, invocations);

        assert_eq!(state::Pallet::<T>::unsealed(), u64::from(n));
    }

    /// A full batch in the most chunks, which also changes a seat and the keys.
    #[benchmark(pov_mode = MaxEncodedLen { StateSimulation::Records: Measured, StateSimulation::Bills: Measured })]
    fn seal() {
        busy::<T>(FULL - 1);
        state::benchmarking::fill_backlog::<T>();
        announced::<T>(largest_keys((MAX_BATCH_BUNDLES / MAX_CHUNKS) as u16));
        for chain in 0..CHAINS as Chain {
            Attestations::<T>::insert(voter(0), chain, longest_attestation([1; 32]));
            Furthest::<T>::insert(voter(0), chain, 1);
            Reports::<T>::insert(voter(0), chain, Report::default());
            RevokedRuns::<T>::insert(voter(0), chain, 1);
            VoterOutlooks::<T>::insert(voter(0), chain, (Outlook::default(), 1));
            Tariffs::<T>::insert(voter(0), chain, (Tariff::default(), 1));
            Couriers::<T>::insert(voter(0), chain, (1, longest_deliveries()));
        }

        #[extrinsic_call]
        _(last_voter());

        assert!(scheduler::Jobs::<T>::get().is_full() && state::Pallet::<T>::unsealed() == 0);
        assert!(!Announced::<T>::exists() && Reports::<T>::iter().next().is_none());
    }

    /// Looking for room in a wide window, with a full batch waiting and the most batches being proved.
    #[benchmark(pov_mode = MaxEncodedLen { StateSimulation::Records: Measured, StateSimulation::Bills: Measured })]
    fn headroom() {
        busy::<T>(BatchNumber::from(MAX_PROVING) - 1);
        state::benchmarking::fill_backlog::<T>();
        activate::<T>(largest_keys((MAX_BATCH_BUNDLES / MAX_CHUNKS) as u16));
        Window::<T>::put(MAX_AT_RISK);

        #[block]
        {
            assert_eq!(Pallet::<T>::headroom(false), 1);
        }
    }

    /// The signature that completes a skip: the oldest skip is forgotten, and every batch is taken over.
    #[benchmark]
    fn sign() {
        busy_taking_over::<T>();
        InOffice::<T>::put(Office { round: ROUND + 1, ..header::<T>(0).office });
        Overdue::<T>::put(skipped::<T>(ROUND));
        Announced::<T>::put([1; 32]);
        let message = Message::Skip(ROUND);
        signed::<T>(message, majority() - 1);
        signed::<T>(Message::Skip(1), MAX_SEATS);
        signed::<T>(Message::RevokeSkip(1), MAX_SEATS);
        let signature = last_key().sign(message.digest(Pallet::<T>::deployment()));

        #[extrinsic_call]
        _(last_voter(), Box::new(message), signature);

        assert!(Headers::<T>::iter_values().all(|header| header.office.round == ROUND + 1));
    }

    /// The signature that completes a header's quorum, with every chain to check for a hold.
    #[benchmark]
    fn sign_header() {
        busy::<T>(FULL);
        let message = Message::Batch(header::<T>(FULL));
        signed::<T>(message, majority() - 1);
        let signature = last_key().sign(message.digest(Pallet::<T>::deployment()));

        #[block]
        {
            assert!(Pallet::<T>::sign(RawOrigin::Signed(voter(0)).into(), Box::new(message), signature).is_ok());
        }

        assert_eq!(Spans::<T>::get().len() as u64, FULL - 1);
    }

    #[benchmark]
    fn pass_proved() {
        busy::<T>(1);

        #[block]
        {
            assert!(Pallet::<T>::pass_proved());
        }
    }

    #[benchmark]
    fn release() {
        busy::<T>(1);
        Progress::<T>::mutate(|progress| (progress.delivered, progress.settled, progress.rewarded) = (1, 1, 1));

        #[block]
        {
            assert!(Pallet::<T>::release_next());
        }
    }

    #[benchmark]
    fn set_window() -> Result<(), BenchmarkError> {
        let origin = governance::<T>()?;

        #[extrinsic_call]
        _(origin as T::RuntimeOrigin, MAX_AT_RISK);

        assert_eq!(Window::<T>::get(), MAX_AT_RISK);
        Ok(())
    }

    /// The report that delivers and settles the most batches at once.
    #[benchmark]
    fn acknowledge() {
        busy::<T>(FULL);
        let report = Report { number: FULL, ..Report::default() };
        (0..LAST_SEAT).for_each(|seat| Reports::<T>::insert(voter(seat), 0, report));
        for chain in 1..CHAINS as Chain {
            state::Chains::<T>::mutate_extant(chain, |native| native.acknowledged = report);
        }

        #[extrinsic_call]
        _(last_voter(), 0, report);

        assert_eq!(Progress::<T>::get().settled, FULL);
    }

    #[benchmark]
    fn report_equivocation() {
        busy::<T>(0);
        let signed = [0, 1].map(|time| {
            let header = header::<T>(1);
            let header = Header { content: Content { time, ..header.content }, ..header };
            (header, last_key().sign(Message::Batch(header).digest(Pallet::<T>::deployment())))
        });

        #[extrinsic_call]
        _(RawOrigin::Signed(voter(0)), Box::new(signed));

        assert!(registry::Voters::<T>::get(voter(LAST_SEAT)).is_some_and(|voter| voter.bond == 0));
    }

    #[benchmark]
    fn announce_keys() -> Result<(), BenchmarkError> {
        let origin = governance::<T>()?;
        busy::<T>(0);
        let keys = largest_keys(16);
        let mut replaced = keys.clone();
        replaced.0[0] ^= 1;
        announced::<T>(replaced);

        #[extrinsic_call]
        _(origin as T::RuntimeOrigin, keys);

        assert_eq!(KeySerial::<T>::get(), 1);
        Ok(())
    }

    #[benchmark]
    fn set_parameters() -> Result<(), BenchmarkError> {
        let origin = governance::<T>()?;

        #[extrinsic_call]
        _(origin as T::RuntimeOrigin, PARAMETERS);

        assert_eq!(Settings::<T>::get(), PARAMETERS);
        Ok(())
    }

    /// A block's start, less rewards: an election restarts, a change of keys is overdue, and a batch is released.
    #[benchmark]
    fn housekeeping() {
        busy::<T>(1);
        Progress::<T>::mutate(|progress| (progress.delivered, progress.settled, progress.rewarded) = (1, 1, 1));
        election::<T>(0, MAX_SEATS);
        registry::ChangeFrom::<T>::put(u32::MAX);
        Announced::<T>::put([1; 32]);
        tried::<T>();
        Due::<T>::put(0);
        frame_system::Pallet::<T>::set_block_number(PARAMETERS.ticket_period.into());

        #[block]
        {
            Pallet::<T>::on_initialize(PARAMETERS.ticket_period.into());
        }

        assert!(Overdue::<T>::exists() && Progress::<T>::get().released == 1);
    }

    /// A bare quorum is paid, and all the others lose their seats.
    #[benchmark]
    fn reward() {
        busy::<T>(1);
        Progress::<T>::mutate(|progress| progress.delivered = 1);
        signed::<T>(Message::Batch(header::<T>(1)), majority());

        #[block]
        {
            assert!(Pallet::<T>::reward_next());
        }

        assert_eq!(Missed::<T>::iter().count() as u32, MAX_SEATS - majority());
    }

    /// A full batch in one chunk.
    #[benchmark(pov_mode = MaxEncodedLen { StateSimulation::Records: Measured })]
    fn chunk_inputs() {
        state::benchmarking::prepare::<T>();
        state::benchmarking::fill_backlog::<T>();
        let sealed = state::Pallet::<T>::seal(&[MAX_BATCH_BUNDLES as u16], false, |_| 0);
        let (number, _) = sealed.expect("there is a circuit");
        let subjects = Pallet::<T>::chunk_subjects(number);

        #[block]
        {
            assert!(Pallet::<T>::inputs(&subjects[0], Word::ZERO).is_some());
        }

        assert_eq!((subjects.len(), state::Pallet::<T>::unsealed()), (1, 0));
    }

    #[benchmark]
    fn trial_inputs() {
        let subject = Subject::Trial { serial: 1, circuit: Circuit::Chunk(0) };

        #[block]
        {
            assert!(Pallet::<T>::inputs(&subject, Word::ZERO).is_some());
        }
    }

    #[benchmark]
    fn report_outlook() {
        busy::<T>(0);
        let outlook = |seat: u32| Outlook { clear_until: seat.into(), ..Outlook::default() };
        (0..MAX_SEATS).for_each(|seat| VoterOutlooks::<T>::insert(voter(seat), 0, (outlook(seat), 0)));

        #[extrinsic_call]
        _(last_voter(), 0, outlook(LAST_SEAT));

        assert_eq!(state::Outlooks::<T>::get(0), outlook(MAX_SEATS - majority()));
    }

    #[benchmark]
    fn attest_revoked() {
        busy::<T>(0);

        #[extrinsic_call]
        _(last_voter(), 0, 0, MAX_REVOKED_RUN.into());

        assert!(RevokedRuns::<T>::contains_key(voter(LAST_SEAT), 0));
    }

    /// Each pushes out an old verdict, and prunes a record.
    #[benchmark(pov_mode = Measured)]
    fn admit_revoked(n: Linear<MAX_ATTESTED, MAX_REVOKED_RUN>) {
        busy::<T>(0);
        (0..MAX_SEATS).for_each(|seat| RevokedRuns::<T>::insert(voter(seat), 0, u64::from(n)));

        #[extrinsic_call]
        _(last_voter(), 0, 0, n);

        assert_eq!(state::Pallet::<T>::unsealed(), u64::from(n));
    }

    /// The report that ends the term.
    #[benchmark]
    fn report_late() {
        busy::<T>(0);
        NextElection::<T>::put(Election { opens: u32::MAX, ..Election::default() });

        #[extrinsic_call]
        _(last_voter(), ROUND);

        assert!(LateRounds::<T>::get().contains(&ROUND));
    }

    #[benchmark]
    fn hold_keys() {
        busy::<T>(0);
        announced::<T>(largest_keys(16));
        let (seed, root, nullifier) = (Pallet::<T>::trial_seed(0), registry::Current::<T>::get().root, Word::ZERO);
        let ticket = trapdoor::prove(&ticket_inputs(seed, root, 0, LAST_SEAT as Seat, nullifier));
        let holding = Holding { serial: 0, nullifier, ticket, exit: trapdoor::prove(&trial::exit_inputs(seed)) };

        #[extrinsic_call]
        _(last_voter(), Box::new(holding));

        assert!(Holders::<T>::get().is_full());
    }

    /// The chain that kept the most batches from settling.
    #[benchmark]
    fn retire_chain() -> Result<(), BenchmarkError> {
        let origin = governance::<T>()?;
        busy::<T>(FULL);
        state::Pallet::<T>::acknowledge(1, FULL);
        (1..CHAINS as Chain)
            .for_each(|chain| state::Chains::<T>::mutate_extant(chain, |x| x.acknowledged.number = FULL));

        #[extrinsic_call]
        _(origin as T::RuntimeOrigin, 0);

        assert_eq!(Progress::<T>::get().settled, FULL);
        Ok(())
    }

    #[benchmark]
    fn set_unsigned_tickets() -> Result<(), BenchmarkError> {
        let origin = governance::<T>()?;

        #[extrinsic_call]
        _(origin as T::RuntimeOrigin, false);

        assert!(SignedTicketsOnly::<T>::get());
        Ok(())
    }

    #[benchmark]
    fn attest_paid() {
        busy::<T>(0);

        #[extrinsic_call]
        _(last_voter(), 0, longest_attestation([1; 32]), longest_fees());

        assert!(Pages::<T>::contains_key((0, LAST_SEAT as Seat, 0)));
    }

    /// The report that spares a chain the batches that it has kept from settling.
    #[benchmark]
    fn report_tariff() {
        busy::<T>(FULL);
        let (chain, tariff) = (CHAINS as Chain - 1, Tariff { gas_price: 7, partial: true });
        state::Pallet::<T>::set_tariff(chain, Tariff::default());
        (0..chain).for_each(|chain| state::Chains::<T>::mutate_extant(chain, |x| x.acknowledged.number = FULL));
        state::Pallet::<T>::acknowledge(0, FULL);
        (0..LAST_SEAT).for_each(|seat| Tariffs::<T>::insert(voter(seat), chain, (tariff, 0)));

        #[extrinsic_call]
        _(last_voter(), chain, tariff);

        assert_eq!(Progress::<T>::get().settled, FULL);
    }

    /// Each batch was only recorded there, and each has a courier of its own.
    #[benchmark]
    fn report_deliveries() {
        let listed = BatchNumber::from(MAX_DELIVERIES);
        busy::<T>(listed);
        let chain = CHAINS as Chain - 1;
        state::Dues::<T>::mutate(chain, |dues| dues.iter_mut().for_each(|(number, _)| *number += listed));
        (0..LAST_SEAT).for_each(|seat| Couriers::<T>::insert(voter(seat), chain, (0, longest_deliveries())));

        #[extrinsic_call]
        _(last_voter(), chain, longest_deliveries());

        assert_eq!(Progress::<T>::get().delivered, listed);
    }

    /// What the transaction extension adds to a call that fails, and to one that succeeds.
    #[benchmark]
    fn voters_first() {
        busy::<T>(0);
        let (voter, failed) = (voter(LAST_SEAT), Err(DispatchError::BadOrigin));

        #[block]
        {
            assert!(Pallet::<T>::has_seat(&voter) && Pallet::<T>::has_room(&voter));
            Pallet::<T>::charge(&voter, Weight::zero(), Pays::No, &Ok(()));
            assert_eq!(Pallet::<T>::charge(&voter, Weight::zero(), Pays::Yes, &failed), Pays::No);
        }
    }

    /// A batch's last proof and a signal's touch different things, so this takes both.
    #[benchmark]
    fn proved() {
        busy::<T>(1);
        let Skipped { voter_root, key_id, .. } = skipped::<T>(0);
        let signal = Signal { message: Message::Skip(1), voter_root, key_id, certificate: STORED.proof };
        Signals::<T>::put(BoundedVec::truncate_from(vec![signal; 2 * MAX_SKIPPED as usize]));
        let messages = [Message::Batch(header::<T>(1)), Message::Skip(ROUND)];
        let subjects: Vec<_> = messages.into_iter().map(|message| signed::<T>(message, MAX_SEATS)).collect();

        #[block]
        {
            subjects.iter().for_each(|subject| Pallet::<T>::proved(subject, Some(&voter(0))));
        }

        assert!(Signals::<T>::get().last().is_some_and(|signal| signal.message == Message::Skip(ROUND)));
    }
}
