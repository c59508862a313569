//! What the scheduler's jobs are about, and what becomes of their proofs.

use crate::*;
use alloc::vec;
use lockstep_primitives::{
    batch::{Batch, Chunk},
    chunk::public_inputs,
    job::{CertificateWitness, JobId, Witness},
    trial,
};
use scheduler::{JobSource, Subject};

impl<T: Config> JobSource for Pallet<T> {
    fn inputs(subject: &Subject, commitment: Word) -> Option<Vec<Word>> {
        match *subject {
            Subject::Chunk { number, index, .. } => {
                Some(public_inputs(&state::Pallet::<T>::chunk_data(number, index)?.words(), commitment).to_vec())
            }
            Subject::Certificate { voter_root, message } => Some(vec![voter_root, message]),
            Subject::Trial { serial, circuit: Circuit::Chunk(_) } => {
                Some(public_inputs(&trial::chunk_data(Self::trial_seed(serial))?.words(), commitment).to_vec())
            }
            Subject::Trial { serial, .. } => {
                Some(trial::certificate_inputs(Self::trial_seed(serial), registry::Levels::<T>::get()).to_vec())
            }
        }
    }

    fn inputs_weight() -> Weight {
        <T as Config>::WeightInfo::chunk_inputs().max(<T as Config>::WeightInfo::trial_inputs())
    }

    fn witness(subject: &Subject) -> Option<Witness> {
        match *subject {
            Subject::Chunk { number, index, circuit, .. } => {
                let chunk = state::Pallet::<T>::chunk_witness(number, index)?;
                Some(match state::Pallet::<T>::carried(number, index) {
                    Some(manifest) => Witness::FirstChunk { circuit, chunk, manifest },
                    None => Witness::Chunk { circuit, chunk },
                })
            }
            Subject::Certificate { voter_root, message } => {
                let owners = registry::Pallet::<T>::voters_with_root(voter_root)?.owners();
                let signatures =
                    Ballots::<T>::get(message)?.signatures.into_iter().map(|(_, signature)| signature).collect();
                Some(Witness::Certificate(CertificateWitness { owners, message, signatures }))
            }
            Subject::Trial { serial, circuit: Circuit::Chunk(circuit) } => {
                Some(Witness::Chunk { circuit, chunk: trial::chunk_witness(Self::trial_seed(serial))? })
            }
            Subject::Trial { serial, .. } => {
                let (seed, levels) = (Self::trial_seed(serial), registry::Levels::<T>::get());
                Some(Witness::Certificate(trial::certificate_witness(seed, levels)))
            }
        }
    }

    fn proved(subject: &Subject, prover: Option<&AccountId32>) {
        if let Some(prover) = prover {
            state::Pallet::<T>::pay(prover, Settings::<T>::get().prover_reward);
        }
        let number = match *subject {
            Subject::Chunk { number, .. } => number,
            Subject::Certificate { message, .. } => match Ballots::<T>::get(message) {
                Some(Ballot { message: Message::Batch(header), .. }) => header.content.number,
                Some(ballot) => return Self::publish(subject, ballot),
                None => return,
            },
            Subject::Trial { circuit, .. } => return Self::note_tried(subject, circuit),
        };
        if Self::is_proved(number) {
            state::Pallet::<T>::note(number, |timeline| &mut timeline.proved);
        }
    }

    fn proved_weight() -> Weight {
        <T as Config>::WeightInfo::proved()
    }
}

impl<T: Config> Pallet<T> {
    /// A batch with all its proofs, ready for the proxies. For use off chain only.
    pub fn delivery(number: BatchNumber) -> Option<Batch> {
        let header = Headers::<T>::get(number)?;
        let chunk = |(index, job)| {
            let proved = scheduler::Proofs::<T>::get(job)?;
            let data = state::Pallet::<T>::chunk_data(number, index)?.words();
            Some(Chunk { data, commitment: proved.commitment, proof: proved.proof })
        };
        let certificate = scheduler::Proofs::<T>::get(Self::header_job(&header))?.proof;
        let chunks = (0..).zip(Self::chunk_jobs(&header)).map(chunk).collect::<Option<_>>()?;
        let (outcomes, payloads) = state::Pallet::<T>::attachments(number)?;
        Some(Batch { header, chunks, outcomes, payloads, certificate })
    }

    pub(crate) fn is_proved(number: BatchNumber) -> bool {
        // The certificate opens last, so looking at it first usually settles the matter in one read.
        Headers::<T>::get(number).is_some_and(|header| {
            scheduler::Proofs::<T>::contains_key(Self::header_job(&header))
                && !scheduler::Jobs::<T>::get()
                    .iter()
                    .any(|job| matches!(job.subject, Subject::Chunk { number: of, .. } if of == number))
        })
    }

    pub(crate) fn chunk_subjects(number: BatchNumber) -> Vec<Subject> {
        let Some(state::Sealed { circuit, chunks, .. }) = state::Batches::<T>::get(number) else { return Vec::new() };
        (0..).zip(chunks).map(|(index, (.., hash))| Subject::Chunk { number, index, circuit, hash }).collect()
    }

    pub(crate) fn chunk_jobs(header: &Header) -> Vec<JobId> {
        Self::chunk_subjects(header.content.number).iter().map(|subject| subject.id(&header.content.key_id)).collect()
    }

    fn header_job(header: &Header) -> JobId {
        Self::certificate_job(&Message::Batch(*header), header.content.voter_root, &header.content.key_id)
    }

    /// Adds a certified signal to those that relayers deliver, and drops those that no proxy can need.
    fn publish(subject: &Subject, Ballot { message, voter_root, key_id, .. }: Ballot) {
        if let Some(proved) = scheduler::Proofs::<T>::get(subject.id(&key_id)) {
            let signal = Signal { message, voter_root, key_id, certificate: proved.proof };
            let skips = Skips::<T>::get();
            Signals::<T>::mutate(|signals| {
                signals.retain(|old| match old.message {
                    Message::Skip(round) | Message::RevokeSkip(round) => skips.iter().any(|x| x.round == round),
                    _ => !matches!(message, Message::Keys { .. }),
                });
                let _ = signals.force_insert_keep_right(signals.len(), signal);
            });
        }
    }
}
