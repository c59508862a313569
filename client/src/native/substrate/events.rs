//! The proxy's events in one block. They are part of that block's state, so the node must be an archive.

use super::{PALLET, SubstrateProxy, TIMEOUT};
use crate::{Error, Result};
use codec::{Decode, DecodeAll};
use subxt::events::Phase;

/// One of the proxy's events.
pub struct Event {
    pub name: String,
    /// The place in the block of the transaction that caused it.
    pub transaction: Option<u32>,
    fields: Vec<u8>,
}

impl Event {
    /// Its first fields.
    pub fn head<T: Decode>(&self) -> Result<T> {
        T::decode(&mut &self.fields[..]).map_err(|error| self.malformed(&error))
    }

    /// All its fields.
    pub fn fields<T: DecodeAll>(&self) -> Result<T> {
        T::decode_all(&mut &self.fields[..]).map_err(|error| self.malformed(&error))
    }

    /// Whether it has this name, and this number as its first field.
    pub fn is(&self, name: &str, key: u64) -> bool {
        self.name == name && self.fields.starts_with(&key.to_le_bytes())
    }

    fn malformed(&self, error: &codec::Error) -> Error {
        Error::Unexpected(format!("the {} event: {error}", self.name))
    }
}

impl SubstrateProxy {
    pub(super) async fn events(&self, block: u64) -> Result<Vec<Event>> {
        let hash = self.hash(block).await?;
        let search = self.node.each(TIMEOUT, |c| async move {
            let mut own = Vec::new();
            for event in c.client.at_block(hash).await?.events().fetch().await?.iter() {
                let event = event?;
                if event.pallet_name() == PALLET {
                    let transaction = if let Phase::ApplyExtrinsic(place) = event.phase() { Some(place) } else { None };
                    own.push(Event {
                        name: event.event_name().into(),
                        transaction,
                        fields: event.field_bytes().into(),
                    });
                }
            }
            Ok(own)
        });
        search.await.map_err(|error| match error {
            Error::Unreachable { endpoint, cause } => {
                Error::Unreachable { endpoint, cause: cause.remark(format!("block {block} may need an archive node")) }
            }
            other => other,
        })
    }

    /// The event that the proxy says is in a block.
    pub(super) async fn event(&self, name: &str, block: u64, key: u64) -> Result<Event> {
        let found = self.events(block).await?.into_iter().find(|event| event.is(name, key));
        found.ok_or_else(|| Error::Unexpected(format!("the {name} event for {key} is missing from block {block}")))
    }
}
