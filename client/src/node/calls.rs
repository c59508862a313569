//! Reading the calls that others have sent, from blocks and from the pool.

use super::{Fault, Node, TIMEOUT};
use crate::Result;
use subxt::{
    Metadata,
    ext::frame_decode::extrinsics::decode_extrinsic,
    rpcs::{client::RpcParams, methods::legacy::Bytes},
    utils::H256,
};

impl Node {
    /// The hash of the block at a height on the best chain, if there is one yet.
    pub async fn block_hash(&self, number: u32) -> Result<Option<H256>> {
        self.each(TIMEOUT, |c| async move { Ok(c.rpc.chain_get_block_hash(Some(number.into())).await?) }).await
    }

    /// The SCALE arguments of each call of this name in a block, whether it succeeded or not.
    pub async fn calls_named(&self, pallet: &str, name: &str, block: H256) -> Result<Vec<Vec<u8>>> {
        self.each(TIMEOUT, |c| async move {
            let unknown = || Fault::missing(format!("block {block:?}"));
            let block = c.rpc.chain_get_block(Some(block)).await?.ok_or_else(unknown)?.block;
            if block.extrinsics.is_empty() {
                return Ok(Vec::new());
            }
            // A block is run by the runtime that its parent left, even when it brings a new one.
            let parent = c.client.at_block(block.header.parent_hash).await?;
            Ok(arguments(&parent.metadata(), &block.extrinsics, pallet, name))
        })
        .await
    }

    /// The same, for the transactions that wait in the node's pool.
    pub async fn pending_calls_named(&self, pallet: &str, name: &str) -> Result<Vec<Vec<u8>>> {
        self.each(TIMEOUT, |c| async move {
            let pool: Vec<Bytes> = c.raw.request("author_pendingExtrinsics", RpcParams::new()).await?;
            if pool.is_empty() {
                return Ok(Vec::new());
            }
            Ok(arguments(&c.client.at_block(c.best().await?).await?.metadata(), &pool, pallet, name))
        })
        .await
    }
}

/// Anyone can send a transaction, so one that does not decode must not hide the others.
fn arguments(metadata: &Metadata, transactions: &[Bytes], pallet: &str, name: &str) -> Vec<Vec<u8>> {
    let read = |Bytes(bytes): &Bytes| {
        let call = decode_extrinsic(&mut &bytes[..], metadata, metadata.types()).ok()?;
        let arguments = bytes.get(call.call_data_args_range())?;
        ((call.pallet_name(), call.call_name()) == (pallet, name)).then(|| arguments.to_vec())
    };
    transactions.iter().filter_map(read).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::node::{
        general,
        sample::{Call, metadata},
    };
    use codec::Encode;

    #[test]
    fn signed_and_general_calls_are_found_among_others_and_garbage() {
        let metadata = metadata([]);
        let general = |call: Call| general::transaction(&metadata, &(7u8, call).encode()).unwrap();
        let signed = |call: Call| (0x84u8, [1u8; 32], [2u8; 64], [0u8; 3], 7u8, call).encode().encode();
        let pool = [
            vec![],
            signed(Call::Sign(1, vec![5, 6])),
            vec![0xff; 40],
            signed(Call::Seal(2)),
            general(Call::Sign(3, vec![])),
        ]
        .map(Bytes);
        let expected = [(1u32, vec![5u8, 6]).encode(), (3u32, Vec::<u8>::new()).encode()];
        assert_eq!(arguments(&metadata, &pool, "System", "Sign"), expected);
        assert!(arguments(&metadata, &pool, "Voting", "Sign").is_empty());
    }
}
