//! The council: proposing, voting on and enacting motions. A motion needs more than 2/3 of the members.

use crate::{
    Aggregator, Error, Result,
    call::{Call, Encoded, explain},
};
use codec::{Compact, Decode, DecodeAll};
use lockstep_primitives::{
    api::{AccountBytes, BlockNumber, ChainKind},
    batch::BatchNumber,
    fees::{Rate, Sharing},
    keys::KeySet,
    leaf::Chain,
    word::Hash,
};
use sp_crypto_hashing::blake2_256;
use std::time::Duration;
use subxt::{PolkadotConfig, error::DispatchError, extrinsics::ExtrinsicEvents, utils::H256};
use subxt_signer::sr25519::Keypair;

const TIMEOUT: Duration = Duration::from_secs(20);
/// The time and proof size that closing a motion allows its call. Every runtime allows a proposal as much.
const WEIGHT_BOUND: (u64, u64) = (1_000_000_000_000, 5 << 19);

/// What a motion does.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Proposal {
    /// Announces a key set.
    Keys(KeySet),
    /// Adds a native chain, whose proxy starts after this batch.
    AddChain(Chain, ChainKind, BatchNumber),
    /// Pauses intake, or resumes it.
    Pause(bool),
    /// Authorises the runtime with this BLAKE2 hash.
    Upgrade(Hash),
    /// Any other call, as its bytes.
    Other(Vec<u8>),
    /// Retires a native chain, for good.
    RetireChain(Chain),
    /// Takes tickets that have no signer, or no longer does.
    UnsignedTickets(bool),
    /// Takes proofs that have no signer, or no longer does.
    UnsignedProofs(bool),
    /// Sets what a chain's coin is worth, and its subsidy.
    Rate(Chain, Rate),
    /// Sets how the fixed cost of a batch is shared.
    Sharing(Sharing),
    /// Sets how many batches may be in flight.
    Window(u32),
}

/// An open motion.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Motion {
    /// The hash of its call, by which it is named.
    pub hash: Hash,
    /// What it does.
    pub proposal: Proposal,
    /// Its votes.
    pub votes: Votes,
    length: u32,
}

/// A motion's votes, as `pallet-collective` stores them.
#[derive(Clone, Debug, PartialEq, Eq, Decode)]
pub struct Votes {
    index: u32,
    /// How many ayes close it.
    pub threshold: u32,
    /// The members in favour.
    pub ayes: Vec<AccountBytes>,
    /// The members against.
    pub nays: Vec<AccountBytes>,
    /// The block at which voting ends.
    pub end: BlockNumber,
}

impl Proposal {
    /// The motion that authorises this runtime.
    pub fn upgrade(code: &[u8]) -> Self {
        Self::Upgrade(blake2_256(code))
    }
}

/// The council of an aggregator.
pub struct Council<'a>(pub &'a Aggregator);

impl Council<'_> {
    /// The members.
    pub async fn members(&self) -> Result<Vec<AccountBytes>> {
        Ok(self.storage("Members", &[], self.0.node.finalized().await?).await?.unwrap_or_default())
    }

    /// The open motions.
    pub async fn motions(&self) -> Result<Vec<Motion>> {
        let (at, mut motions) = (self.0.node.finalized().await?, Vec::new());
        for hash in self.storage::<Vec<Hash>>("Proposals", &[], at).await?.unwrap_or_default() {
            if let (Some(Encoded(call)), Some(votes)) =
                (self.storage("ProposalOf", &hash, at).await?, self.storage("Voting", &hash, at).await?)
            {
                motions.push(Motion { hash, votes, length: call.len() as u32, proposal: self.decode(call).await? });
            }
        }
        Ok(motions)
    }

    /// Opens a motion and returns its hash. Proposing is not voting. A council of one enacts it at once.
    pub async fn propose(&self, proposal: &Proposal, member: &Keypair) -> Result<Hash> {
        let threshold = self.members().await?.len() as u32 * 2 / 3 + 1;
        let call = self.encode(proposal).await?;
        let arguments = (Compact(threshold), Encoded(call.clone()), Compact(call.len() as u32));
        let (events, _) = self.0.node.execute(&Call::new("Council", "propose", arguments), member).await?;
        self.outcome(&events).await.map(|_| blake2_256(&call))
    }

    /// Votes on a motion.
    pub async fn vote(&self, hash: Hash, aye: bool, member: &Keypair) -> Result<()> {
        let index = Compact(self.motion(hash).await?.votes.index);
        self.0.node.execute(&Call::new("Council", "vote", (hash, index, aye)), member).await.map(drop)
    }

    /// Closes a motion, which anyone may do once the votes decide it. Tells whether it passed; if it did and its
    /// call failed, that is an error.
    pub async fn enact(&self, hash: Hash, sender: &Keypair) -> Result<bool> {
        let Motion { votes, length, .. } = self.motion(hash).await?;
        let arguments = (hash, Compact(votes.index), Compact(WEIGHT_BOUND.0), Compact(WEIGHT_BOUND.1), Compact(length));
        let (events, _) = self.0.node.execute(&Call::new("Council", "close", arguments), sender).await?;
        self.outcome(&events).await
    }

    /// Sends the code of an authorised runtime. It takes effect when the relay chain has checked it.
    pub async fn apply_upgrade(&self, code: &[u8], sender: &Keypair) -> Result<()> {
        let (events, _) = self.0.node.execute(&Call::new("System", "apply_authorized_upgrade", code), sender).await?;
        // The call succeeds even when it rejects the code, so that the authorisation is cleared.
        match events.iter().flatten().any(|event| event.event_name() == "RejectedInvalidAuthorizedUpgrade") {
            true => Err(Error::Refused("the runtime needs the same spec name and a higher spec version".into())),
            false => Ok(()),
        }
    }

    /// An open motion, by its hash.
    pub async fn motion(&self, hash: Hash) -> Result<Motion> {
        let found = self.motions().await?.into_iter().find(|motion| motion.hash == hash);
        found.ok_or_else(|| Error::Input(format!("there is no open motion 0x{}", hex::encode(hash))))
    }

    /// Whether the events show a motion's call being run, or the error that it ended with.
    async fn outcome(&self, events: &ExtrinsicEvents<PolkadotConfig>) -> Result<bool> {
        let executed =
            events.iter().flatten().find(|event| (event.pallet_name(), event.event_name()) == ("Council", "Executed"));
        // After the motion's hash comes a `Result`.
        let Some([1, error @ ..]) = executed.as_ref().and_then(|event| event.field_bytes().get(32..)) else {
            return Ok(executed.is_some());
        };
        let metadata =
            self.0.node.with(TIMEOUT, |c| async move { Ok(c.client.at_current_block().await?.metadata()) }).await?;
        Err(DispatchError::decode_from(error, metadata)
            .map_or_else(|error| Error::Unexpected(error.to_string()), explain))
    }

    async fn encode(&self, proposal: &Proposal) -> Result<Vec<u8>> {
        let call = match proposal {
            Proposal::Keys(keys) => Call::new("Voting", "announce_keys", keys),
            Proposal::AddChain(chain, kind, start) => Call::new("StateSimulation", "add_chain", (chain, kind, start)),
            Proposal::Pause(paused) => Call::new("StateSimulation", "set_paused", paused),
            Proposal::Upgrade(hash) => Call::new("Upgrades", "authorize", hash),
            Proposal::Other(call) => return Ok(call.clone()),
            Proposal::RetireChain(chain) => Call::new("Voting", "retire_chain", chain),
            Proposal::UnsignedTickets(taken) => Call::new("Voting", "set_unsigned_tickets", taken),
            Proposal::UnsignedProofs(taken) => Call::new("ProofScheduler", "set_unsigned_proofs", taken),
            Proposal::Rate(chain, rate) => Call::new("StateSimulation", "set_rate", (chain, rate)),
            Proposal::Sharing(sharing) => Call::new("StateSimulation", "set_sharing", sharing),
            Proposal::Window(batches) => Call::new("Voting", "set_window", batches),
        };
        self.0.node.encode(&call).await
    }

    /// The proposal that encodes to just these bytes, so that what a member is shown is what it votes on.
    async fn decode(&self, call: Vec<u8>) -> Result<Proposal> {
        fn read<T: Decode>(call: &[u8]) -> Option<T> {
            T::decode_all(&mut call.get(2..)?).ok()
        }
        let guesses = [
            read(&call).map(Proposal::Keys),
            read(&call).map(|(chain, kind, start)| Proposal::AddChain(chain, kind, start)),
            read(&call).map(Proposal::Pause),
            read(&call).map(Proposal::Upgrade),
            read(&call).map(Proposal::RetireChain),
            read(&call).map(Proposal::UnsignedTickets),
            read(&call).map(Proposal::UnsignedProofs),
            read(&call).map(|(chain, rate)| Proposal::Rate(chain, rate)),
            read(&call).map(Proposal::Sharing),
            read(&call).map(Proposal::Window),
        ];
        for guess in guesses.into_iter().flatten() {
            match self.encode(&guess).await {
                Ok(bytes) if bytes == call => return Ok(guess),
                // An older runtime lacks some of these calls.
                Ok(_) | Err(Error::Refused(_)) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(Proposal::Other(call))
    }

    /// The council's maps are keyed by the hash itself.
    async fn storage<T: Decode>(&self, item: &str, key: &[u8], at: H256) -> Result<Option<T>> {
        self.0.node.storage("Council", item, key, Some(at)).await
    }
}
