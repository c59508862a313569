//! What the pallet stores, takes and answers.

use alloc::vec::Vec;
use frame_support::pallet_prelude::*;
use lockstep_primitives::{
    Word,
    batch::{BatchNumber, Header, MAX_BATCH_BUNDLES, MAX_BATCH_BYTES, MAX_CHUNKS},
    bundle::{MAX_STEPS, Payload},
    chunk::PREAMBLE_WORDS,
    effect::Origin,
    groth16::Proof,
    invocation::{MAX_PAYLOAD, SIGNATURE_BYTES},
    keys::KeyId,
    leaf::Chain,
    word::Hash,
};
use serde::{Deserialize, Serialize};
use sp_runtime::AccountId32;

/// Names the native coin or an asset: see [`crate::Numbered`].
pub type Token = [u8; 20];
/// The native coin.
pub const NATIVE: Token = [0; 20];

/// The most steps in a request: a bundle's, less the receive.
pub const MAX_REQUEST_STEPS: u32 = MAX_STEPS - 1;
/// The most words in a chunk.
pub const MAX_CHUNK_WORDS: u32 = MAX_BATCH_BYTES / 32 + PREAMBLE_WORDS as u32;
/// The most calls in a batch, over all chains and with its manifest. Each takes at least six words and a fallback address.
pub const MAX_CALLS: u32 = MAX_BATCH_BYTES / (7 * 32);
/// The most batches in one call.
pub const MAX_BATCHES: usize = 16;

/// A call's fallback address, then its data.
pub type PayloadBytes = BoundedVec<u8, ConstU32<MAX_PAYLOAD>>;

macro_rules! wire {
    ($($item:item)*) => {$(
        #[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, MaxEncodedLen, TypeInfo)]
        $item
    )*};
}

wire! {
    /// What a proxy starts with, and never changes.
    #[derive(Copy, Default, Serialize, Deserialize)]
    #[serde(rename_all = "camelCase", deny_unknown_fields)]
    pub struct Settings {
        /// The network.
        pub deployment: Word,
        /// This chain's index in it.
        pub chain: Chain,
        /// Blocks until an unlocked invocation may be revoked.
        pub revoke_delay: u64,
        /// Seconds that a locked invocation may wait before anyone can give notice of a freeze.
        pub freeze_delay: u64,
        /// Seconds that announced keys wait; at least three times the freeze delay.
        pub key_delay: u64,
        /// The least fee for an invocation, in the native coin. It is never returned. Batches can raise it above this
        /// floor, and [`Status`] shows it as it stands.
        pub min_fee: u128,
    }

    /// A batch, as a proxy remembers it.
    #[derive(Copy, Default, Serialize, Deserialize)]
    #[serde(rename_all = "camelCase", deny_unknown_fields)]
    pub struct Pin {
        /// Its number.
        pub number: BatchNumber,
        /// Its time.
        pub time: u64,
        /// The root of this chain's subtree after it, or of the whole state: see [`Scope`]. A start's is ignored.
        pub root: Word,
        /// The voters after it.
        pub voter_root: Word,
    }

    /// All that starts a proxy, but for its keys.
    #[derive(Copy, Default, Serialize, Deserialize)]
    #[serde(rename_all = "camelCase", deny_unknown_fields)]
    pub struct Setup {
        /// Its settings.
        pub settings: Settings,
        /// The last batch from before it existed: number and time 0 in a new network.
        pub start: Pin,
        /// Whether keys from the public devnet seed are accepted.
        pub devnet: bool,
    }

    /// How far the queue has come.
    #[derive(Copy, Default)]
    pub struct Cursors {
        /// How many invocations were consumed.
        pub consumed: u64,
        /// How many were locked.
        pub locked: u64,
        /// How many were made.
        pub length: u64,
        /// The block of the last, or zero.
        pub invoked_in: u64,
    }

    /// An invocation in the queue.
    pub struct Entry {
        /// Who invoked.
        pub sender: AccountId32,
        /// What was paid in.
        pub token: Token,
        /// How much.
        pub amount: u128,
        /// The fee, in the native coin. Once the funds are returned, it is the part that the proxy kept.
        pub fee: u128,
        /// The block whose events hold the invocation.
        pub block: u64,
        /// When a lock ended with it.
        pub locked_at: Option<u64>,
        /// Whether its sender has the funds back.
        pub returned: bool,
        /// The hash of its bundle's terms.
        pub terms_hash: Hash,
        /// Whether it is a forced exit, which no batch may refund.
        pub forced: bool,
    }

    /// How the proxy treats a round's batches.
    #[derive(Copy, Default)]
    pub enum RoundState {
        /// It has had no signal.
        #[default]
        Open,
        /// It refuses them.
        Skipped,
        /// The skip was revoked, for good.
        Reopened,
    }

    /// The last announcement of keys.
    #[derive(Copy, Default)]
    pub struct Announcement {
        /// Its serial.
        pub serial: u64,
        /// When its keys may take over; none once they have.
        pub usable_at: Option<u64>,
    }

    /// An invocation, as its sender gives it.
    pub struct Request {
        /// What to pay in.
        pub token: Token,
        /// How much.
        pub amount: u128,
        /// The fee for the producer, in the native coin.
        pub fee: u128,
        /// The last Unix time at which the bundle may be applied, below 2^40.
        pub expiry: u64,
        /// The terms of the steps after the receive.
        pub steps: BoundedVec<[[u8; 32]; 4], ConstU32<MAX_REQUEST_STEPS>>,
        /// The payloads of its calls.
        pub payloads: BoundedVec<PayloadBytes, ConstU32<MAX_REQUEST_STEPS>>,
        /// Its parties' signatures, end to end.
        pub signatures: BoundedVec<u8, ConstU32<{ MAX_REQUEST_STEPS * SIGNATURE_BYTES }>>,
        /// Whether to lock it at once, giving up the right to revoke.
        pub lock: bool,
    }

    /// A [`lockstep_primitives::batch::Chunk`] with a bound, in the same encoding.
    #[allow(missing_docs)]
    pub struct BoundedChunk {
        pub data: BoundedVec<Word, ConstU32<MAX_CHUNK_WORDS>>,
        pub commitment: Word,
        pub proof: Proof,
    }

    /// A [`lockstep_primitives::batch::Batch`] with bounds, in the same encoding.
    #[allow(missing_docs)]
    pub struct BoundedBatch {
        pub header: Header,
        pub chunks: BoundedVec<BoundedChunk, ConstU32<MAX_CHUNKS>>,
        pub outcomes: BoundedVec<u8, ConstU32<MAX_BATCH_BUNDLES>>,
        pub payloads: BoundedVec<PayloadBytes, ConstU32<MAX_CALLS>>,
        pub certificate: Proof,
    }

    /// A bundle's call step on this chain.
    pub struct CallStep {
        /// What is paid to the target.
        pub token: Token,
        /// The account that the step names.
        pub target: AccountId32,
        /// How much.
        pub amount: u128,
        /// Who started the bundle.
        pub origin: Origin,
        /// The fallback address, and the bytes for the target.
        pub payload: Payload,
    }

    /// What is kept of a failed call. The rest is in its event.
    pub struct Failure {
        /// The hash of the call.
        pub hash: Hash,
        /// The block whose events hold it.
        pub block: u64,
        /// The token and the owner of the claim that its funds became; none if it had no funds.
        pub claim: Option<(Token, AccountId32)>,
    }

    /// The part of a claim that failed calls left. Only its owner or a retry can move it.
    #[derive(Copy, Default)]
    pub struct Reserve {
        /// How much.
        pub amount: u128,
        /// The first call that failed since the owner last drew on it. No earlier one can be retried.
        pub first: Option<u64>,
    }

    /// The times that decide a freeze and a change of keys.
    #[derive(Copy, Default)]
    pub struct Timers {
        /// Seconds that a notice runs.
        pub notice_period: u64,
        /// When the oldest lock that still waits was made.
        pub oldest_lock: Option<u64>,
        /// When the standing notice was given.
        pub noticed_at: Option<u64>,
        /// When the announced keys lapse; none once they have taken over.
        pub keys_lapse_at: Option<u64>,
    }

    /// What the proxy pins and keeps, beside its [`Status`].
    #[derive(Copy)]
    pub struct Scope {
        /// Whether it pins its own subtree, and so settles only the batches that have a leg for it.
        pub partial: bool,
        /// The highest batch that it has only recorded, or zero.
        pub last_recorded: BatchNumber,
        /// The least fee that it started with.
        pub fee_floor: u128,
    }

    /// The proxy's state at one block.
    pub struct Status {
        /// The block's number.
        pub block: u64,
        /// The block's Unix time.
        pub now: u64,
        /// What the proxy started with, but with the least fee as it stands.
        pub setup: Setup,
        /// The last batch settled.
        pub pin: Pin,
        /// The block whose events hold that batch.
        pub finalized_in: u64,
        /// The active key set.
        pub key_id: KeyId,
        /// The last announcement of keys.
        pub announcement: Announcement,
        /// The queue.
        pub cursors: Cursors,
        /// Whether the proxy is frozen.
        pub frozen: bool,
    }
}

/// A token, and who holds what of it.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, TypeInfo)]
pub struct Funds {
    /// The token's symbol, as its issuer gave it.
    pub symbol: Vec<u8>,
    /// The token's decimals.
    pub decimals: u8,
    /// The account's balance.
    pub balance: u128,
    /// What the account can claim.
    pub claimable: u128,
    /// The custody account's balance, less its endowment.
    pub custody: u128,
    /// What all accounts can claim.
    pub claims: u128,
}
