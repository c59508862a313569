//! Batches with trapdoor proofs, so that tests and benchmarks run the real verifier without a prover.

use crate::*;
use lockstep_primitives::{
    batch::{Content, Header, Office, data_hash},
    chunk::{ChunkData, public_inputs},
    keys::{MAX_CHUNK_CIRCUITS, Sizes},
    manifest::{Leg, Manifest},
    trapdoor,
    word::keccak_words,
};

pub const CHAIN: Chain = 2;
pub const PRODUCER: [u8; 32] = [0xee; 32];

pub fn setup() -> Setup {
    let deployment = 7.into();
    let settings = Settings { deployment, chain: CHAIN, revoke_delay: 5, freeze_delay: 60, key_delay: 180, min_fee: 0 };
    Setup { settings, start: Pin { voter_root: 9.into(), ..Pin::default() }, devnet: false }
}

/// A key set of the largest size. Sets of different levels have different ids.
pub fn keys(levels: u8) -> KeySet {
    trapdoor::keys(&Sizes { levels, slots: (8..).take(MAX_CHUNK_CIRCUITS).collect() })
}

pub fn certify(message: Message) -> Box<Proof> {
    Box::new(trapdoor::prove(&[setup().start.voter_root, message.digest(setup().settings.deployment)]))
}

/// A chunk that leaves the root as it is.
pub fn chunk() -> ChunkData {
    ChunkData::new(setup().settings.deployment, Word::ZERO, 0)
}

/// This chain's leg in the next batch.
pub fn leg<T: Config>() -> Leg {
    Leg { chain: CHAIN, link: Pinned::<T>::get().number, ..Leg::default() }
}

/// The next batch, for this chain alone.
#[cfg(test)]
pub fn batch<T: Config>(chunks: &[ChunkData], outcomes: &[u8], payloads: &[Payload]) -> Box<BoundedBatch> {
    routed::<T>(&[leg::<T>()], chunks, outcomes, payloads)
}

/// The next batch, proved. With no legs it is of format 1.
pub fn routed<T: Config>(
    legs: &[Leg],
    chunks: &[ChunkData],
    outcomes: &[u8],
    payloads: &[Payload],
) -> Box<BoundedBatch> {
    let (mut chunks, mut payloads) = (chunks.to_vec(), payloads.iter().map(Payload::to_bytes).collect::<Vec<_>>());
    if !legs.is_empty() {
        let manifest = Manifest(BoundedVec::truncate_from(legs.to_vec()));
        chunks.resize(chunks.len().max(1), chunk());
        chunks[0].manifest = Some(manifest.digest());
        payloads.insert(0, manifest.to_bytes());
    }
    let prove = |chunk: &ChunkData| {
        let (data, commitment) = (chunk.words(), 1.into());
        let proof = trapdoor::prove(&public_inputs(&data, commitment));
        BoundedChunk { data: BoundedVec::truncate_from(data), commitment, proof }
    };
    let chunks: Vec<_> = chunks.iter().map(prove).collect();
    let hashes: Vec<_> = chunks.iter().map(|chunk| keccak_words(&chunk.data)).collect();
    let pin = Pinned::<T>::get();
    let content = Content {
        number: pin.number + 1,
        old_root: Word::ZERO,
        new_root: Word::ZERO,
        voter_root: pin.voter_root,
        next_voter_root: pin.voter_root,
        data_hash: data_hash(outcomes, &hashes),
        key_id: PendingKeys::<T>::get().or_else(ActiveKeys::<T>::get).map(|keys| keys.id()).unwrap_or_default(),
        circuit: 0,
        time: 0,
    };
    let header = Header { content, office: Office { round: 1, producer: PRODUCER, payee: [0; 20] } };
    let payloads = payloads.into_iter().map(BoundedVec::truncate_from).collect();
    Box::new(BoundedBatch {
        header,
        chunks: BoundedVec::truncate_from(chunks),
        outcomes: BoundedVec::truncate_from(outcomes.to_vec()),
        payloads: BoundedVec::truncate_from(payloads),
        certificate: *certify(Message::Batch(header)),
    })
}

/// A locked request with one step, which the proxy does not interpret.
pub fn request(token: Token, amount: u128, fee: u128) -> Box<Request> {
    Box::new(Request {
        token,
        amount,
        fee,
        expiry: 0,
        steps: BoundedVec::truncate_from(vec![[[0; 32]; 4]]),
        payloads: BoundedVec::new(),
        signatures: BoundedVec::new(),
        lock: true,
    })
}
