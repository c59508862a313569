//! Admitting invocations once a quorum has seen their locks become final (R2).
//!
//! A voter attests to a queue page by page, far ahead of what is admitted. One of version 1 has a single stretch, from
//! the head of the queue. Both count towards one quorum.

use crate::*;
use lockstep_primitives::{
    api::Member,
    invocation::{MAX_PAGES, attestable, is_worth_attesting, page_of},
};

/// A hash for each of some consecutive invocations. Voters see finality at different moments, so each attests to a
/// stretch, and a quorum forms wherever their stretches agree.
#[derive(Clone, Debug, Default, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, MaxEncodedLen, TypeInfo)]
pub struct Attestation {
    /// The index of the first.
    pub first: u64,
    /// In a page, each one's digest. Otherwise the queue's running hash after each.
    pub hashes: BoundedVec<Hash, ConstU32<MAX_ATTESTED>>,
}

/// What each of some consecutive invocations left with the proxy, in the chain's coin.
pub type Fees = BoundedVec<u128, ConstU32<MAX_ATTESTED>>;

/// What a voter has attested of one page of a queue.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub struct Page {
    /// The voter. Its successor in the seat does not inherit the page.
    pub voter: AccountId32,
    /// The invocations.
    pub attestation: Attestation,
    /// Their fees.
    pub fees: Fees,
}

/// What one voter has attested of a part of a queue.
struct Testimony {
    running: Attestation,
    pages: Vec<Page>,
}

impl Attestation {
    /// The index after the last.
    pub(crate) fn end(&self) -> u64 {
        self.first.saturating_add(self.hashes.len() as u64)
    }

    fn place(&self, index: u64) -> Option<usize> {
        (self.first..self.end()).contains(&index).then(|| index.saturating_sub(self.first) as usize)
    }

    fn at(&self, index: u64) -> Option<Hash> {
        self.hashes.get(self.place(index)?).copied()
    }
}

impl Testimony {
    fn page(&self, index: u64) -> Option<&Page> {
        self.pages.get(self.pages.binary_search_by_key(&page_of(index), |x| page_of(x.attestation.first)).ok()?)
    }

    fn digest(&self, index: u64) -> Option<Hash> {
        self.page(index)?.attestation.at(index)
    }

    fn fee(&self, index: u64) -> Option<u128> {
        self.page(index).and_then(|page| page.fees.get(page.attestation.place(index)?).copied())
    }
}

/// How many of these agree with each other, at the most, and on what.
fn commonest<V: Ord + Copy>(values: impl Iterator<Item = V>) -> (usize, Option<V>) {
    let mut values: Vec<_> = values.collect();
    values.sort_unstable();
    values.chunk_by(V::eq).map(|same| (same.len(), same.first().copied())).max().unwrap_or_default()
}

impl<T: Config> Pallet<T> {
    pub(crate) fn note_attestation(
        voter: AccountId32,
        chain: Chain,
        attestation: Attestation,
    ) -> Result<Pays, DispatchError> {
        let native = state::Pallet::<T>::open_chain(chain).ok_or(Error::<T>::ChainClosed)?;
        ensure!(attestation.first <= native.admitted, Error::<T>::NotNext);
        let pays = Self::note_progress(&voter, chain, attestation.end(), native.admitted);
        Attestations::<T>::insert(voter, chain, attestation);
        Ok(pays)
    }

    pub(crate) fn note_page(seat: Seat, chain: Chain, page: Page) -> Result<Pays, DispatchError> {
        let native = state::Pallet::<T>::open_chain(chain).ok_or(Error::<T>::ChainClosed)?;
        let (first, end) = (page.attestation.first, page.attestation.end());
        let one_page = first < end && page_of(first) == page_of(end.saturating_sub(1));
        ensure!(one_page && end <= attestable(native.admitted).end, Error::<T>::BadPage);
        let pays = Self::note_progress(&page.voter, chain, end, native.admitted);
        Pages::<T>::insert((chain, seat, (page_of(first) % MAX_PAGES) as u8), page);
        Ok(pays)
    }

    /// A voter may correct itself, but only progress is free, and not through the queue's distant past.
    fn note_progress(voter: &AccountId32, chain: Chain, end: u64, admitted: u64) -> Pays {
        let old = Furthest::<T>::mutate(voter, chain, |furthest| core::mem::replace(furthest, end.max(*furthest)));
        if old < end && is_worth_attesting(end, admitted) { Pays::No } else { Pays::Yes }
    }

    /// Each seated voter's word on some indices, up to the first page that it lacks.
    fn testimonies(voters: &VoterSet, chain: Chain, indices: &Range<u64>) -> Vec<Testimony> {
        let testimony = |(seat, member): (Seat, &Option<Member>)| {
            let voter = AccountId32::from((*member)?.account);
            let page = |number| {
                let page = Pages::<T>::get((chain, seat, (number % MAX_PAGES) as u8));
                page.filter(|page| page.voter == voter && page_of(page.attestation.first) == number)
            };
            let running = Attestations::<T>::get(&voter, chain).unwrap_or_default();
            // A voter that has just been upgraded has no page for what its running hashes cover.
            let mut numbers = page_of(indices.start)..=page_of(indices.end.saturating_sub(1));
            let pages = numbers.next().and_then(page).into_iter().chain(numbers.map_while(page)).collect();
            Some(Testimony { running, pages })
        };
        (0..).zip(&voters.seats).filter_map(testimony).collect()
    }

    /// Those that are not admitted, if they are next and there is room for them. Were an overlap refused, anyone could
    /// void all the admissions on their way by admitting one invocation ahead of them.
    pub(crate) fn unadmitted(chain: Chain, first: u64, all: &[Invocation]) -> Result<&[Invocation], DispatchError> {
        let native = state::Pallet::<T>::open_chain(chain).ok_or(Error::<T>::ChainClosed)?;
        let rest = native.admitted.checked_sub(first).and_then(|passed| all.get(usize::try_from(passed).ok()?..));
        let rest = rest.filter(|rest| !rest.is_empty()).ok_or(Error::<T>::NotNext)?;
        ensure!(rest.len() <= state::Pallet::<T>::room() as usize, state::Error::<T>::BacklogFull);
        Ok(rest)
    }

    /// Checks that these are the queue's next invocations, by the word of a quorum.
    ///
    /// It then gives the fee at each index, on the word of more voters than a quorum can do without. The quorum has
    /// that many honest ones, so there is no fee only while they run version 1.
    pub(crate) fn check_attested(
        chain: Chain,
        invocations: &[Invocation],
    ) -> Result<impl Fn(u64) -> Option<u128> + use<T>, DispatchError> {
        let native = state::Pallet::<T>::open_chain(chain).ok_or(Error::<T>::ChainClosed)?;
        let first = native.admitted;
        let running = invocations.iter().fold(native.running, |running, invocation| invocation.extend(&running));
        let digests: Vec<_> = invocations.iter().map(|invocation| Some(invocation.digest())).collect();
        let (voters, indices) = (registry::Current::<T>::get(), first..first.saturating_add(invocations.len() as u64));
        let all = Self::testimonies(&voters, chain, &indices);
        let agrees = |x: &&Testimony| {
            x.running.at(indices.end.saturating_sub(1)) == Some(running)
                || indices.clone().map(|index| x.digest(index)).eq(digests.iter().copied())
        };
        ensure!(all.iter().filter(agrees).count() >= voters.quorum(), Error::<T>::NotAttested);
        let liars = all.len().saturating_sub(voters.quorum());
        Ok(move |index| {
            let (count, fee) = commonest(all.iter().filter_map(|x| x.fee(index)));
            fee.filter(|_| count > liars)
        })
    }

    /// How far a quorum agrees on a queue, and how far each seated voter has attested. For use off chain only.
    pub(crate) fn attested(voters: &VoterSet, chain: Chain, admitted: u64) -> (u64, Vec<u64>) {
        let all = Self::testimonies(voters, chain, &attestable(admitted));
        let until = |holds: &dyn Fn(u64) -> bool| {
            attestable(admitted).take_while(|&x| holds(x)).last().map_or(admitted, |x| x + 1)
        };
        // Without the invocation, a digest cannot be compared with a running hash. Its admission will do that.
        let agreed = |index| {
            let running = all.iter().filter(|x| x.digest(index).is_none()).filter_map(|x| x.running.at(index));
            commonest(all.iter().filter_map(|x| x.digest(index))).0 + commonest(running).0 >= voters.quorum()
        };
        let end = |x: &Testimony| until(&|index| x.digest(index).or(x.running.at(index)).is_some());
        (until(&agreed), all.iter().map(end).collect())
    }

    pub(crate) fn note_revoked(voter: AccountId32, chain: Chain, run: Range<u64>) -> Result<Pays, DispatchError> {
        let native = state::Pallet::<T>::open_chain(chain).ok_or(Error::<T>::ChainClosed)?;
        ensure!(run.start <= native.admitted, Error::<T>::NotNext);
        Self::check_run(run.end.saturating_sub(run.start))?;
        let old_end = RevokedRuns::<T>::mutate(voter, chain, |end| core::mem::replace(end, run.end));
        let useful = run.end >= old_end.max(native.admitted).saturating_add(MAX_ATTESTED.into());
        Ok(if useful { Pays::No } else { Pays::Yes })
    }

    /// Checks that the queue's next invocations are revoked, by the word of a quorum.
    pub(crate) fn check_revoked(chain: Chain, first: u64, count: u32) -> DispatchResult {
        let native = state::Pallet::<T>::open_chain(chain).ok_or(Error::<T>::ChainClosed)?;
        ensure!(first == native.admitted, Error::<T>::NotNext);
        Self::check_run(count.into())?;
        let end = Self::revoked_until(&registry::Current::<T>::get(), chain);
        ensure!(first.saturating_add(count.into()) <= end, Error::<T>::NotAttested);
        Ok(())
    }

    /// Every run starts at or before the head of the queue, so runs agree from there up to their ends.
    pub(crate) fn revoked_until(voters: &VoterSet, chain: Chain) -> u64 {
        reached(voters, accounts(voters).map(|voter| RevokedRuns::<T>::get(voter, chain)))
    }

    fn check_run(length: u64) -> DispatchResult {
        ensure!((MAX_ATTESTED.into()..=MAX_REVOKED_RUN.into()).contains(&length), Error::<T>::BadRun);
        Ok(())
    }

    /// The tally and the records, and what it costs to apply each bundle.
    pub(crate) fn admit_weight(invocations: &[Invocation]) -> Weight {
        let apply = |x: &Invocation| Some(state::Pallet::<T>::apply_weight(&[x.bundle().ok()?], u32::MAX));
        // A signed bundle's call reads and writes as much, once, as pricing these does.
        let once = <<T as state::Config>::WeightInfo as state::WeightInfo>::per_record(1);
        let tally = <T as Config>::WeightInfo::admit(invocations.len() as u32).saturating_add(once);
        invocations.iter().filter_map(apply).fold(tally, Weight::saturating_add)
    }
}
