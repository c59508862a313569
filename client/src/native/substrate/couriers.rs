//! Who brought a batch, and what that costs (R10).

use super::{SubstrateProxy, TIMEOUT};
use crate::{Result, node::Fault};
use lockstep_primitives::{batch::BatchNumber, fees::gas, leaf::Address};
use subxt::ext::frame_decode::extrinsics::decode_extrinsic;

impl SubstrateProxy {
    /// The transaction's signer, however the call was wrapped. It is zero for a call that no account signed.
    pub(super) async fn read_courier(&self, number: BatchNumber) -> Result<Option<Address>> {
        let Some((block, event)) = self.arrival(number).await? else { return Ok(None) };
        let Some(place) = event.transaction else { return Ok(Some(Address::default())) };
        let hash = self.hash(block).await?;
        let signer = self.node.each(TIMEOUT, |c| async move {
            let unknown = || Fault::missing(format!("block {block}"));
            let body = c.rpc.chain_get_block(Some(hash)).await?.ok_or_else(unknown)?.block;
            let bytes = &body.extrinsics.get(place as usize).ok_or_else(unknown)?.0;
            // A block is run by the runtime that its parent left, even when it brings a new one.
            let metadata = c.client.at_block(body.header.parent_hash).await?.metadata();
            let decoded = decode_extrinsic(&mut &bytes[..], &*metadata, metadata.types()).ok();
            Ok(decoded.and_then(|decoded| account(bytes.get(decoded.signature_payload()?.address_range())?)))
        });
        Ok(Some(signer.await?.unwrap_or_default()))
    }

    /// The price at which the gas of a lone batch pays that batch's transaction fee.
    pub(super) async fn read_gas_price(&self) -> Result<u128> {
        let fee: u128 = if self.version(None).await? < 2 {
            self.v1_batch_fee().await?
        } else {
            self.node.read("NativeProxyApi_batch_fee", (), None).await?
        };
        Ok(fee.div_ceil(gas::BATCH.into()))
    }
}

/// The account in a signer's address, which is the account itself or a `MultiAddress::Id`.
fn account(address: &[u8]) -> Option<Address> {
    match address.split_last_chunk()? {
        ([] | [0], account) => Some(Address(*account)),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_address_that_holds_an_account_names_a_courier() {
        let with = |prefix: &[u8]| account(&[prefix, &[7; 32]].concat());
        assert_eq!([with(&[]), with(&[0])], [Some(Address([7; 32])); 2]);
        assert_eq!([with(&[3]), with(&[2, 128]), account(&[1, 4])], [None; 3]);
    }
}
