//! Admitting invocations once a quorum has seen their locks become final (R2).

use crate::*;
use lockstep_primitives::api::VoterSet;

/// A queue's running hash after each of some consecutive invocations. Voters see finality at different moments,
/// so each attests to a stretch, and a quorum forms wherever their stretches agree.
#[derive(Clone, Debug, Default, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, MaxEncodedLen, TypeInfo)]
pub struct Attestation {
    /// The index of the first.
    pub first: u64,
    /// The running hashes.
    pub hashes: BoundedVec<Hash, ConstU32<MAX_ATTESTED>>,
}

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
        voters
            .members()
            .map(move |member| Attestations::<T>::get(AccountId32::from(member.account), chain).unwrap_or_default())
    }

    /// The tally, and for each invocation what a signed bundle of as many steps costs.
    pub(crate) fn admit_weight(invocations: &[Invocation]) -> Weight {
        let simulate =
            |x: &Invocation| <<T as state::Config>::WeightInfo as state::WeightInfo>::submit(x.terms.len() as u32);
        let tally = <T as Config>::WeightInfo::admit(invocations.len() as u32);
        invocations.iter().map(simulate).fold(tally, Weight::saturating_add)
    }
}
