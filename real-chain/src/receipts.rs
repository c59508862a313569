//! Receipts. ethrex's store in memory gives only a block's first when it is asked for all, since it takes the key to
//! seek for a prefix. So they are read one at a time here, and put in ethrex's own form.

use anyhow::{Context, Result};
use ethrex_common::{H256, types::Block};
use ethrex_rpc::types::{
    block_identifier::BlockIdentifierOrHash,
    receipt::{RpcReceipt, RpcReceiptBlockInfo, RpcReceiptTxInfo},
};
use ethrex_storage::Store;
use serde_json::{Value, json};

/// The answer to `eth_getTransactionReceipt`.
pub async fn of_transaction(store: &Store, hash: Value) -> Result<Value> {
    let location = store.get_transaction_location(serde_json::from_value::<H256>(hash)?).await?;
    let Some((_, block, index)) = location else { return Ok(Value::Null) };
    let block = store.get_block_by_hash(block).await?.context("the block is gone")?;
    Ok(json!(all(store, block).await?.get(usize::try_from(index)?)))
}

/// The answer to `eth_getBlockReceipts`.
pub async fn of_block(store: &Store, block: Value) -> Result<Value> {
    let Some(number) = BlockIdentifierOrHash::parse(block, 0)?.resolve_block_number(store).await? else {
        return Ok(Value::Null);
    };
    let Some(block) = store.get_block_by_number(number).await? else { return Ok(Value::Null) };
    Ok(json!(all(store, block).await?))
}

async fn all(store: &Store, Block { header, body }: Block) -> Result<Vec<RpcReceipt>> {
    let (mut receipts, mut gas, mut logs) = (Vec::new(), 0, 0);
    for (index, transaction) in (0..).zip(body.transactions) {
        let receipt = store.get_receipt(header.number, index).await?.context("a receipt is gone")?;
        let (used, count) = (receipt.cumulative_gas_used - gas, receipt.logs.len() as u64);
        let about = RpcReceiptTxInfo::from_transaction(transaction, index, used, 1, header.base_fee_per_gas)?;
        receipts.push(RpcReceipt::new(receipt, about, RpcReceiptBlockInfo::from_block_header(header.clone()), logs));
        (gas, logs) = (gas + used, logs + count);
    }
    Ok(receipts)
}
