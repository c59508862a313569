//! The two ways in for a proof. Verifying one takes 40 ms, so the pool does that for strangers only if the network
//! allows it. Otherwise it checks a prover's signature, and the prover's deposit answers for the proof.

use crate::*;
use alloc::vec::Vec;
use sp_runtime::transaction_validity::ValidTransactionBuilder;

/// Sets a delivery's signature apart from all else that the key signs.
const TAG: &[u8; 23] = b"lockstep/deliver-proof/";

impl<T: Config> Pallet<T> {
    /// What a prover signs for [`Pallet::deliver_proof`].
    pub fn delivery_message(job: &JobId, proved: &Proved) -> Vec<u8> {
        (TAG, frame_system::Pallet::<T>::block_hash(BlockNumberFor::<T>::zero()), job, proved).encode()
    }

    pub(crate) fn authorize_proof(
        source: TransactionSource,
        id: &JobId,
        proved: &Proved,
    ) -> TransactionValidityWithRefund {
        let public = UnsignedProofs::<T>::get();
        ensure!(public || source != TransactionSource::External, InvalidTransaction::Call);
        let job = Self::job(id).ok_or(InvalidTransaction::Stale)?;
        ensure!(Self::holds(&job, proved), InvalidTransaction::BadProof);
        Ok((validity(id).propagate(public).into(), Self::unspent(&job)))
    }

    pub(crate) fn authorize_delivery(
        id: &JobId,
        proved: &Proved,
        prover: &AccountId32,
        signature: &sr25519::Signature,
    ) -> TransactionValidityWithRefund {
        ensure!(Self::is_prover(prover), InvalidTransaction::BadSigner);
        ensure!(Self::job(id).is_some(), InvalidTransaction::Stale);
        let (key, message) = (sr25519::Public::from_raw(prover.clone().into()), Self::delivery_message(id, proved));
        ensure!(sp_io::crypto::sr25519_verify(signature, &message, &key), InvalidTransaction::BadProof);
        // The proof is unverified, so it must not keep another prover's out of the pool.
        Ok((validity((id, prover)).into(), Weight::zero()))
    }

    /// Takes a signed proof, or expels its signer. Returns the weight that was not spent.
    pub(crate) fn judge(id: JobId, proved: Proved, prover: &AccountId32) -> Result<Weight, DispatchError> {
        let job = Self::job(&id).ok_or(Error::<T>::UnknownJob)?;
        if Self::holds(&job, &proved) {
            Self::complete(id, proved)?;
        } else {
            // The call succeeds, since an error would undo the forfeit.
            Self::expel(prover)?;
            Self::deposit_event(Event::FalseProof { job: id, prover: prover.clone() });
        }
        Ok(Self::unspent(&job))
    }

    /// The most that [`Self::judge`] costs.
    pub(crate) fn delivery_weight() -> Weight {
        let taken = T::WeightInfo::submit_proof().saturating_add(T::Source::proved_weight());
        let verified = T::WeightInfo::authorize_proof().saturating_add(T::Source::inputs_weight());
        verified.saturating_add(taken.max(T::WeightInfo::expel()))
    }

    /// Whether a proof is a true one for a job.
    pub(crate) fn holds(job: &Job, proved: &Proved) -> bool {
        T::Source::inputs(&job.subject, proved.commitment)
            .is_some_and(|inputs| Self::verify(&job.key_id, job.subject.circuit(), &inputs, &proved.proof))
    }

    /// A certificate's inputs are in its subject, so they cost nothing.
    fn unspent(job: &Job) -> Weight {
        if matches!(job.subject, Subject::Certificate { .. }) { T::Source::inputs_weight() } else { Weight::zero() }
    }
}

/// A place in the pool, which holds one transaction for each tag.
fn validity(tag: impl Encode) -> ValidTransactionBuilder {
    let validity = ValidTransaction::with_tag_prefix("ProofScheduler").and_provides(tag);
    validity.priority(TransactionPriority::MAX / 2).longevity(64)
}
