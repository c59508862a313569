//! Whether the proxy settles a batch or only records it, and whether it may do so now (R6, R11).

use crate::*;
use frame_support::dispatch::WithPostDispatchInfo;
use lockstep_primitives::{
    batch::Header,
    bundle::NEVER,
    chunk::ChunkData,
    manifest::{Leg, Manifest},
};

/// What a batch asks of this chain.
enum Duty {
    /// Only a proxy that pins the whole root settles a batch with no leg for it.
    Settle(Option<Leg>),
    Record,
}

impl BoundedBatch {
    /// Only a circuit of format 2 proves the call that names a manifest, so this also vouches for the marks.
    fn manifest<T: Config>(&self) -> Result<Manifest, Error<T>> {
        let first = self.chunks.first().ok_or(Error::ManifestMissing)?;
        let digest = ChunkData::from_words(&first.data).ok_or(Error::MalformedChunk)?.manifest;
        self.claimed_manifest().filter(|manifest| Some(manifest.digest()) == digest).ok_or(Error::ManifestMissing)
    }

    /// The first payload as a manifest, whether or not the chunks name it.
    pub(crate) fn claimed_manifest(&self) -> Option<Manifest> {
        Manifest::from_bytes(self.payloads.first()?)
    }
}

impl<T: Config> Pallet<T> {
    /// Settles or records each batch in turn. The caller must roll back after a failure.
    pub(crate) fn take(batches: Vec<BoundedBatch>) -> DispatchResultWithPostInfo {
        let settings = Self::live()?.settings;
        let first = batches.first().filter(|_| batches.len() <= MAX_BATCHES);
        let key_id = first.ok_or(Error::<T>::BatchCountOutOfRange)?.header.content.key_id;
        let reading = T::WeightInfo::finalize(0, batches.encoded_size().div_ceil(32).saturated_into());
        let mut spent = Weight::zero();
        for batch in batches {
            // A relayer that loses the race to deliver does not pay for chunks and payouts that were never reached.
            let duty = Self::admit(settings.chain, &batch);
            let duty = duty.map_err(|error| error.with_weight(spent.saturating_add(reading)))?;
            ensure!(batch.header.content.key_id == key_id, Error::<T>::UnknownKeys);
            spent.saturating_accrue(Self::weigh(&batch, Some(settings.chain)));
            match duty {
                Duty::Settle(leg) => Self::settle(&settings, leg, Box::new(batch))?,
                Duty::Record => Self::record(&settings, Box::new(batch))?,
            }
        }
        Ok(Some(spent).into())
    }

    fn admit(chain: Chain, batch: &BoundedBatch) -> Result<Duty, DispatchError> {
        let (Header { content, office }, pin) = (&batch.header, Pinned::<T>::get());
        // No chunk can be proved for a later time, and time never goes back.
        ensure!(content.time <= NEVER, Error::<T>::TimeOutOfRange);
        let leg = batch.manifest::<T>().map(|manifest| manifest.leg(chain));
        let leg = if WholeRoot::<T>::get() {
            v1::check_order::<T>(&pin, content)?;
            leg.unwrap_or(None)
        } else if let Some(leg) = leg? {
            ensure!(content.number > pin.number, Error::<T>::BatchReplayed);
            // A proxy that joined late starts after its first link. The marks show that it has missed nothing.
            ensure!(leg.link <= pin.number, Error::<T>::BatchOutOfOrder);
            Self::check_needs(&leg, content.number)?;
            Some(leg)
        } else {
            ensure!(!RecordedIn::<T>::contains_key(content.number), Error::<T>::BatchReplayed);
            ensure!(content.voter_root == pin.voter_root, Error::<T>::WrongVoterRoot);
            return Ok(Duty::Record);
        };
        ensure!(content.voter_root == pin.voter_root, Error::<T>::WrongVoterRoot);
        ensure!(content.time >= pin.time, Error::<T>::TimeWentBack);
        ensure!(Rounds::<T>::get(office.round) != RoundState::Skipped, Error::<T>::RoundIsSkipped);
        Ok(Duty::Settle(leg))
    }

    pub(crate) fn check_needs(leg: &Leg, number: BatchNumber) -> DispatchResult {
        ensure!(leg.needed(number).all(RecordedIn::<T>::contains_key), Error::<T>::AncestorMissing);
        Ok(())
    }
}
