//! Admitting invocations once a quorum has seen their locks become final (R2).

use crate::*;

/// A queue's running hash after each of some consecutive invocations. Voters see finality at different moments,
/// so each attests to a stretch, and a quorum forms wherever their stretches agree.
#[derive(Clone, Debug, Default, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, MaxEncodedLen, TypeInfo)]
pub struct Attestation {
    /// The index of the first.
    pub first: u64,
    /// The running hashes.
    pub hashes: BoundedVec<Hash, ConstU32<MAX_ATTESTED>>,
}

/// What each of some consecutive invocations left with the proxy, in the chain's coin.
pub type Fees = BoundedVec<u128, ConstU32<MAX_ATTESTED>>;

impl Attestation {
    /// The index after the last.
    pub(crate) fn end(&self) -> u64 {
        self.first.saturating_add(self.hashes.len() as u64)
    }

    /// The running hash after `count` invocations.
    pub(crate) fn after(&self, count: u64) -> Option<Hash> {
        self.hashes.get(usize::try_from(count.checked_sub(self.first)?.checked_sub(1)?).ok()?).copied()
    }
}

impl<T: Config> Pallet<T> {
    pub(crate) fn note_attestation(
        voter: AccountId32,
        chain: Chain,
        attestation: Attestation,
    ) -> Result<Pays, DispatchError> {
        let native = state::Pallet::<T>::open_chain(chain).ok_or(Error::<T>::ChainClosed)?;
        ensure!(attestation.first <= native.admitted, Error::<T>::NotNext);
        // A voter may correct itself, but only progress is free, and not through the queue's distant past.
        let end = attestation.end();
        let further =
            Furthest::<T>::mutate(&voter, chain, |furthest| core::mem::replace(furthest, end.max(*furthest)) < end);
        let recent = end.saturating_add(MAX_ATTESTED.into()) > native.admitted;
        Attestations::<T>::insert(voter, chain, attestation);
        Ok(if further && recent { Pays::No } else { Pays::Yes })
    }

    /// Checks that these are the queue's next invocations, by the word of a quorum.
    pub(crate) fn check_attested(chain: Chain, first: u64, invocations: &[Invocation]) -> DispatchResult {
        let native = state::Pallet::<T>::open_chain(chain).ok_or(Error::<T>::ChainClosed)?;
        ensure!(first == native.admitted && !invocations.is_empty(), Error::<T>::NotNext);
        let running = invocations.iter().fold(native.running, |running, invocation| invocation.extend(&running));
        let (voters, count) = (registry::Current::<T>::get(), first.saturating_add(invocations.len() as u64));
        let agreeing =
            Self::attestations(&voters, chain).filter(|attestation| attestation.after(count) == Some(running));
        ensure!(agreeing.count() >= voters.quorum(), Error::<T>::NotAttested);
        Ok(())
    }

    pub(crate) fn attestations(voters: &VoterSet, chain: Chain) -> impl Iterator<Item = Attestation> {
        accounts(voters).map(move |voter| Attestations::<T>::get(voter, chain).unwrap_or_default())
    }

    /// Gives the fee at an index of a queue, on the word of more voters than a quorum can do without. The quorum that
    /// attests to an invocation has that many honest ones, so there is no fee only while they run version 1.
    pub(crate) fn attested_fees(chain: Chain) -> impl Fn(u64) -> Option<u128> {
        let voters = registry::Current::<T>::get();
        let all: Vec<_> = accounts(&voters).map(|voter| AttestedFees::<T>::get(voter, chain)).collect();
        move |index| {
            let at = |(first, fees): &(u64, Fees)| fees.get(usize::try_from(index.checked_sub(*first)?).ok()?).copied();
            let fees: Vec<_> = all.iter().filter_map(at).collect();
            let liars = all.len().saturating_sub(voters.quorum());
            fees.iter().copied().find(|fee| fees.iter().filter(|&other| other == fee).count() > liars)
        }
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

    /// The tally, and for each invocation what a signed bundle of as many steps costs.
    pub(crate) fn admit_weight(invocations: &[Invocation]) -> Weight {
        let simulate =
            |x: &Invocation| <<T as state::Config>::WeightInfo as state::WeightInfo>::submit(x.terms.len() as u32);
        let tally = <T as Config>::WeightInfo::admit(invocations.len() as u32);
        invocations.iter().map(simulate).fold(tally, Weight::saturating_add)
    }
}
