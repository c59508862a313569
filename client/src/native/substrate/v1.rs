//! A runtime with version 1 of the pallet, which does not say what a batch costs.

use super::{SubstrateProxy, TIMEOUT};
use crate::Result;
use codec::Compact;

/// What the released weights give a lone batch, rounded up: picoseconds, and bytes of proof.
const WEIGHT: (Compact<u64>, Compact<u64>) = (Compact(60_000_000_000), Compact(32_768));
/// The bytes of its transaction, rounded up.
const LENGTH: u32 = 4_096;

impl SubstrateProxy {
    /// A lone batch's transaction fee, by the SDK's fee API. A runtime without that API shows no price, which is 0.
    pub(super) async fn v1_batch_fee(&self) -> Result<u128> {
        let priced = self.node.each(TIMEOUT, |c| async move {
            let metadata = c.client.at_current_block().await?.metadata();
            let api = metadata.runtime_api_trait_by_name("TransactionPaymentApi");
            Ok(api.is_some_and(|api| api.method_by_name("query_weight_to_fee").is_some()))
        });
        if !priced.await? {
            return Ok(0);
        }
        let weight: u128 = self.node.read("TransactionPaymentApi_query_weight_to_fee", WEIGHT, None).await?;
        Ok(weight.saturating_add(self.node.read("TransactionPaymentApi_query_length_to_fee", LENGTH, None).await?))
    }
}
