//! The contracts' ABIs, and conversions between their structs and ours.

use crate::{Error, Result};
use alloy::{
    primitives::{Address, U256},
    sol,
    sol_types::decode_revert_reason,
};
use lockstep_primitives::{
    Word,
    batch::{Batch, Chunk, Content, Header, Office},
    groth16::Proof,
    leaf,
};

pub use generated::{DevToken, Proxy, TipJar};

#[allow(missing_docs, clippy::too_many_arguments)]
mod generated {
    super::sol!(Proxy, "../contracts/artifacts/Proxy.abi.json");
    super::sol!(DevToken, "../contracts/artifacts/DevToken.abi.json");
    super::sol!(TipJar, "../contracts/artifacts/TipJar.abi.json");
}

/// A word as a `uint256`.
pub fn uint(word: Word) -> U256 {
    U256::from_be_bytes(word.to_bytes())
}

pub(super) fn word(uint: U256) -> Result<Word> {
    Word::from_bytes(uint.to_be_bytes()).ok_or_else(|| Error::Unexpected(format!("{uint} is not a field element")))
}

pub(super) fn address(address: leaf::Address) -> Result<Address> {
    address
        .as_evm()
        .map(Address::from)
        .ok_or_else(|| Error::Input("a 32-byte address cannot be used on an EVM chain".into()))
}

/// The name of the error in a revert's data.
pub(super) fn revert_name(data: &[u8]) -> String {
    let selector = data.first_chunk().copied().unwrap_or_default();
    let named =
        Proxy::ProxyErrors::name_by_selector(selector).or_else(|| DevToken::DevTokenErrors::name_by_selector(selector));
    // Any contract can write the reason, so it is escaped before it reaches a terminal.
    let reason = || {
        decode_revert_reason(data).filter(|text| !text.is_empty()).map(|text| text.escape_debug().take(200).collect())
    };
    named.map(String::from).or_else(reason).unwrap_or_else(|| "the call reverted".into())
}

impl From<&Batch> for Proxy::Batch {
    fn from(batch: &Batch) -> Self {
        let Header { content, office } = batch.header;
        let chunk = |chunk: &Chunk| Proxy::Chunk {
            data: chunk.data.iter().copied().map(uint).collect(),
            commitment: uint(chunk.commitment),
            proof: chunk.proof.0.into(),
        };
        Self {
            header: Proxy::Header {
                number: content.number,
                oldRoot: uint(content.old_root),
                newRoot: uint(content.new_root),
                voterRoot: uint(content.voter_root),
                nextVoterRoot: uint(content.next_voter_root),
                dataHash: content.data_hash.into(),
                keyId: content.key_id.into(),
                circuit: content.circuit,
                time: content.time,
                round: office.round,
                producer: office.producer.into(),
                payee: office.payee.into(),
            },
            chunks: batch.chunks.iter().map(chunk).collect(),
            outcomes: batch.outcomes.clone().into(),
            payloads: batch.payloads.iter().cloned().map(Into::into).collect(),
            certificate: batch.certificate.0.into(),
        }
    }
}

impl TryFrom<Proxy::Batch> for Batch {
    type Error = Error;

    fn try_from(batch: Proxy::Batch) -> Result<Self> {
        let proof = |bytes: &[u8]| {
            bytes.try_into().map(Proof).map_err(|_| Error::Unexpected("a proof of the wrong length".into()))
        };
        let chunk = |chunk: Proxy::Chunk| {
            let data = chunk.data.into_iter().map(word).collect::<Result<_>>()?;
            Ok(Chunk { data, commitment: word(chunk.commitment)?, proof: proof(&chunk.proof)? })
        };
        let header = batch.header;
        let content = Content {
            number: header.number,
            old_root: word(header.oldRoot)?,
            new_root: word(header.newRoot)?,
            voter_root: word(header.voterRoot)?,
            next_voter_root: word(header.nextVoterRoot)?,
            data_hash: header.dataHash.0,
            key_id: header.keyId.0,
            circuit: header.circuit,
            time: header.time,
        };
        Ok(Self {
            header: Header {
                content,
                office: Office { round: header.round, producer: header.producer.0, payee: header.payee.into() },
            },
            chunks: batch.chunks.into_iter().map(chunk).collect::<Result<_>>()?,
            outcomes: batch.outcomes.into(),
            payloads: batch.payloads.into_iter().map(Into::into).collect(),
            certificate: proof(&batch.certificate)?,
        })
    }
}
