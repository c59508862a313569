//! The overview that relayers act on, and the pallet's invariants. None of this runs in a block.

use crate::*;
use lockstep_primitives::{
    api::{AccountBytes, BatchView, ChainView, NativeChain, Overview, Request},
    safeguards::{ChainSafeguards, Safeguards, Trial},
    traffic::{ChainTraffic, Traffic},
};

fn bytes(accounts: impl IntoIterator<Item = AccountId32>) -> Vec<AccountBytes> {
    accounts.into_iter().map(Into::into).collect()
}

impl<T: Config> Pallet<T> {
    /// The state of the protocol.
    pub fn overview() -> Overview {
        let (voters, progress) = (registry::Current::<T>::get(), Progress::<T>::get());
        let mut chains: Vec<_> =
            state::Chains::<T>::iter().map(|(chain, state)| Self::chain_view(&voters, chain, state)).collect();
        chains.sort_by_key(|view| view.chain);
        Overview {
            block: Self::now(),
            time: state::Pallet::<T>::time(),
            deployment: Self::deployment(),
            root: state::Pallet::<T>::root(),
            paused: state::Paused::<T>::get(),
            unsealed: state::Pallet::<T>::unsealed(),
            room: state::Pallet::<T>::room(),
            sealed: progress.sealed,
            sealable: Self::sealable(),
            key_id: scheduler::ActiveKeys::<T>::get(),
            announced: Announced::<T>::get().map(|key_id| (KeySerial::<T>::get(), key_id)),
            chains,
            voters,
            office: InOffice::<T>::get(),
            election: NextElection::<T>::get(),
            requests: Self::requests().into_iter().filter_map(Self::request_view).collect(),
            batches: (progress.released.saturating_add(1)..=progress.sealed).filter_map(Self::batch_view).collect(),
            skipped: Skips::<T>::get().into(),
            signals: Signals::<T>::get().into(),
            jobs: scheduler::Pallet::<T>::job_views(),
        }
    }

    /// What keeps any one party from stopping the network.
    pub fn safeguards() -> Safeguards {
        let voters = registry::Current::<T>::get();
        let chains = (0..CHAINS as Chain).filter(|chain| state::Chains::<T>::contains_key(chain));
        let trial = |unproved| Trial { unproved, holders: bytes(Holders::<T>::get()) };
        Safeguards {
            format: state::Format::<T>::get(),
            chains: chains.map(|chain| Self::chain_safeguards(&voters, chain)).collect(),
            held: Self::held(),
            trial: Untried::<T>::get().map(Vec::from).map(trial),
            late: bytes(Complaints::<T>::get()),
            unsigned_tickets: !SignedTicketsOnly::<T>::get(),
            roll_call: bytes(registry::Pallet::<T>::roll_call()),
        }
    }

    /// Which batches go to which chain, and what that costs.
    pub fn traffic() -> Traffic {
        let (progress, voters) = (Progress::<T>::get(), registry::Current::<T>::get());
        let (pricing, trails) = (state::Prices::<T>::get(), state::Pallet::<T>::trails());
        let chain_traffic = |chain| {
            let (rate, tariff) = pricing.of(chain);
            let voter = |x: AccountId32| {
                let (tariff, deliveries) = (Tariffs::<T>::get(&x, chain), Couriers::<T>::get(&x, chain).1);
                (x.into(), tariff.map(|(tariff, _)| tariff), deliveries.into())
            };
            ChainTraffic {
                chain,
                last: trails.last(chain),
                tariff,
                rate,
                least_fee: pricing.least_fee(chain, &state::Settings::<T>::get()),
                subsidy_left: state::Pallet::<T>::subsidy_left(chain, rate),
                dues: state::Dues::<T>::get(chain).into(),
                voters: accounts(&voters).map(voter).collect(),
            }
        };
        let held = progress.released.saturating_add(1)..=progress.sealed;
        Traffic {
            delivered: progress.delivered,
            manifests: held.filter_map(|number| Some((number, state::Manifests::<T>::get(number)?))).collect(),
            chains: (0..CHAINS as Chain).filter(|x| state::Chains::<T>::contains_key(x)).map(chain_traffic).collect(),
            sharing: pricing.sharing,
            reserve: state::Reserve::<T>::get(),
            window: Window::<T>::get(),
            seals: Self::seals(),
        }
    }

    fn chain_safeguards(voters: &VoterSet, chain: Chain) -> ChainSafeguards {
        let voter = |x: AccountId32| {
            let (outlook, revoked) = (VoterOutlooks::<T>::get(&x, chain).0, RevokedRuns::<T>::get(&x, chain));
            (x.into(), outlook, revoked)
        };
        ChainSafeguards {
            chain,
            outlook: state::Outlooks::<T>::get(chain),
            under_notice: state::Pallet::<T>::under_notice(chain),
            retired_after: Self::retirement(chain).map(|retirement| retirement.last),
            revoked_until: Self::revoked_until(voters, chain),
            voters: accounts(voters).map(voter).collect(),
        }
    }

    fn chain_view(voters: &VoterSet, chain: Chain, state: NativeChain) -> ChainView {
        let (attested, ends) = Self::attested(voters, chain, state.admitted);
        let voters =
            accounts(voters).zip(ends).map(|(voter, end)| (voter.clone().into(), end, Reports::<T>::get(voter, chain)));
        ChainView { chain, attested, state, voters: voters.collect() }
    }

    fn request_view(request: Ballot) -> Option<Request> {
        let ballot = Self::ballot(request);
        let seats = registry::Pallet::<T>::voters_with_root(ballot.voter_root)?.seats.into_iter().enumerate();
        let missing = seats.filter(|&(seat, _)| !ballot.has(seat)).filter_map(|(_, member)| Some(member?.owner));
        Some(Request { message: ballot.message, missing: missing.collect() })
    }

    fn batch_view(number: BatchNumber) -> Option<BatchView> {
        Some(BatchView {
            header: Headers::<T>::get(number)?,
            chunks: state::Batches::<T>::get(number)?.chunks.len() as u32,
            proved: Self::is_proved(number),
            timeline: state::Timelines::<T>::get(number)?.1,
        })
    }

    /// Checks that the headers form a chain, and that nothing outlives its batch.
    pub fn check_invariants() -> DispatchResult {
        let Milestones { sealed, delivered, settled, rewarded, released, .. } = Progress::<T>::get();
        ensure!(
            [released, rewarded, delivered, sealed].is_sorted() && settled <= delivered,
            "milestones are out of order"
        );
        let headers: Vec<_> =
            (released + 1..=sealed).filter_map(Headers::<T>::get).map(|header| header.content).collect();
        ensure!(headers.len() as u64 == sealed - released, "a header is missing");
        ensure!(headers.len() == Headers::<T>::iter_keys().count(), "a header is left over");
        ensure!(LastProved::<T>::get() <= sealed, "a batch is proved that was never sealed");
        let voters = registry::Current::<T>::get();
        let mut known = Allowances::<T>::iter_keys().chain(Holders::<T>::get()).chain(Complaints::<T>::get());
        ensure!(known.all(|voter| voters.seat_of(voter.as_ref()).is_some()), "a former voter is remembered");
        let linked =
            headers.windows(2).all(|x| (x[0].new_root, x[0].next_voter_root) == (x[1].old_root, x[1].voter_root));
        ensure!(linked, "a header does not follow from the one before");
        // Besides those of headers: two for each skip, one for the skip in hand, and one for keys.
        let certificates = headers.len() + 2 * Skips::<T>::get().len() + 2;
        ensure!(Ballots::<T>::iter_keys().count() <= certificates, "ballots are left over");
        let chunks: usize = state::Batches::<T>::iter_values().map(|batch| batch.chunks.len()).sum();
        ensure!(scheduler::Proofs::<T>::iter_keys().count() <= certificates + chunks, "proofs are left over");
        Ok(())
    }
}
