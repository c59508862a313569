//! A user of the aggregator who tips, which the client never does.

use alloy::{hex, primitives::B256};
use anyhow::{Context, Result};
use codec::{Compact, Encode};
use lockstep_client::{Call, Identity, node::Node};
use lockstep_devnet::accounts::identity;
use serde_json::json;
use sp_crypto_hashing::blake2_256;

/// Sends one call, as often as it is asked to.
pub struct Bidder<'a> {
    node: &'a Node,
    who: Identity,
    call: Vec<u8>,
    tip: u128,
    /// What a signature covers and a transaction leaves out.
    implicit: Vec<u8>,
    /// The account's next nonce when it started.
    first: u32,
}

impl<'a> Bidder<'a> {
    pub async fn new(node: &'a Node, name: &str, call: &Call, tip: u128) -> Result<Self> {
        let (who, version) = (identity(name), node.request("state_getRuntimeVersion", &[]).await?);
        let number = |field: &str| version[field].as_u64().map(|x| x as u32).context("the runtime has no version");
        let genesis: B256 = serde_json::from_value(node.request("chain_getBlockHash", &[json!(0)]).await?)?;
        let implicit = (number("specVersion")?, number("transactionVersion")?, genesis.0, genesis.0).encode();
        let (call, first) = (node.encode(call).await?, node.next_nonce(who.account()).await?.try_into()?);
        Ok(Self { node, who, call, tip, implicit, first })
    }

    /// Hands the pool its transaction of this number, counted from 0.
    pub async fn send(&self, number: u32) -> Result<()> {
        // Immortal, and then the nonce and the tip.
        let extra = (0u8, Compact(self.first + number), Compact(self.tip)).encode();
        let payload = [&self.call[..], &extra, &self.implicit].concat();
        let signature =
            self.who.substrate.sign(&if payload.len() > 256 { blake2_256(&payload).into() } else { payload });
        // Version 4 and signed, by an account id, with sr25519.
        let body = [&(0x84u8, 0u8, self.who.account(), 1u8, signature.0).encode()[..], &extra, &self.call].concat();
        self.node.request("author_submitExtrinsic", &[json!(hex::encode_prefixed(body.encode()))]).await?;
        Ok(())
    }

    /// How many of its transactions are in blocks.
    pub async fn included(&self) -> Result<u32> {
        Ok(self.node.read::<u32>("AccountNonceApi_account_nonce", self.who.account(), None).await? - self.first)
    }
}
