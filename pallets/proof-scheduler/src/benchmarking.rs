//! Benchmarks, with the most jobs, the most provers and the largest key set.

#![allow(missing_docs)] // The macro adds items without docs.

use crate::*;
use alloc::boxed::Box;
use frame_benchmarking::v2::*;
use frame_system::RawOrigin;
use lockstep_primitives::{
    Word,
    groth16::{PROOF_BYTES, Proof},
    keys::{Circuit, MAX_CHUNK_CIRCUITS, Sizes},
    trapdoor,
    voters::MAX_LEVELS,
};

const PARAMETERS: Parameters = Parameters { deposit: 1 << 50, lease_period: 10, leases_each: u8::MAX };
/// A stand-in for a proof that is stored, and not verified.
pub const STORED: Proved = Proved { commitment: Word::ZERO, proof: Proof([1; PROOF_BYTES]) };

/// A key set with the most chunk circuits, the largest of so many slots.
pub fn largest_keys(slots: u16) -> KeySet {
    trapdoor::keys(&Sizes { levels: MAX_LEVELS, slots: (slots + 1 - MAX_CHUNK_CIRCUITS as u16..=slots).collect() })
}

/// Stores a key set, and makes it the active one.
pub fn activate<T: Config>(keys: KeySet) -> KeyId {
    let key_id = keys.id();
    KeySets::<T>::insert(key_id, keys);
    ActiveKeys::<T>::put(key_id);
    key_id
}

/// Registers the most provers, and opens so many jobs, all leased to the last prover. Returns the last job.
pub fn fill<T: Config>(jobs: u32) -> JobId {
    Settings::<T>::put(PARAMETERS);
    let provers = (0..MAX_PROVERS).map(|index| Prover { account: prover(index), lapses: 1, rests_until: 0 });
    Provers::<T>::put(BoundedVec::truncate_from(provers.collect()));
    let (holder, key_id) = (funded::<T>(MAX_PROVERS - 1), ActiveKeys::<T>::get());
    T::Currency::hold(&HoldReason::Deposit.into(), &holder, PARAMETERS.deposit).expect("the prover is funded");
    let job = |index: u32| {
        let subject = Subject::Certificate { voter_root: Word::ZERO, message: u128::from(index).into() };
        Job { id: subject.id(&key_id), subject, key_id, lease: Some((holder.clone(), u32::MAX)), lapsed: false }
    };
    Jobs::<T>::put(BoundedVec::truncate_from((1..=jobs).map(job).collect()));
    job(jobs).id
}

fn prover(index: u32) -> AccountId32 {
    account("prover", index, 0)
}

fn funded<T: Config>(index: u32) -> AccountId32 {
    T::Currency::set_balance(&prover(index), PARAMETERS.deposit << 8);
    prover(index)
}

#[benchmarks]
mod benchmarks {
    use super::*;

    /// The newcomer takes the place of the prover that holds every lease.
    #[benchmark]
    fn register() {
        fill::<T>(MAX_JOBS);
        let newcomer = funded::<T>(MAX_PROVERS);

        #[extrinsic_call]
        _(RawOrigin::Signed(newcomer));

        assert!(Jobs::<T>::get().iter().all(|job| job.lapsed));
    }

    #[benchmark]
    fn quit() {
        fill::<T>(MAX_JOBS);

        #[extrinsic_call]
        _(RawOrigin::Signed(prover(MAX_PROVERS - 1)));

        assert!(Jobs::<T>::get().iter().all(|job| job.lapsed));
    }

    #[benchmark]
    fn submit_proof() {
        let job = fill::<T>(MAX_JOBS);

        #[extrinsic_call]
        _(RawOrigin::Authorized, job, Box::new(STORED));

        assert!(Proofs::<T>::contains_key(job));
    }

    #[benchmark]
    fn authorize_delivery() {
        let (job, key) = (fill::<T>(MAX_JOBS), sp_io::crypto::sr25519_generate(KEY_TYPE, None));
        Provers::<T>::mutate(|provers| provers[MAX_PROVERS as usize - 1].account = key.into());
        let message = Pallet::<T>::delivery_message(&job, &STORED);
        let signature = sp_io::crypto::sr25519_sign(KEY_TYPE, &key, &message).expect("the keystore has the key");

        #[block]
        {
            assert!(Pallet::<T>::authorize_delivery(&job, &STORED, &key.into(), &signature).is_ok());
        }
    }

    /// What follows a false proof, from the prover that holds every lease.
    #[benchmark]
    fn expel() -> Result<(), BenchmarkError> {
        fill::<T>(MAX_JOBS);
        let cheat = prover(MAX_PROVERS - 1);

        #[block]
        {
            Pallet::<T>::expel(&cheat)?;
        }

        assert_eq!(Records::<T>::get(cheat), Some(Record::Barred));
        Ok(())
    }

    /// All but the inputs, which their source weighs. A chunk has more of them than a certificate, and the scalar
    /// with every bit set costs most.
    #[benchmark]
    fn authorize_proof() {
        activate::<T>(largest_keys(16));
        let (id, circuit) = (fill::<T>(MAX_JOBS), Circuit::Chunk(MAX_CHUNK_CIRCUITS as u8 - 1));
        let mut dense = [0xff; 32];
        dense[0] = 0x3f;
        let inputs = [Word::from_bytes(dense).expect("2^254 is below the modulus"); 3];
        let proof = trapdoor::prove(&inputs);
        UnsignedProofs::<T>::put(true);

        #[block]
        {
            assert!(UnsignedProofs::<T>::get());
            assert!(Pallet::<T>::job(&id).is_some_and(|job| Pallet::<T>::verify(
                &job.key_id,
                circuit,
                &inputs,
                &proof
            )));
        }
    }

    #[benchmark]
    fn set_parameters() -> Result<(), BenchmarkError> {
        let origin = T::Governance::try_successful_origin().map_err(|()| BenchmarkError::Weightless)?;

        #[extrinsic_call]
        _(origin as T::RuntimeOrigin, PARAMETERS);

        assert_eq!(Settings::<T>::get(), PARAMETERS);
        Ok(())
    }

    #[benchmark]
    fn set_unsigned_proofs() -> Result<(), BenchmarkError> {
        let origin = T::Governance::try_successful_origin().map_err(|()| BenchmarkError::Weightless)?;
        UnsignedProofs::<T>::put(true);

        #[extrinsic_call]
        _(origin as T::RuntimeOrigin, false);

        assert!(!UnsignedProofs::<T>::get());
        Ok(())
    }

    /// Every lease lapses, and as many as can be are given out again.
    #[benchmark]
    fn renew_leases(j: Linear<1, MAX_JOBS>) {
        fill::<T>(j);
        Jobs::<T>::mutate(|jobs| jobs.iter_mut().flat_map(|job| &mut job.lease).for_each(|(_, until)| *until = 0));

        #[block]
        {
            Pallet::<T>::renew_leases();
        }

        assert!(Jobs::<T>::get().iter().all(|job| job.lapsed));
    }
}
