//! A batch, as proxies receive it.

use crate::{
    Word,
    chunk::ChunkData,
    groth16::Proof,
    keys::KeyId,
    manifest::Manifest,
    view, wire,
    word::{Hash, keccak},
};
use alloc::vec::Vec;

/// A batch's place in the sequence, from 1.
pub type BatchNumber = u64;
/// A term of office.
pub type Round = u64;

/// The most chunks in a batch.
pub const MAX_CHUNKS: u32 = 16;
/// The most bundles in a batch, applied or not. A group counts as one.
pub const MAX_BATCH_BUNDLES: u32 = 256;
/// The most bytes of terms, changes, payouts and payloads. With the proofs, a batch stays under the 128 KiB that
/// EVM nodes relay.
pub const MAX_BATCH_BYTES: u32 = 96 * 1024;

wire! {
    /// What a batch does. It never changes once sealed, and a voter signs only one for each number.
    #[derive(Copy)]
    pub struct Content {
        /// The batch's number.
        pub number: BatchNumber,
        /// The state root before it.
        pub old_root: Word,
        /// The state root after it.
        pub new_root: Word,
        /// The voters who certify it.
        pub voter_root: Word,
        /// The voters who certify the next one.
        pub next_voter_root: Word,
        /// See [`data_hash`].
        pub data_hash: Hash,
        /// The key set that it is proved under.
        pub key_id: KeyId,
        /// Which of that set's chunk circuits proves its chunks.
        pub circuit: u8,
        /// The Unix time that its bundles' expiries were held against.
        pub time: u64,
    }

    /// Who delivers a batch and earns its fees. A skip replaces this part alone.
    #[derive(Copy)]
    pub struct Office {
        /// The round.
        pub round: Round,
        /// The producer's account on the aggregator, and on Substrate native chains.
        pub producer: [u8; 32],
        /// The producer's address on EVM chains.
        pub payee: [u8; 20],
    }

    /// What voters sign for a batch.
    #[derive(Copy)]
    pub struct Header {
        /// What it does.
        pub content: Content,
        /// Who delivers it.
        pub office: Office,
    }

    /// A proof, and the commitment that it was made for if it is a chunk's.
    pub struct Proved {
        /// The first public input of a chunk; zero for a certificate.
        pub commitment: Word,
        /// The proof.
        pub proof: Proof,
    }
}

view! {
    /// The part of a batch that one proof covers.
    pub struct Chunk {
        /// The words of a [`crate::chunk::ChunkData`].
        pub data: Vec<Word>,
        /// The prover's commitment to them.
        pub commitment: Word,
        /// The proof.
        pub proof: Proof,
    }

    /// All that a proxy needs to settle a batch, and anyone needs to pass it on to another.
    pub struct Batch {
        /// The header.
        pub header: Header,
        /// The chunks, in order.
        pub chunks: Vec<Chunk>,
        /// A byte for each invocation consumed: see [`crate::invocation::Outcome::byte`].
        pub outcomes: Vec<u8>,
        /// Its manifest, from format 2 on, and then the payloads of its calls, on every chain, in order.
        pub payloads: Vec<Vec<u8>>,
        /// The proof that a quorum signed the header.
        pub certificate: Proof,
    }
}

impl Batch {
    /// Its manifest. A batch of format 1 has none, and goes to every chain.
    pub fn manifest(&self) -> Option<Manifest> {
        let digest = ChunkData::from_words(&self.chunks.first()?.data)?.manifest?;
        Manifest::from_bytes(self.payloads.first()?).filter(|manifest| manifest.digest() == digest)
    }
}

/// Binds a batch's outcomes and the Keccak hashes of its chunks' data.
pub fn data_hash(outcomes: &[u8], chunk_hashes: &[Hash]) -> Hash {
    keccak(&[&keccak(&[outcomes]), chunk_hashes.as_flattened()])
}
