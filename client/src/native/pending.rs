//! Transactions that are under way, as a wallet keeps them on file.

use super::Sent;
use lockstep_primitives::word::Hash;
use serde::{Deserialize, Serialize};

/// A signed transaction that may have been broadcast.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Pending {
    /// Its hash.
    #[serde(with = "as_hex")]
    pub transaction: Hash,
    /// Its nonce.
    pub nonce: u64,
    /// The first block that can hold it, if it is a mortal extrinsic.
    pub since: Option<u64>,
    /// The last such block.
    pub until: Option<u64>,
}

/// Is told of each attempt at a transaction.
pub type Note<'a> = &'a (dyn Fn(Pending) + Send + Sync);

/// What became of the attempts at a transaction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    /// One is in a block, and succeeded.
    Mined(Sent),
    /// One is in a block, and failed. It cost only its fee.
    Failed,
    /// One may yet be mined.
    Waiting,
    /// None can ever be mined.
    Gone,
}

mod as_hex {
    use alloy::primitives::B256;
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    pub fn serialize<S: Serializer>(hash: &[u8; 32], out: S) -> Result<S::Ok, S::Error> {
        B256::from(hash).serialize(out)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(source: D) -> Result<[u8; 32], D::Error> {
        B256::deserialize(source).map(Into::into)
    }
}
