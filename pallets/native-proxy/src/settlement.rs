//! Checking a batch, and performing this chain's part of it.

use crate::*;
use alloc::vec::Vec;
use lockstep_primitives::{
    batch::{Content, Header, data_hash},
    bundle::{Head, Kind, NEVER},
    chunk::{ChunkData, LENGTH_BITS, public_inputs},
    word::{Hash, keccak_words},
};

const STEP_WORDS: usize = 4;

/// The kind of the step or payout that starts with `head`.
pub(crate) fn is_kind(head: Word, kind: Kind) -> bool {
    head.bits(Head::KIND_AT, 256 - Head::KIND_AT) == kind as u128
}

/// The chain in an asset's word.
pub(crate) fn chain_in(asset: Word) -> u128 {
    asset.bits(160, 96)
}

impl<T: Config> Pallet<T> {
    pub(crate) fn check_header(Header { content, office }: &Header) -> DispatchResult {
        let pin = Pinned::<T>::get();
        ensure!(content.number > pin.number, Error::<T>::BatchReplayed);
        ensure!(Some(content.number) == pin.number.checked_add(1), Error::<T>::BatchOutOfOrder);
        ensure!(content.old_root == pin.root, Error::<T>::WrongOldRoot);
        ensure!(content.voter_root == pin.voter_root, Error::<T>::WrongVoterRoot);
        ensure!(content.time >= pin.time, Error::<T>::TimeWentBack);
        // No chunk can be proved for a later time, and time never goes back.
        ensure!(content.time <= NEVER, Error::<T>::TimeOutOfRange);
        ensure!(Rounds::<T>::get(office.round) != RoundState::Skipped, Error::<T>::RoundIsSkipped);
        Ok(())
    }

    /// Settles a batch whose header is checked.
    pub(crate) fn settle(settings: &Settings, batch: Box<BoundedBatch>) -> DispatchResult {
        let Header { content, office } = batch.header;
        Self::ensure_spare_layers()?;
        let keys = Self::use_keys(settings, content.key_id)?;
        let chunks = Self::read_chunks(settings.deployment, &batch)?;
        Self::verify_batch(&keys, settings.deployment, &batch)?;

        let Content { number, time, new_root: root, next_voter_root: voter_root, .. } = content;
        Pinned::<T>::put(Pin { number, time, root, voter_root });
        let previous_in = FinalizedIn::<T>::mutate(|block| core::mem::replace(block, Self::block()));

        let bundles = Self::invoked_on(settings.chain, &chunks)?;
        Self::consume(settings, &batch.outcomes, bundles, &office.producer.into())?;
        Self::review_notice(settings.freeze_delay);
        Self::perform_payouts(settings.chain, &chunks, &batch.payloads)?;
        Self::deposit_event(Event::Finalized { number, previous_in, batch });
        Ok(())
    }

    /// Checks that the chunks are the header's, and lead from its old root to its new one.
    fn read_chunks(deployment: Word, batch: &BoundedBatch) -> Result<Vec<ChunkData>, Error<T>> {
        let content = &batch.header.content;
        let (mut root, mut chunks) = (content.old_root, Vec::new());
        for chunk in &batch.chunks {
            let &[named, old_root, new_root, shape] = chunk.data.first_chunk().ok_or(Error::MalformedChunk)?;
            ensure!(named == deployment, Error::WrongDeployment);
            ensure!(old_root == root, Error::ChunkRootMismatch);
            ensure!(shape.bits(3 * LENGTH_BITS, 128) == content.time.into(), Error::ChunkTimeMismatch);
            chunks.push(ChunkData::from_words(&chunk.data).ok_or(Error::MalformedChunk)?);
            root = new_root;
        }
        ensure!(root == content.new_root, Error::WrongNewRoot);
        let hashes: Vec<_> = batch.chunks.iter().map(|chunk| keccak_words(&chunk.data)).collect();
        ensure!(data_hash(&batch.outcomes, &hashes) == content.data_hash, Error::DataHashMismatch);
        Ok(chunks)
    }

    fn verify_batch(keys: &KeySet, deployment: Word, batch: &BoundedBatch) -> DispatchResult {
        let circuit = Circuit::Chunk(batch.header.content.circuit);
        ensure!(keys.section(circuit).is_some(), Error::<T>::UnknownCircuit);
        let certified = [batch.header.content.voter_root, Message::Batch(batch.header).digest(deployment)];
        let certificate = Claim { circuit: Circuit::Certificate, inputs: &certified, proof: &batch.certificate };
        let inputs: Vec<_> = batch.chunks.iter().map(|chunk| public_inputs(&chunk.data, chunk.commitment)).collect();
        let chunks =
            batch.chunks.iter().zip(&inputs).map(|(chunk, inputs)| Claim { circuit, inputs, proof: &chunk.proof });
        let claims: Vec<_> = [certificate].into_iter().chain(chunks).collect();
        ensure!(T::Verifier::verify(keys, &claims), Error::<T>::InvalidProof);
        Ok(())
    }

    /// The hash of the terms of each bundle invoked on `chain`, in order.
    fn invoked_on(chain: Chain, chunks: &[ChunkData]) -> Result<Vec<Hash>, Error<T>> {
        let mut hashes = Vec::new();
        for chunk in chunks {
            let steps = chunk.terms.as_chunks::<STEP_WORDS>().0;
            for bundle in steps.chunk_by(|_, next| !is_kind(next[0], Kind::Receive)) {
                let receive = bundle.first().filter(|step| is_kind(step[0], Kind::Receive));
                if chain_in(receive.ok_or(Error::MalformedChunk)?[1]) == chain.into() {
                    hashes.push(keccak_words(bundle.as_flattened()));
                }
            }
        }
        Ok(hashes)
    }

    /// Checks the payloads of every chain's calls, so that the recorded batch can serve any other proxy.
    fn perform_payouts(own: Chain, chunks: &[ChunkData], payloads: &[PayloadBytes]) -> DispatchResult {
        let mut payloads = payloads.iter();
        for payout in chunks.iter().flat_map(|chunk| &chunk.payouts) {
            let (to, token, here) = (payout.to.0.into(), payout.asset.token, payout.asset.chain == own);
            if let Some((digest, origin)) = payout.call {
                let payload = payloads.next().and_then(|bytes| Payload::from_bytes(bytes));
                let payload = payload.filter(|found| found.digest() == digest).ok_or(Error::<T>::PayloadMismatch)?;
                if here {
                    Self::call_or_defer(CallStep { token, target: to, amount: payout.amount, origin, payload });
                }
            } else if here {
                Self::pay_or_defer(token, &to, payout.amount);
            }
        }
        ensure!(payloads.next().is_none(), Error::<T>::PayloadMismatch);
        Ok(())
    }
}
