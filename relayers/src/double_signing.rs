//! Looking for voters who sign two contents for one batch number, in the aggregator's blocks and its pool.

use crate::{Pass, Relayer};
use codec::DecodeAll;
use lockstep_client::Result;
use lockstep_primitives::{
    Word,
    api::BlockNumber,
    batch::{BatchNumber, Header},
    message::Message,
    signature::Signature,
};
use std::{
    collections::{BTreeMap, BTreeSet},
    ops::RangeInclusive,
};

/// How many blocks back the search starts, and how far it may fall behind.
const BLOCKS_BACK: BlockNumber = 32;
/// How many batch numbers are watched on each side of the last sealed one.
const NUMBERS: BatchNumber = lockstep_primitives::trails::MAX_AT_RISK as BatchNumber;

/// Two contents for one batch number, signed by one key.
pub type Evidence = Box<[(Header, Signature); 2]>;

#[derive(Default)]
pub struct Lookout {
    /// The last final block that was searched.
    searched: BlockNumber,
    signatures: Signatures,
}

impl Pass for Lookout {
    async fn pass(&mut self, relayer: &Relayer) -> Result<()> {
        let Some(view) = relayer.view().filter(|view| view.overview.block > self.searched) else { return Ok(()) };
        let (overview, node) = (&view.overview, &relayer.client.aggregator.node);
        let numbers = overview.sealed.saturating_sub(NUMBERS)..=overview.sealed.saturating_add(NUMBERS);
        self.signatures.watch(overview.voters.members().map(|member| member.owner).collect(), numbers);

        for block in self.searched.max(overview.block.saturating_sub(BLOCKS_BACK)) + 1..=overview.block {
            let Some(hash) = node.block_hash(block).await? else { return Ok(()) };
            self.search(relayer, node.calls_named("Voting", "sign", hash).await?);
            self.searched = block;
        }
        self.search(relayer, node.pending_calls_named("Voting", "sign").await?);
        Ok(())
    }
}

impl Lookout {
    fn search(&mut self, relayer: &Relayer, calls: Vec<Vec<u8>>) {
        for call in calls {
            let Ok((Message::Batch(header), signature)) = DecodeAll::decode_all(&mut &call[..]) else { continue };
            if let Some(evidence) = self.signatures.add(relayer.config.network.deployment, header, signature) {
                tracing::warn!(number = header.content.number, owner = %signature.key.owner(), "a voter signed twice");
                relayer.evidence.send_modify(|all| all.push(evidence));
            }
        }
    }
}

/// The first signature that each seated voter was seen to make for each recent number.
#[derive(Default)]
struct Signatures {
    owners: BTreeSet<Word>,
    numbers: Option<RangeInclusive<BatchNumber>>,
    first: BTreeMap<(BatchNumber, Word), (Header, Signature)>,
    /// A bond is taken once, so further reports would only cost us fees.
    caught: BTreeSet<Word>,
}

impl Signatures {
    fn watch(&mut self, owners: BTreeSet<Word>, numbers: RangeInclusive<BatchNumber>) {
        self.first.retain(|(number, owner), _| numbers.contains(number) && owners.contains(owner));
        self.caught.retain(|owner| owners.contains(owner));
        (self.owners, self.numbers) = (owners, Some(numbers));
    }

    fn add(&mut self, deployment: Word, header: Header, signature: Signature) -> Option<Evidence> {
        let (number, owner) = (header.content.number, signature.key.owner());
        let news = self.numbers.as_ref()?.contains(&number)
            && self.owners.contains(&owner)
            && !self.caught.contains(&owner)
            && self.first.get(&(number, owner)).is_none_or(|(first, _)| first.content != header.content);
        // Anyone can send a forgery in a voter's name, and it must not take the place of a real signature.
        if !news || !signature.verify(Message::Batch(header).digest(deployment)) {
            return None;
        }
        let first = self.first.insert((number, owner), (header, signature))?;
        self.caught.insert(owner);
        Some(Box::new([first, (header, signature)]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use lockstep_primitives::{
        batch::{Content, Office},
        testing::{DEPLOYMENT, Party},
    };

    fn signed(party: Party, time: u64, round: u64) -> (Header, Signature) {
        let (old_root, new_root, voter_root, next_voter_root, data_hash, key_id) = Default::default();
        let content =
            Content { number: 7, old_root, new_root, voter_root, next_voter_root, data_hash, key_id, circuit: 0, time };
        let header = Header { content, office: Office { round, producer: [0; 32], payee: [0; 20] } };
        (header, party.key().sign(Message::Batch(header).digest(DEPLOYMENT)))
    }

    #[test]
    fn a_second_content_is_evidence_once_and_nothing_else_is() {
        let mut signatures = Signatures::default();
        signatures.watch([Party::ALICE.key().public().owner()].into(), 1..=9);
        let mut add = |(header, signature)| signatures.add(DEPLOYMENT, header, signature);
        let [first, second, third] = [1, 2, 3].map(|time| signed(Party::ALICE, time, 1));
        let (forged, taken_over) = ((third.0, first.1), signed(Party::ALICE, 1, 2));
        for harmless in [forged, first, taken_over, forged, signed(Party::BOB, 1, 1), signed(Party::BOB, 2, 1)] {
            assert_eq!(add(harmless), None);
        }
        assert_eq!(add(second), Some(Box::new([first, second])));
        assert_eq!(add(third), None);
    }

    #[test]
    fn nothing_is_kept_for_a_distant_number() {
        let (mut signatures, (header, signature)) = (Signatures::default(), signed(Party::ALICE, 1, 1));
        signatures.watch([Party::ALICE.key().public().owner()].into(), 8..=9);
        signatures.add(DEPLOYMENT, header, signature);
        assert!(signatures.first.is_empty());
    }
}
