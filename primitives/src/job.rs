//! What the offchain worker and a prover say to each other.

use crate::{
    Word, api::AccountBytes, batch::Proved, bundle::SignedBundle, keys::KeyId, signature::Signature,
    store::MemoryStore, view, word::Hash,
};
use alloc::{string::String, vec::Vec};

/// Names a job by what it proves, so that it is the same on every fork.
pub type JobId = Hash;

/// The offchain storage key, of the persistent kind, that holds the last block that the worker ran on.
pub const WORKER_BLOCK_KEY: &[u8] = b"lockstep/worker-block";
/// Where the offchain worker looks for a prover unless told otherwise.
pub const DEFAULT_PROVER_URL: &str = "http://127.0.0.1:9955";
/// The path, under the base URL, below which each job has its id in hex.
pub const JOBS_PATH: &str = "/v1/jobs/";

/// The offchain storage key, of the persistent kind, that holds the [`Endpoint`] of the prover with this account.
pub fn endpoint_key(account: &AccountBytes) -> Vec<u8> {
    [&b"lockstep/1/prover/"[..], account].concat()
}

impl Default for Endpoint {
    fn default() -> Self {
        Self { url: DEFAULT_PROVER_URL.into(), token: None }
    }
}

impl Witness {
    /// For a chunk of either kind: its circuit, its witness, and its manifest's digest.
    pub fn as_chunk(&self) -> Option<(u8, &ChunkWitness, Option<Word>)> {
        match *self {
            Self::Chunk { circuit, ref chunk } => Some((circuit, chunk, None)),
            Self::FirstChunk { circuit, ref chunk, manifest } => Some((circuit, chunk, Some(manifest))),
            Self::Certificate(_) => None,
        }
    }
}

view! {
    /// Where a prover is. Each of a node's prover keys has its own, so one node can keep many machines busy.
    pub struct Endpoint {
        /// Its base URL.
        pub url: String,
        /// Its bearer token, if it needs one.
        pub token: Option<String>,
    }

    /// The body of a `PUT` that hands a job to a prover.
    pub struct Task {
        /// The key set to prove under.
        pub key_id: KeyId,
        /// What to prove.
        pub witness: Witness,
    }

    /// All that a prover needs for one proof.
    pub enum Witness {
        /// For a chunk.
        Chunk {
            /// Which of the key set's chunk circuits to use.
            circuit: u8,
            /// The chunk's bundles and the state that they touch.
            chunk: ChunkWitness,
        },
        /// For a certificate.
        Certificate(CertificateWitness),
        /// For the chunk that carries its batch's manifest.
        FirstChunk {
            /// As for any chunk.
            circuit: u8,
            /// Likewise.
            chunk: ChunkWitness,
            /// The manifest's digest.
            manifest: Word,
        },
    }

    /// A chunk's bundles, and enough of the state before them to run them again.
    pub struct ChunkWitness {
        /// The network.
        pub deployment: Word,
        /// The batch's time.
        pub time: u64,
        /// The leaves and paths that the bundles touch, as they were before the chunk.
        pub state: MemoryStore,
        /// The bundles, in order.
        pub bundles: Vec<SignedBundle>,
    }

    /// A voter set, and its members' signatures over a message.
    pub struct CertificateWitness {
        /// Each seat's owner, zero for a vacant one.
        pub owners: Vec<Word>,
        /// The message's digest.
        pub message: Word,
        /// Signatures from a quorum.
        pub signatures: Vec<Signature>,
    }

    /// The body of a prover's reply.
    #[allow(clippy::large_enum_variant)] // One is made for each request, and dropped at once.
    pub enum Progress {
        /// The prover does not have the job: send it.
        Unknown,
        /// It is queued or running.
        Working,
        /// It is done.
        Done(Proved),
        /// It cannot be done, for this reason.
        Failed(String),
    }
}
