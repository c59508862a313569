//! What a wallet asks of a Substrate chain.

use super::{PALLET, SubstrateProxy, asset_token, events::Event};
use crate::{
    Error, Identity, Result,
    native::{
        Action, NativeChain, Token,
        teller::{Deed, Overhead, Teller},
    },
};
use async_trait::async_trait;
use codec::Encode;
use lockstep_primitives::{
    batch::BatchNumber,
    bundle::{Payload, SignedBundle, Step},
    effect::Origin,
    fees::gas,
    leaf::Address,
    word::keccak,
};
use sp_crypto_hashing::blake2_128;
use std::collections::BTreeSet;

/// The bytes of the batch whose fee the pallet tells.
const BATCH_BYTES: usize = 4096;

fn map_key(key: impl Encode) -> Vec<u8> {
    key.using_encoded(|bytes| [&blake2_128(bytes)[..], bytes].concat())
}

impl SubstrateProxy {
    /// What a token's custody account was opened with, which is the token's minimum balance.
    async fn endowed(&self, token: Token) -> Result<Option<u128>> {
        self.node.storage(PALLET, "Endowments", &map_key(token), None).await
    }

    /// An asset's minimum balance, if the runtime keeps it in the SDK's pallet under the usual name, and else 0.
    async fn asset_minimum(&self, token: Token) -> Result<u128> {
        let id = token.last_chunk().map(|id| u128::from_be_bytes(*id)).filter(|&id| asset_token(id) == token);
        for key in [id.and_then(|id| u32::try_from(id).ok()).map(map_key), id.map(map_key)].into_iter().flatten() {
            let details: Option<([Address; 4], [u128; 3])> = self.node.storage("Assets", "Asset", &key, None).await?;
            if let Some((_team, [_supply, _deposit, minimum])) = details {
                return Ok(minimum);
            }
        }
        Ok(0)
    }
}

#[async_trait]
impl Teller for SubstrateProxy {
    async fn dead_end(&self, address: Address, tokens: &BTreeSet<Token>) -> Result<Option<&'static str>> {
        let Some(id) = self.node.constant::<[u8; 8]>(PALLET, "PalletId").await? else { return Ok(None) };
        let custody = tokens.iter().any(|token| keccak(&[b"lockstep/1/custody", &id, token]) == address.0);
        let own = address.0.starts_with(&[&b"modl"[..], &id].concat());
        Ok((custody || own).then_some("an account of the proxy pallet"))
    }

    async fn address_prefix(&self) -> Result<Option<u16>> {
        self.node.constant("System", "SS58Prefix").await
    }

    async fn overhead(&self, signed: &SignedBundle, sender: &Identity) -> Result<Overhead> {
        let call = self.call(Action::Invoke { bundle: signed.clone(), lock: false }, sender).await?;
        let gas = match self.node.transaction_fee(&call).await? {
            Some(fee) => fee,
            // A batch weighs more than any invocation.
            None => {
                let batches = signed.encoded_size().div_ceil(BATCH_BYTES) as u128;
                self.gas_price().await?.saturating_mul(u128::from(gas::BATCH) * batches)
            }
        };
        let mut overhead =
            Overhead { gas, kept: self.node.unspendable(sender.account()).await?, ..Overhead::default() };
        if self.endowed(Token::default()).await?.is_none() {
            overhead.kept = overhead.kept.saturating_add(self.node.existential_deposit().await?);
        }
        if let Some(&Step::Receive { asset, amount: 1.., .. }) = signed.bundle.steps.first()
            && asset.token != Token::default()
        {
            let (endowed, minimum) =
                (self.endowed(asset.token).await?.unwrap_or(0), self.asset_minimum(asset.token).await?);
            (overhead.endowment, overhead.minimum) = (minimum.saturating_sub(endowed), minimum.max(endowed));
        }
        Ok(overhead)
    }

    async fn deeds(&self, number: BatchNumber) -> Result<Vec<Deed>> {
        let missing = || Error::Unexpected(format!("the events of batch {number} are missing"));
        let events = self.events(self.block_of(number).await?.ok_or_else(missing)?).await?;
        // A batch's events come before its own `Finalized`, in the same transaction.
        let mut batches = events.split_inclusive(|event| event.name == "Finalized").filter_map(<[_]>::split_last);
        let (end, before) = batches.find(|(end, _)| end.is("Finalized", number)).ok_or_else(missing)?;
        before.iter().filter(|event| event.transaction == end.transaction).map(deed).collect()
    }
}

fn deed(event: &Event) -> Result<Deed> {
    Ok(match event.name.as_str() {
        "Deferred" => event.fields().map(|(token, to, amount)| Deed::Deferred(token, to, amount))?,
        "Retryable" => {
            let (id, (_, _, amount, _), payload): (u64, (Token, Address, u128, Origin), Payload) = event.fields()?;
            Deed::Retryable(id, amount, payload)
        }
        "Called" => {
            event.fields().map(|(target, success)| if success { Deed::Other } else { Deed::CallFailed(target) })?
        }
        _ => Deed::Other,
    })
}
