//! Voting: everything that takes a quorum.
//!
//! Voters elect a producer, attest to each proxy's queue, sign the headers that the producer seals, and
//! acknowledge what the proxies have settled. They also report gas prices and couriers, skip a producer that is
//! overdue, and certify new keys.
//! A voter's call is free when it moves the protocol on, and [`VotersFirst`] ranks it above users' calls.

#![cfg_attr(not(feature = "std"), no_std)]

extern crate alloc;

mod attestation;
#[cfg(feature = "runtime-benchmarks")]
pub mod benchmarking;
mod couriers;
mod election;
mod keys;
mod lateness;
#[cfg(test)]
mod mock;
mod outlook;
mod priority;
mod proving;
mod sealing;
mod settlement;
mod signing;
mod skipping;
mod tariffs;
#[cfg(test)]
mod tests;
mod views;
pub mod weights;
mod window;

pub use attestation::{Attestation, Fees, Page};
pub use couriers::Deliveries;
pub use outlook::Retirement;
pub use pallet::*;
pub use priority::{Allowance, VotersFirst};
pub use sealing::Milestones;
pub use signing::Ballot;
pub use weights::WeightInfo;

use alloc::vec::Vec;
use core::ops::Range;
use frame_support::pallet_prelude::*;
use frame_system::pallet_prelude::*;
use lockstep_primitives::{
    Word,
    api::{Election, Report, Signal, Skipped, Ticket, VoterSet},
    batch::{BatchNumber, Header, Office, Round},
    fees::Tariff,
    invocation::{Invocation, MAX_ATTESTED, MAX_REVOKED_RUN},
    keys::{Circuit, KeyId, KeySet, MAX_CHUNK_CIRCUITS},
    leaf::{CHAINS, Chain},
    message::Message,
    safeguards::{Holding, Outlook},
    signature::Signature,
    traffic::{Delivery, MAX_DELIVERIES},
    trails::{LEAST_WINDOW, MAX_AT_RISK},
    voters::{MAX_SEATS, Seat},
    word::Hash,
};
use pallet_proof_scheduler as scheduler;
use pallet_state_simulation as state;
use pallet_voter_registry as registry;
use serde::{Deserialize, Serialize};
use sp_runtime::{AccountId32, SaturatedConversion};

/// The most batches that may be sealed from the first that is on no proxy yet, until governance widens the [`Window`].
pub const MAX_UNDELIVERED: u32 = LEAST_WINDOW;
/// The most batches that may be sealed from the first that is not proved. No call works through more than these.
pub const MAX_PROVING: u32 = 32;
/// How many batches a block passes as proved, pays for, and releases.
pub const BATCHES_PER_BLOCK: u32 = 2;
/// How many blocks lie between two free outlooks, or tariffs, of one voter on one chain.
const FREE_EVERY: u32 = 10;
/// How many skipped rounds are remembered. Each can give two signals.
pub const MAX_SKIPPED: u32 = 16;
/// For how many blocks an election waits for a quorum to declare, and so by how many finality may lag.
pub const MAX_DECLARING: u32 = 600;

/// Some of the seated voters.
pub type Voters = BoundedVec<AccountId32, ConstU32<MAX_SEATS>>;

/// What governance may tune. Times are in blocks.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    Serialize,
    Deserialize,
    Encode,
    Decode,
    DecodeWithMemTracking,
    MaxEncodedLen,
    TypeInfo,
)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Parameters {
    /// From an election's end to the start of the next. The producer serves until it has a successor.
    pub term: u32,
    /// How long candidates have to declare. It is extended until a quorum has.
    pub declare_period: u32,
    /// How long voters then have to reach a quorum, before the election starts again with twice as long.
    pub ticket_period: u32,
    /// How long work may wait with no progress before its producer is skipped.
    pub deadline: u32,
    /// How many batches may wait for proofs at once, up to 32. Fewer make fuller batches when provers are busy.
    pub max_unproved: u32,
    /// How many delivered batches are kept for a chain that lags. It gets older ones from another proxy.
    pub retained: u32,
    /// How many batches in a row a voter may fail to sign before it loses its seat.
    pub idle_limit: u32,
    /// What the reserve pays a batch's producer.
    pub producer_reward: u128,
    /// What it pays each of a batch's signers.
    pub signer_reward: u128,
    /// What it pays for each proof.
    pub prover_reward: u128,
}

#[allow(missing_docs)] // The macro adds items without docs.
#[allow(clippy::borrowed_box)] // It hands `authorize` a reference to each argument as declared.
#[allow(clippy::large_enum_variant)] // An event carries a header. Events are encoded at once, never kept in memory.
#[frame_support::pallet]
pub mod pallet {
    use super::*;
    use alloc::boxed::Box;
    use frame_support::dispatch::WithPostDispatchInfo;

    #[pallet::pallet]
    #[pallet::storage_version(STORAGE_VERSION)]
    pub struct Pallet<T>(_);

    const STORAGE_VERSION: StorageVersion = StorageVersion::new(1);

    #[pallet::config]
    pub trait Config:
        frame_system::Config<AccountId = AccountId32> + registry::Config + state::Config + scheduler::Config
    {
        /// Who may announce keys, retire chains and set the parameters.
        type Governance: EnsureOrigin<Self::RuntimeOrigin>;
        type WeightInfo: WeightInfo;
    }

    #[pallet::storage]
    pub type Settings<T> = StorageValue<_, Parameters, ValueQuery>;

    /// The current round and its producer; none at first, and after a skip.
    #[pallet::storage]
    pub type InOffice<T> = StorageValue<_, Office>;

    /// The election that is open, or opens next.
    #[pallet::storage]
    pub type NextElection<T> = StorageValue<_, Election, ValueQuery>;

    /// How many times the ticket period is doubled, after elections that ran out of time.
    #[pallet::storage]
    pub type Doublings<T> = StorageValue<_, u8, ValueQuery>;

    /// Whether nodes refuse tickets that have no signer.
    #[pallet::storage]
    pub type SignedTicketsOnly<T> = StorageValue<_, bool, ValueQuery>;

    /// The voters who have reported the producer in office as late.
    #[pallet::storage]
    pub type Complaints<T> = StorageValue<_, Voters, ValueQuery>;

    /// The latest rounds whose producers were late, and are no longer paid.
    #[pallet::storage]
    pub type LateRounds<T> = StorageValue<_, BoundedVec<Round, ConstU32<MAX_UNDELIVERED>>, ValueQuery>;

    /// What each seated voter has used of its place before users.
    #[pallet::storage]
    pub type Allowances<T> = StorageMap<_, Blake2_128Concat, AccountId32, Allowance, ValueQuery>;

    /// What each voter last attested of each chain's queue.
    #[pallet::storage]
    pub type Attestations<T> = StorageDoubleMap<_, Blake2_128Concat, AccountId32, Twox64Concat, Chain, Attestation>;

    /// The furthest that each voter has attested of each queue. Only going beyond it is free.
    #[pallet::storage]
    pub type Furthest<T> = StorageDoubleMap<_, Blake2_128Concat, AccountId32, Twox64Concat, Chain, u64, ValueQuery>;

    /// The end of the run of revoked invocations that each voter last attested, in each chain's queue.
    #[pallet::storage]
    pub type RevokedRuns<T> = StorageDoubleMap<_, Blake2_128Concat, AccountId32, Twox64Concat, Chain, u64, ValueQuery>;

    /// What each voter expects of each proxy, and the block from which it may say so again for free.
    #[pallet::storage]
    pub type VoterOutlooks<T> =
        StorageDoubleMap<_, Blake2_128Concat, AccountId32, Twox64Concat, Chain, (Outlook, u32), ValueQuery>;

    /// The chains that governance has retired.
    #[pallet::storage]
    pub type Retired<T> = StorageValue<_, BoundedVec<Retirement, ConstU32<{ CHAINS as u32 }>>, ValueQuery>;

    /// The batches that no quorum has signed, each with a bit for each chain that shares a bundle with another.
    #[pallet::storage]
    pub type Spans<T> = StorageValue<_, BoundedVec<(BatchNumber, u16), ConstU32<MAX_PROVING>>, ValueQuery>;

    /// What each voter last saw on each proxy.
    #[pallet::storage]
    pub type Reports<T> = StorageDoubleMap<_, Blake2_128Concat, AccountId32, Twox64Concat, Chain, Report, ValueQuery>;

    /// How far batches have come.
    #[pallet::storage]
    pub type Progress<T> = StorageValue<_, Milestones, ValueQuery>;

    /// The headers of the batches that are not released.
    #[pallet::storage]
    pub type Headers<T> = StorageMap<_, Twox64Concat, BatchNumber, Header>;

    /// The signatures on each message, by its digest.
    #[pallet::storage]
    pub type Ballots<T> = StorageMap<_, Identity, Word, Ballot>;

    /// How many delivered batches in a row each voter has not signed.
    #[pallet::storage]
    pub type Missed<T> = StorageMap<_, Blake2_128Concat, AccountId32, u32, ValueQuery>;

    /// The block after which the waiting work is overdue; none while there is no work.
    #[pallet::storage]
    pub type Due<T> = StorageValue<_, u32>;

    /// The skip that voters are signing.
    #[pallet::storage]
    pub type Overdue<T> = StorageValue<_, Skipped>;

    /// The latest skipped rounds.
    #[pallet::storage]
    pub type Skips<T> = StorageValue<_, BoundedVec<Skipped, ConstU32<MAX_SKIPPED>>, ValueQuery>;

    /// The latest certified signals, for relayers to take to the proxies.
    #[pallet::storage]
    pub type Signals<T> = StorageValue<_, BoundedVec<Signal, ConstU32<{ 2 * MAX_SKIPPED + 1 }>>, ValueQuery>;

    /// The serial of the last key announcement.
    #[pallet::storage]
    pub type KeySerial<T> = StorageValue<_, u64, ValueQuery>;

    /// The key set that waits to take over.
    #[pallet::storage]
    pub type Announced<T> = StorageValue<_, KeyId>;

    /// The circuits that provers have yet to prove with the announced keys. Keys with no trial never take over.
    #[pallet::storage]
    pub type Untried<T> = StorageValue<_, BoundedVec<Circuit, ConstU32<{ MAX_CHUNK_CIRCUITS as u32 + 1 }>>>;

    /// The seated voters who have shown that they hold the announced keys.
    #[pallet::storage]
    pub type Holders<T> = StorageValue<_, Voters, ValueQuery>;

    /// The key set before the active one.
    #[pallet::storage]
    pub type PreviousKeys<T> = StorageValue<_, KeyId>;

    /// The pages that each seat has attested of each chain's queue. Their places are used in turn, again and again.
    #[pallet::storage]
    pub type Pages<T> = StorageMap<_, Twox64Concat, (Chain, Seat, u8), Page>;

    /// The most batches that may be sealed from the first that is on no proxy yet.
    #[pallet::storage]
    pub type Window<T> = StorageValue<_, u32, ValueQuery, ConstU32<LEAST_WINDOW>>;

    /// Every undelivered batch up to this one is proved, in a round that is not skipped.
    #[pallet::storage]
    pub type LastProved<T> = StorageValue<_, BatchNumber, ValueQuery>;

    /// What each voter last saw gas cost on each chain, and the block from which it may say so again for free.
    #[pallet::storage]
    pub type Tariffs<T> = StorageDoubleMap<_, Blake2_128Concat, AccountId32, Twox64Concat, Chain, (Tariff, u32)>;

    /// The furthest batch whose courier each voter has reported on each chain, and its last such report.
    #[pallet::storage]
    pub type Couriers<T> =
        StorageDoubleMap<_, Blake2_128Concat, AccountId32, Twox64Concat, Chain, (BatchNumber, Deliveries), ValueQuery>;

    #[pallet::event]
    #[pallet::generate_deposit(pub(crate) fn deposit_event)]
    pub enum Event<T: Config> {
        /// A quorum elected a producer.
        Elected { round: Round, producer: AccountId32 },
        /// The producer sealed a batch.
        Sealed { number: BatchNumber, root: Word, round: Round },
        /// A quorum signed a message.
        Signed { message: Message },
        /// A quorum saw a proxy move on.
        Acknowledged { chain: Chain, report: Report },
        /// A round missed its deadline, and voters may skip it.
        Overdue { round: Round },
        /// A batch passed to the producer of another round.
        TakenOver { number: BatchNumber, round: Round },
        /// Governance announced a key set.
        KeysAnnounced { serial: u64, key_id: KeyId },
        /// A key set takes over at this batch.
        KeysTakeOver { key_id: KeyId, number: BatchNumber },
        /// More than a third of the voters reported this round's producer as late.
        Late { round: Round },
        /// A voter showed that it holds the announced keys.
        KeysHeld { serial: u64, voter: AccountId32 },
        /// Governance retired a chain.
        ChainRetired { chain: Chain },
    }

    #[pallet::error]
    pub enum Error<T> {
        /// The sender, or the signature's key, has no seat.
        NotSeated,
        /// That round's candidates are not being taken now.
        NotDeclaring,
        /// The sender is a candidate already.
        AlreadyDeclared,
        /// The chain is not part of this network, or is frozen.
        ChainClosed,
        /// The invocations do not start at the head of the queue.
        NotNext,
        /// No quorum attests to these invocations.
        NotAttested,
        /// Only the round's producer may seal.
        NotProducer,
        /// There is nothing to seal, or earlier batches must get further first.
        NotSealable,
        /// Voters are not asked to sign this message.
        NotRequested,
        /// The key has signed it already.
        AlreadySigned,
        /// The signature does not match the message.
        BadSignature,
        /// The report says nothing new, goes back, or names a batch or keys that do not exist.
        BadReport,
        /// The headers are not two contents for one batch number, signed by one key.
        NoEquivocation,
        /// The keys' certificate circuit is for another number of seats.
        WrongSeats,
        /// The last change of keys has not reached every proxy yet.
        TakeoverInFlight,
        /// A period or a limit of zero would stop elections or batches for good.
        BadParameters,
        /// A run of revoked invocations has 16 to 256.
        BadRun,
        /// That round's producer is not in office, or the sender has reported it already.
        NotInOffice,
        /// These keys are not on trial, or the sender has shown already that it holds them.
        NotOnTrial,
        /// The proof does not hold, or the ticket is not for the open election.
        BadProof,
        /// The chain has not joined, or is retired already.
        NotRetirable,
        /// The invocations are not all in one page of the queue, or that page is too far ahead.
        BadPage,
        /// A window has 8 to 256 batches.
        BadWindow,
    }

    #[pallet::call(weight = <T as Config>::WeightInfo)]
    impl<T: Config> Pallet<T> {
        /// Stands for producer of a round.
        #[pallet::call_index(0)]
        pub fn declare(origin: OriginFor<T>, round: Round) -> DispatchResultWithPostInfo {
            free(Self::add_candidate(Self::ensure_seated(origin)?.1, round))
        }

        /// Counts a ticket. Its proof authorises it, so nothing shows whose it is.
        #[pallet::call_index(1)]
        #[pallet::authorize(|source, ticket: &Box<Ticket>| Pallet::<T>::authorize_ticket(source, ticket))]
        #[pallet::weight_of_authorize(<T as Config>::WeightInfo::authorize_ticket())]
        pub fn cast_ticket(origin: OriginFor<T>, ticket: Box<Ticket>) -> DispatchResult {
            ensure_authorized(origin)?;
            Self::count_ticket(&ticket)
        }

        /// Attests to the queue's running hash after each locked invocation, from index `first` on.
        #[pallet::call_index(2)]
        pub fn attest(origin: OriginFor<T>, chain: Chain, attestation: Attestation) -> DispatchResultWithPostInfo {
            Ok(Self::note_attestation(Self::ensure_seated(origin)?.0, chain, attestation)?.into())
        }

        /// Simulates invocations from index `first` on, if a quorum attests to them. It passes over those that are
        /// admitted already. Anyone may send this.
        #[pallet::call_index(3)]
        #[pallet::weight(Pallet::<T>::admit_weight(invocations))]
        pub fn admit(
            origin: OriginFor<T>,
            chain: Chain,
            first: u64,
            invocations: BoundedVec<Invocation, ConstU32<MAX_ATTESTED>>,
        ) -> DispatchResultWithPostInfo {
            ensure_signed(origin)?;
            // Relayers race to admit, and those that lose have done no more than an attestation does.
            let invocations = Self::unadmitted(chain, first, &invocations)
                .map_err(|x| x.with_weight(<T as Config>::WeightInfo::attest()))?;
            let tally = <T as Config>::WeightInfo::admit(invocations.len() as u32);
            let fees = Self::check_attested(chain, invocations).map_err(|error| error.with_weight(tally))?;
            free(state::Pallet::<T>::admit(chain, invocations, fees))
        }

        /// Seals the next batch.
        #[pallet::call_index(4)]
        #[pallet::weight(<T as Config>::WeightInfo::seal().saturating_add(<T as Config>::WeightInfo::headroom()))]
        pub fn seal(origin: OriginFor<T>) -> DispatchResultWithPostInfo {
            // The start of each block makes the same check, but with no batch in flight.
            let checked =
                <T as Config>::WeightInfo::housekeeping().saturating_add(<T as Config>::WeightInfo::headroom());
            let office = Self::check_seal(ensure_signed(origin)?).map_err(|error| error.with_weight(checked))?;
            free(Self::seal_for(office))
        }

        /// Adds a voter's signature to a requested message. Anyone may send it.
        #[pallet::call_index(5)]
        #[pallet::weight(match **message {
            Message::Batch(_) => <T as Config>::WeightInfo::sign_header(),
            _ => <T as Config>::WeightInfo::sign(),
        })]
        pub fn sign(origin: OriginFor<T>, message: Box<Message>, signature: Signature) -> DispatchResultWithPostInfo {
            let sender = ensure_signed(origin)?;
            let signer = Self::add_signature(*message, signature)?;
            if signer != sender {
                // The signer's own call may be right behind this copy, and will fail.
                Self::earn_waiver(&signer);
            }
            Ok(Pays::No.into())
        }

        /// Reports what a proxy shows at a final block.
        #[pallet::call_index(6)]
        pub fn acknowledge(origin: OriginFor<T>, chain: Chain, report: Report) -> DispatchResultWithPostInfo {
            Ok(Self::note_report(Self::ensure_seated(origin)?.0, chain, report)?.into())
        }

        /// Slashes a voter whose key signed two contents for one batch number. The sender gets a tenth of the bond.
        #[pallet::call_index(7)]
        pub fn report_equivocation(
            origin: OriginFor<T>,
            signed: Box<[(Header, Signature); 2]>,
        ) -> DispatchResultWithPostInfo {
            free(Self::punish(&ensure_signed(origin)?, &signed))
        }

        /// Announces a key set. It takes over once it has passed its trial, and waited out the delay on every proxy.
        #[pallet::call_index(8)]
        pub fn announce_keys(origin: OriginFor<T>, keys: KeySet) -> DispatchResult {
            <T as Config>::Governance::ensure_origin(origin)?;
            Self::announce(keys)
        }

        /// Sets the parameters.
        #[pallet::call_index(9)]
        pub fn set_parameters(origin: OriginFor<T>, parameters: Parameters) -> DispatchResult {
            <T as Config>::Governance::ensure_origin(origin)?;
            let Parameters { declare_period, ticket_period, deadline, max_unproved, idle_limit, .. } = parameters;
            let needed = [declare_period, ticket_period, deadline, max_unproved, idle_limit];
            ensure!(!needed.contains(&0), Error::<T>::BadParameters);
            Settings::<T>::put(parameters);
            Ok(())
        }

        /// Says until when a proxy can be relied on.
        #[pallet::call_index(10)]
        pub fn report_outlook(origin: OriginFor<T>, chain: Chain, outlook: Outlook) -> DispatchResultWithPostInfo {
            Ok(Self::note_outlook(Self::ensure_seated(origin)?.0, chain, outlook)?.into())
        }

        /// Attests that the invocations from index `first` up to `end` are locked and revoked.
        #[pallet::call_index(11)]
        pub fn attest_revoked(origin: OriginFor<T>, chain: Chain, first: u64, end: u64) -> DispatchResultWithPostInfo {
            Ok(Self::note_revoked(Self::ensure_seated(origin)?.0, chain, first..end)?.into())
        }

        /// Consumes so many invocations from index `first` on, if a quorum attests that all are revoked. Anyone may
        /// send this.
        #[pallet::call_index(12)]
        #[pallet::weight(<T as Config>::WeightInfo::admit_revoked((*count).min(MAX_REVOKED_RUN)))]
        pub fn admit_revoked(origin: OriginFor<T>, chain: Chain, first: u64, count: u32) -> DispatchResultWithPostInfo {
            ensure_signed(origin)?;
            let tally = <T as Config>::WeightInfo::admit_revoked(0);
            Self::check_revoked(chain, first, count).map_err(|error| error.with_weight(tally))?;
            free(state::Pallet::<T>::admit_revoked(chain, count))
        }

        /// Reports that the producer of this round has left a seal, or a proved batch, waiting for a grace period.
        #[pallet::call_index(13)]
        pub fn report_late(origin: OriginFor<T>, round: Round) -> DispatchResultWithPostInfo {
            free(Self::note_complaint(Self::ensure_seated(origin)?.0, round))
        }

        /// Shows that the sender holds the announced keys.
        #[pallet::call_index(14)]
        pub fn hold_keys(origin: OriginFor<T>, holding: Box<Holding>) -> DispatchResultWithPostInfo {
            let (voter, seat) = Self::ensure_seated(origin)?;
            free(Self::add_holder(voter, seat, &holding))
        }

        /// Closes a chain for good, and stops waiting for it. Its users leave by freezing its proxy.
        #[pallet::call_index(15)]
        pub fn retire_chain(origin: OriginFor<T>, chain: Chain) -> DispatchResult {
            <T as Config>::Governance::ensure_origin(origin)?;
            Self::retire_native(chain)
        }

        /// Counts a ticket that a voter sends openly, as voters must while unsigned tickets are refused.
        #[pallet::call_index(16)]
        #[pallet::weight(<T as Config>::WeightInfo::cast_ticket().saturating_add(<T as Config>::WeightInfo::authorize_ticket()))]
        pub fn cast_signed_ticket(origin: OriginFor<T>, ticket: Box<Ticket>) -> DispatchResultWithPostInfo {
            Self::ensure_seated(origin)?;
            Self::authorize_ticket(TransactionSource::InBlock, &ticket).map_err(|_| Error::<T>::BadProof)?;
            free(Self::count_ticket(&ticket))
        }

        /// Sets whether nodes take tickets that have no signer. Such a ticket hides its voter, but nobody pays for
        /// checking a false one.
        #[pallet::call_index(17)]
        pub fn set_unsigned_tickets(origin: OriginFor<T>, taken: bool) -> DispatchResult {
            <T as Config>::Governance::ensure_origin(origin)?;
            SignedTicketsOnly::<T>::put(!taken);
            Ok(())
        }

        /// Attests to locked invocations within one page of a queue: the digest of each, and the fee that it left with
        /// the proxy. Up to 128 pages may be attested before the first is admitted.
        #[pallet::call_index(18)]
        pub fn attest_paid(
            origin: OriginFor<T>,
            chain: Chain,
            attestation: Attestation,
            fees: Fees,
        ) -> DispatchResultWithPostInfo {
            let (voter, seat) = Self::ensure_seated(origin)?;
            Ok(Self::note_page(seat, chain, Page { voter, attestation, fees })?.into())
        }

        /// Says what gas costs on a chain, and whether its proxy needs only its own batches.
        #[pallet::call_index(19)]
        pub fn report_tariff(origin: OriginFor<T>, chain: Chain, tariff: Tariff) -> DispatchResultWithPostInfo {
            Ok(Self::note_tariff(Self::ensure_seated(origin)?.0, chain, tariff)?.into())
        }

        /// Says who brought some batches to a chain, in rising order. A quorum's word repays them. It also counts
        /// the oldest undelivered batch as delivered, if this chain has recorded it without settling it.
        #[pallet::call_index(20)]
        pub fn report_deliveries(origin: OriginFor<T>, chain: Chain, seen: Deliveries) -> DispatchResultWithPostInfo {
            Ok(Self::note_deliveries(Self::ensure_seated(origin)?.0, chain, seen)?.into())
        }

        /// Sets the [`Window`]. A voter of version 1 cannot sign a batch again once it has signed 64 later ones.
        #[pallet::call_index(21)]
        pub fn set_window(origin: OriginFor<T>, window: u32) -> DispatchResult {
            <T as Config>::Governance::ensure_origin(origin)?;
            Self::put_window(window)
        }
    }

    #[pallet::hooks]
    impl<T: Config> Hooks<BlockNumberFor<T>> for Pallet<T> {
        fn on_initialize(_: BlockNumberFor<T>) -> Weight {
            Self::watch_election();
            Self::watch_deadline();
            let repeated = |step: fn() -> bool, weight: Weight| {
                weight.saturating_mul((0..BATCHES_PER_BLOCK).take_while(|_| step()).count() as u64)
            };
            let spent = [
                repeated(Self::pass_proved, <T as Config>::WeightInfo::pass_proved()),
                // The signature that completes a skip takes over as many batches.
                if Self::take_over_skipped_batches() { <T as Config>::WeightInfo::sign() } else { Weight::zero() },
                repeated(Self::reward_next, <T as Config>::WeightInfo::reward()),
                repeated(Self::release_next, <T as Config>::WeightInfo::release()),
            ];
            spent.into_iter().fold(<T as Config>::WeightInfo::housekeeping(), Weight::saturating_add)
        }

        #[cfg(feature = "try-runtime")]
        fn try_state(_: BlockNumberFor<T>) -> DispatchResult {
            Self::check_invariants()
        }
    }

    #[pallet::genesis_config]
    #[derive(frame_support::DefaultNoBound)]
    pub struct GenesisConfig<T: Config> {
        pub parameters: Parameters,
        /// The window: 8 unless given.
        pub window: Option<u32>,
        #[serde(skip)]
        pub _config: PhantomData<T>,
    }

    #[pallet::genesis_build]
    impl<T: Config> BuildGenesisConfig for GenesisConfig<T> {
        fn build(&self) {
            Settings::<T>::put(self.parameters);
            self.window.map_or(Ok(()), Pallet::<T>::put_window).expect("the window has 8 to 256 batches");
            Pallet::<T>::schedule_election(1);
        }
    }
}

/// Waives the fee of a call that succeeded.
fn free(result: DispatchResult) -> DispatchResultWithPostInfo {
    result?;
    Ok(Pays::No.into())
}

/// The highest value that a quorum has reached, given each seated voter's.
fn reached(voters: &VoterSet, values: impl IntoIterator<Item = u64>) -> u64 {
    let mut values: Vec<_> = values.into_iter().collect();
    values.sort_unstable();
    values.into_iter().nth_back(voters.quorum().saturating_sub(1)).unwrap_or(0)
}

fn accounts(voters: &VoterSet) -> impl Iterator<Item = AccountId32> {
    voters.members().map(|member| member.account.into())
}

impl<T: Config> Pallet<T> {
    fn ensure_seated(origin: OriginFor<T>) -> Result<(AccountId32, Seat), DispatchError> {
        let account = ensure_signed(origin)?;
        let seat = registry::Current::<T>::get().seat_of(account.as_ref()).ok_or(Error::<T>::NotSeated)?;
        Ok((account, seat))
    }

    /// Whether a report that is free from this block on pays now, and from when the next is free.
    fn ration(free_from: u32) -> (Pays, u32) {
        match Self::now() {
            now if now >= free_from => (Pays::No, now.saturating_add(FREE_EVERY)),
            _ => (Pays::Yes, free_from),
        }
    }

    fn deployment() -> Word {
        state::Deployment::<T>::get()
    }

    fn now() -> u32 {
        frame_system::Pallet::<T>::block_number().saturated_into()
    }
}
