//! Checking a batch, and performing this chain's part of it.

use crate::*;
use lockstep_primitives::{
    batch::{Content, Header, data_hash},
    bundle::{Head, Kind},
    chunk::{ChunkData, LENGTH_BITS, manifest_call, public_inputs},
    manifest::Leg,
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
    /// Settles a batch that was admitted.
    pub(crate) fn settle(settings: &Settings, leg: Option<Leg>, batch: Box<BoundedBatch>) -> DispatchResult {
        let Header { content, office } = batch.header;
        Self::ensure_spare_layers()?;
        let keys = Self::use_keys(settings, content.key_id)?;
        let chunks = Self::read_chunks(settings.deployment, &batch)?;
        let root = Self::follow_leg(leg, &chunks)?.unwrap_or(content.new_root);
        Self::verify_batch(&keys, settings.deployment, &batch)?;

        let Content { number, time, next_voter_root: voter_root, .. } = content;
        Pinned::<T>::put(Pin { number, time, root, voter_root });
        let previous_in = FinalizedIn::<T>::mutate(|block| core::mem::replace(block, Self::block()));

        let bundles = Self::invoked_on(settings.chain, &chunks)?;
        Self::consume(settings.chain, &batch.outcomes, bundles, &office.producer.into())?;
        Self::review_notice(settings.freeze_delay);
        Self::perform_payouts(Some(settings.chain), &chunks, &batch.payloads)?;
        Self::deposit_event(Event::Finalized { number, previous_in, batch });
        Ok(())
    }

    /// Records a batch that was admitted, once it is known to be fit for the proxies that settle it.
    pub(crate) fn record(settings: &Settings, batch: Box<BoundedBatch>) -> DispatchResult {
        let Content { number, key_id, .. } = batch.header.content;
        let keys = Self::active_keys(key_id).ok_or(Error::<T>::UnknownKeys)?;
        let chunks = Self::read_chunks(settings.deployment, &batch)?;
        Self::verify_batch(&keys, settings.deployment, &batch)?;
        Self::perform_payouts(None, &chunks, &batch.payloads)?;

        RecordedIn::<T>::insert(number, Self::block());
        LastRecorded::<T>::mutate(|last| *last = number.max(*last));
        Self::deposit_event(Event::Recorded { number, batch });
        Ok(())
    }

    /// Takes on a leg's fee, and returns the subtree's root after its marks; none while the whole root is pinned.
    fn follow_leg(leg: Option<Leg>, chunks: &[ChunkData]) -> Result<Option<Word>, Error<T>> {
        let Some(leg) = leg else { return Ok(None) };
        let mut marks = chunks.iter().flat_map(|chunk| &chunk.marks).filter(|mark| mark.chain == leg.chain).peekable();
        let start = if WholeRoot::<T>::get() {
            marks.peek().map(|&mark| v1::narrow::<T>(mark))
        } else {
            Some(Pinned::<T>::get().root)
        };
        let Some(mut root) = start else { return Ok(None) };
        for mark in marks {
            ensure!(mark.old == root, Error::WrongOldRoot);
            root = mark.new;
        }
        CertifiedFee::<T>::put(leg.fee);
        Ok(Some(root))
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

    /// Checks the payloads of every chain's calls, so that the batch can serve any other proxy, and pays on `own`.
    fn perform_payouts(own: Option<Chain>, chunks: &[ChunkData], payloads: &[PayloadBytes]) -> DispatchResult {
        let mut payloads = payloads.iter();
        let payouts = chunks.iter().map(|chunk| (chunk.manifest.map(manifest_call), chunk.payouts.iter().copied()));
        for payout in payouts.flat_map(|(manifest, payouts)| manifest.into_iter().chain(payouts)) {
            let (to, token, here) = (payout.to.0.into(), payout.asset.token, Some(payout.asset.chain) == own);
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
