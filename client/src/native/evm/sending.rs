//! Getting one transaction mined. The nonce is read from the chain each time and never counted here, so a send
//! that fails leaves no gap, and one that sits underpriced is replaced.

use super::EvmChain;
use crate::{Error, Result, native::Sender};
use alloy::{
    consensus::{SignableTransaction, TxEip1559, TxEnvelope},
    eips::{BlockId, Encodable2718},
    primitives::{B256, TxKind, U256},
    providers::Provider,
    rpc::types::{TransactionReceipt, TransactionRequest},
    signers::{SignerSync, local::PrivateKeySigner},
};
use std::time::Duration;

const POLL: Duration = Duration::from_millis(250);
/// How many blocks may pass a transaction over before it is sent again at a higher fee.
const PATIENCE_BLOCKS: u64 = 4;
/// And how long, on a chain that makes no blocks.
const PATIENCE: Duration = Duration::from_secs(60);
/// Each try pays a quarter more than the last, so the last pays about six times the going fee.
const TRIES: u32 = 9;
/// The most gas that a transaction may have under EIP-7825.
const MAX_GAS: u64 = 1 << 24;

impl EvmChain {
    /// Sends a transaction and returns its receipt. It is tried first, so a revert costs nothing and has its name.
    pub async fn send(
        &self,
        to: TxKind,
        input: Vec<u8>,
        value: U256,
        signer: &PrivateKeySigner,
    ) -> Result<TransactionReceipt> {
        let _sending = self.sending.lock().await;
        let (from, input) = (signer.address(), alloy::primitives::Bytes::from(input));
        let request = &TransactionRequest {
            from: Some(from),
            to: Some(to),
            value: Some(value),
            input: input.clone().into(),
            ..Default::default()
        };
        let gas = self.rpc(|p| async move { p.estimate_gas(request.clone()).block(BlockId::latest()).await }).await?;
        let counted = if self.sender == Sender::Exclusive { BlockId::latest() } else { BlockId::pending() };
        let nonce = self.rpc(|p| async move { p.get_transaction_count(from).block_id(counted).await }).await?;
        let gas_limit = gas.saturating_add(gas / 4).min(MAX_GAS.max(gas));
        let mut transaction =
            TxEip1559 { chain_id: self.chain_id, nonce, gas_limit, to, value, input, ..Default::default() };

        let mut sent = Vec::new();
        for _ in 0..TRIES {
            let going = self.rpc(|p| async move { p.estimate_eip1559_fees().await }).await?;
            let raise = |last: u128, going: u128| going.max(last.saturating_add(last / 4 + 1));
            transaction.max_priority_fee_per_gas =
                raise(transaction.max_priority_fee_per_gas, going.max_priority_fee_per_gas);
            transaction.max_fee_per_gas = raise(transaction.max_fee_per_gas, going.max_fee_per_gas);
            let signature =
                signer.sign_hash_sync(&transaction.signature_hash()).map_err(|e| Error::Input(e.to_string()))?;
            let envelope = TxEnvelope::from(transaction.clone().into_signed(signature));
            let raw = &envelope.encoded_2718();
            sent.push(*envelope.tx_hash());
            match self.rpc(|p| async move { p.send_raw_transaction(raw).await.map(drop) }).await {
                Err(Error::Refused(cause)) if cause.contains("underpriced") => continue,
                Err(Error::Refused(cause)) if sent.len() == 1 && !cause.contains("already") => {
                    return Err(Error::Refused(cause));
                }
                // Even after an error it may be in the pool, or an earlier try may have been mined.
                _ => {}
            }
            if let Some(receipt) = self.await_any(&sent).await? {
                let reverted = || Error::Refused(format!("transaction {} reverted", receipt.transaction_hash));
                return if receipt.status() { Ok(receipt) } else { Err(reverted()) };
            }
            if self.rpc(|p| async move { p.get_transaction_count(from).await }).await? > nonce
                && self.find(&sent).await?.is_none()
            {
                return Err(Error::Refused("another transaction from this key took its nonce".into()));
            }
        }
        // Not a refusal, after which it would be safe to send again.
        Err(Error::Unexpected(format!(
            "the transaction with nonce {nonce} is still not mined after {TRIES} tries; it may yet be"
        )))
    }

    /// The receipt of whichever of these is mined, or `None` once patience runs out.
    async fn await_any(&self, hashes: &[B256]) -> Result<Option<TransactionReceipt>> {
        let height = || self.rpc(|p| async move { p.get_block_number().await });
        let (limit, deadline) =
            (height().await?.saturating_add(PATIENCE_BLOCKS), tokio::time::Instant::now() + PATIENCE);
        loop {
            let expired = height().await? > limit || tokio::time::Instant::now() > deadline;
            let receipt = self.find(hashes).await?;
            if receipt.is_some() || expired {
                return Ok(receipt);
            }
            tokio::time::sleep(POLL).await;
        }
    }

    async fn find(&self, hashes: &[B256]) -> Result<Option<TransactionReceipt>> {
        for &hash in hashes.iter().rev() {
            if let Some(receipt) = self.rpc(|p| async move { p.get_transaction_receipt(hash).await }).await? {
                return Ok(Some(receipt));
            }
        }
        Ok(None)
    }
}
