//! Jobs, from opening to their verified proof.

use crate::*;
use alloc::vec::Vec;
use lockstep_primitives::{
    Word,
    api::JobView,
    batch::BatchNumber,
    groth16::{Claim, Proof},
    job::{Task, Witness},
    keys::Circuit,
    word::{Hash, keccak},
};

/// What a job proves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub enum Subject {
    /// A chunk of a batch.
    Chunk {
        /// The batch.
        number: BatchNumber,
        /// The chunk's place in it.
        index: u8,
        /// The chunk circuit.
        circuit: u8,
        /// The hash of the chunk's data. It makes the job's id differ between forks that sealed different bundles.
        hash: Hash,
    },
    /// That a quorum signed a message.
    Certificate {
        /// The voters.
        voter_root: Word,
        /// The message's digest.
        message: Word,
    },
    /// That announced keys can prove one of their circuits. Perhaps no prover has them, so the job is never leased:
    /// every worker tries it, and nobody is paid or blamed.
    Trial {
        /// The announcement.
        serial: u64,
        /// The circuit.
        circuit: Circuit,
    },
}

/// A proof that the aggregator waits for.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub struct Job {
    /// The hash of its subject and key id.
    pub id: JobId,
    /// What it proves.
    pub subject: Subject,
    /// The key set to prove it under.
    pub key_id: KeyId,
    /// Its prover, and the block at which the lease ends.
    pub lease: Option<(AccountId32, u32)>,
    /// Whether a lease on it has run out. Every worker then takes it on, so provers that stall cannot stop it.
    pub lapsed: bool,
}

/// The pallet that opens jobs.
pub trait JobSource {
    /// A job's public inputs, given the prover's commitment. They must be the same on every fork that has the job,
    /// since a prover's deposit answers for its proof on all of them.
    fn inputs(subject: &Subject, commitment: Word) -> Option<Vec<Word>>;
    /// The most that [`Self::inputs`] costs.
    fn inputs_weight() -> Weight;
    /// A job's witness. It is only called off chain.
    fn witness(subject: &Subject) -> Option<Witness>;
    /// A job's proof was verified and stored, under this prover's lease.
    fn proved(subject: &Subject, prover: Option<&AccountId32>);
    /// The most that [`Self::proved`] costs.
    fn proved_weight() -> Weight;
}

impl Subject {
    /// The id of the job that proves this under a key set.
    pub fn id(&self, key_id: &KeyId) -> JobId {
        keccak(&[key_id, &self.encode()])
    }

    pub(crate) fn circuit(&self) -> Circuit {
        match *self {
            Self::Chunk { circuit, .. } => Circuit::Chunk(circuit),
            Self::Certificate { .. } => Circuit::Certificate,
            Self::Trial { circuit, .. } => circuit,
        }
    }
}

impl Job {
    pub(crate) fn is_trial(&self) -> bool {
        matches!(self.subject, Subject::Trial { .. })
    }
}

impl<T: Config> Pallet<T> {
    /// Opens jobs. All but trials are leased at the start of the next block.
    pub fn open(subjects: impl IntoIterator<Item = Subject>, key_id: KeyId) -> DispatchResult {
        let mut jobs = Jobs::<T>::get();
        for subject in subjects {
            let job = Job { id: subject.id(&key_id), subject, key_id, lease: None, lapsed: false };
            jobs.try_push(job).map_err(|_| Error::<T>::TooManyJobs)?;
        }
        Jobs::<T>::put(jobs);
        Ok(())
    }

    /// Forgets jobs, whether they are open or proved.
    pub fn discard(ids: &[JobId]) {
        Jobs::<T>::mutate(|jobs| jobs.retain(|job| !ids.contains(&job.id)));
        ids.iter().for_each(Proofs::<T>::remove);
    }

    /// Whether a proof holds under a stored key set.
    pub fn verify(key_id: &KeyId, circuit: Circuit, inputs: &[Word], proof: &Proof) -> bool {
        KeySets::<T>::get(key_id).is_some_and(|keys| T::Verifier::verify(&keys, &[Claim { circuit, inputs, proof }]))
    }

    /// What a prover needs for an open job.
    pub fn task(id: JobId) -> Option<Task> {
        let job = Self::job(&id)?;
        Some(Task { key_id: job.key_id, witness: T::Source::witness(&job.subject)? })
    }

    /// The open jobs.
    pub fn job_views() -> Vec<JobView> {
        let view = |job: Job| {
            let lease = job.lease.map(|(prover, until)| (prover.into(), until));
            JobView { id: job.id, circuit: job.subject.circuit(), lease }
        };
        Jobs::<T>::get().into_iter().map(view).collect()
    }

    pub(crate) fn complete(id: JobId, proved: Proved) -> DispatchResult {
        let job = Self::job(&id).ok_or(Error::<T>::UnknownJob)?;
        Jobs::<T>::mutate(|jobs| jobs.retain(|job| job.id != id));
        Proofs::<T>::insert(id, proved);
        // Anyone may have proved a lapsed job. Crediting its present holder would pay provers that never work.
        let prover = job.lease.filter(|_| !job.lapsed).map(|(prover, _)| prover);
        if let Some(prover) = &prover {
            Self::absolve(prover);
        }
        T::Source::proved(&job.subject, prover.as_ref());
        Self::deposit_event(Event::Proved { job: id, prover });
        Ok(())
    }

    pub(crate) fn job(id: &JobId) -> Option<Job> {
        Jobs::<T>::get().into_iter().find(|job| job.id == *id)
    }
}
