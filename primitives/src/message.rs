//! What voters sign. Each message names its kind and its deployment, so none can be replayed as another.

use crate::{
    Word,
    batch::{Header, Round},
    keys::KeyId,
    leaf::Address,
    wire,
};
use alloc::vec;

wire! {
    /// A statement that a quorum certifies to the proxies.
    #[derive(Copy)]
    #[allow(clippy::large_enum_variant)] // Nearly every message is a header.
    pub enum Message {
        /// Settle this batch.
        Batch(Header),
        /// Refuse the batches of this round.
        Skip(Round),
        /// Accept them after all.
        RevokeSkip(Round),
        /// Start the delay after which this key set may take over.
        Keys {
            /// Counts announcements, so that an old one cannot come back.
            serial: u64,
            /// The new key set.
            key_id: KeyId,
        },
    }
}

impl Message {
    /// The word that voters sign and that a certificate takes as its public input.
    pub fn digest(&self, deployment: Word) -> Word {
        let number = |value: u64| Word::from(u128::from(value)).to_bytes();
        let (tag, fields) = match *self {
            Self::Batch(Header { content, office }) => (
                "lockstep/1/batch",
                vec![
                    number(content.number),
                    content.old_root.to_bytes(),
                    content.new_root.to_bytes(),
                    content.voter_root.to_bytes(),
                    content.next_voter_root.to_bytes(),
                    content.data_hash,
                    content.key_id,
                    number(content.circuit.into()),
                    number(content.time),
                    number(office.round),
                    office.producer,
                    Address::evm(office.payee).0,
                ],
            ),
            Self::Skip(round) => ("lockstep/1/skip", vec![number(round)]),
            Self::RevokeSkip(round) => ("lockstep/1/revoke-skip", vec![number(round)]),
            Self::Keys { serial, key_id } => ("lockstep/1/keys", vec![number(serial), key_id]),
        };
        tagged(tag, deployment, &fields)
    }
}

/// What a voter's key signs to register: it shows that the account's holder has the key.
pub fn possession(deployment: Word, account: [u8; 32]) -> Word {
    tagged("lockstep/1/register", deployment, &[account])
}

fn tagged(tag: &str, deployment: Word, fields: &[[u8; 32]]) -> Word {
    Word::digest(&[tag.as_bytes(), &[0; 32][tag.len()..], &deployment.to_bytes(), fields.as_flattened()])
}
