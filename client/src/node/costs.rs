//! A runtime's constants, and what a transaction takes from its sender.

use super::{Node, TIMEOUT};
use crate::{Call, Error, Identity, Result, call::Encoded};
use codec::{Compact, Decode, DecodeAll};
use lockstep_primitives::api::AccountBytes;
use sp_crypto_hashing::blake2_128;
use subxt::Metadata;

impl Node {
    /// A pallet's constant, if the runtime has it.
    pub async fn constant<T: Decode>(&self, pallet: &str, name: &str) -> Result<Option<T>> {
        let find = |all: &Metadata| Some(all.pallet_by_name(pallet)?.constant_by_name(name)?.value().to_vec());
        let value = self.in_metadata(find).await?.map(|bytes| T::decode_all(&mut &bytes[..])).transpose();
        value.map_err(|error| Error::Unexpected(format!("{pallet}.{name}: {error}")))
    }

    /// The least coin that keeps an account alive.
    pub async fn existential_deposit(&self) -> Result<u128> {
        Ok(self.constant("Balances", "ExistentialDeposit").await?.unwrap_or(0))
    }

    /// How much of an account's free balance must stay there: the existential deposit, or what is frozen.
    pub async fn unspendable(&self, account: AccountBytes) -> Result<u128> {
        let key = [&blake2_128(&account)[..], &account].concat();
        let info: Option<([u32; 4], [u128; 3])> = self.storage("System", "Account", &key, None).await?;
        let (_counters, [_free, reserved, frozen]) = info.unwrap_or_default();
        Ok(frozen.saturating_sub(reserved).max(self.existential_deposit().await?))
    }

    /// A call's transaction fee now, if the runtime has the SDK's API for that.
    pub async fn transaction_fee(&self, call: &Call) -> Result<Option<u128>> {
        if !self.in_metadata(|all| all.runtime_api_trait_by_name("TransactionPaymentApi").is_some()).await? {
            return Ok(None);
        }
        // The node could broadcast what it is shown, so a key that holds nothing signs it.
        let (transaction, _) = self.sign(call, &Identity::from_seed(&rand::random()).substrate, 0).await?;
        let length = u32::try_from(transaction.len()).unwrap_or(u32::MAX);
        let (_weight, _class, fee): ([Compact<u64>; 2], u8, u128) =
            self.read("TransactionPaymentApi_query_info", (Encoded(transaction), length), None).await?;
        Ok(Some(fee))
    }

    async fn in_metadata<T>(&self, find: impl Fn(&Metadata) -> T) -> Result<T> {
        let find = &find;
        self.each(TIMEOUT, |c| async move { Ok(find(&c.client.at_current_block().await?.metadata())) }).await
    }
}
