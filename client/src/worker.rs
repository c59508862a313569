//! A node's offchain worker, through that node's unsafe RPC methods.

use crate::{Error, Identity, Result, node::Node};
use alloy::primitives::{Bytes, hex::encode_prefixed};
use codec::{Decode, Encode};
use lockstep_primitives::{
    api::{AccountBytes, BlockNumber},
    job::{Endpoint, WORKER_BLOCK_KEY, endpoint_key},
};
use serde_json::json;

const KEY_TYPE: &str = "prov";

/// The worker of one's own node.
pub struct Worker<'a>(pub &'a Node);

impl Worker<'_> {
    /// Has it serve the leases of the identity with this seed, through this prover. That lasts across restarts.
    pub async fn attach(&self, seed: &[u8; 32], prover: &Endpoint) -> Result<()> {
        let (secret, account) = (Identity::substrate_seed(seed), Identity::from_seed(seed).account());
        let [key, value] = [endpoint_key(&account), prover.encode()].map(|bytes| json!(encode_prefixed(bytes)));
        self.0.request("offchain_localStorageSet", &[json!("PERSISTENT"), key, value]).await?;
        let key = [json!(KEY_TYPE), json!(encode_prefixed(secret)), json!(encode_prefixed(account))];
        self.0.request("author_insertKey", &key).await.map(drop)
    }

    /// The prover that it calls for an account, if it has that account's key.
    pub async fn prover(&self, account: AccountBytes) -> Result<Option<Endpoint>> {
        if self.0.request("author_hasKey", &[json!(encode_prefixed(account)), json!(KEY_TYPE)]).await? != true {
            return Ok(None);
        }
        Ok(Some(self.stored(&endpoint_key(&account)).await?.unwrap_or_default()))
    }

    /// The last block that it ran on, if it ever has.
    pub async fn last_block(&self) -> Result<Option<BlockNumber>> {
        self.stored(WORKER_BLOCK_KEY).await
    }

    async fn stored<T: Decode>(&self, key: &[u8]) -> Result<Option<T>> {
        let reply =
            self.0.request("offchain_localStorageGet", &[json!("PERSISTENT"), json!(encode_prefixed(key))]).await?;
        let malformed = || Error::Unexpected("a setting of the offchain worker does not decode".into());
        let bytes: Option<Bytes> = serde_json::from_value(reply).map_err(|_| malformed())?;
        bytes.map(|bytes| T::decode(&mut &bytes[..]).map_err(|_| malformed())).transpose()
    }
}
