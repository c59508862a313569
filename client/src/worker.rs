//! Setting up a node's offchain worker.

use crate::{Identity, Result, node::Node};
use alloy::primitives::hex::encode_prefixed;
use lockstep_primitives::job::{PROVER_TOKEN_KEY, PROVER_URL_KEY};
use serde_json::json;

/// Has the worker of one's own node serve the leases of the identity with this seed, through the prover at `url`.
/// The settings last across restarts.
pub async fn attach(node: &Node, seed: &[u8; 32], url: &str, token: Option<&str>) -> Result<()> {
    for (key, value) in [(PROVER_URL_KEY, Some(url)), (PROVER_TOKEN_KEY, token)] {
        let Some(value) = value else { continue };
        node.request(
            "offchain_localStorageSet",
            &[json!("PERSISTENT"), json!(encode_prefixed(key)), json!(encode_prefixed(value))],
        )
        .await?;
    }
    let (secret, public) = (Identity::substrate_seed(seed), Identity::from_seed(seed).account());
    node.request("author_insertKey", &[json!("prov"), json!(encode_prefixed(secret)), json!(encode_prefixed(public))])
        .await
        .map(drop)
}
