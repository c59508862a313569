//! The two records of the aggregator that the doctor needs and the runtime API does not give.

use codec::Decode;
use lockstep_client::{Error, Result, node::Node};
use lockstep_primitives::api::{AccountBytes, BlockNumber};
use sp_crypto_hashing::{blake2_128, twox_128};
use std::time::Duration;

const TIMEOUT: Duration = Duration::from_secs(20);

/// What an account has of the aggregator's token, apart from bonds and deposits.
pub async fn free_balance(node: &Node, account: AccountBytes) -> Result<u128> {
    let key = [&blake2_128(&account)[..], &account].concat();
    let (_nonce_and_references, free): ([u32; 4], u128) = read(node, "System", "Account", &key).await?;
    Ok(free)
}

/// The accounts of the registered provers.
pub async fn provers(node: &Node) -> Result<Vec<AccountBytes>> {
    let provers: Vec<(AccountBytes, u8, BlockNumber)> = read(node, "ProofScheduler", "Provers", &[]).await?;
    Ok(provers.into_iter().map(|(account, _lapses, _rests_until)| account).collect())
}

async fn read<T: Decode + Default>(node: &Node, pallet: &str, item: &str, key: &[u8]) -> Result<T> {
    let key = [&twox_128(pallet.as_bytes())[..], &twox_128(item.as_bytes()), key].concat();
    let bytes = node.with(TIMEOUT, |c| async move { Ok(c.rpc.state_get_storage(&key, None).await?) }).await?;
    let value = bytes.map(|bytes| T::decode(&mut &bytes[..])).transpose();
    value.map(Option::unwrap_or_default).map_err(|error| Error::Unexpected(format!("{pallet}.{item}: {error}")))
}
