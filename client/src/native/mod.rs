//! Native chains. Relayers and wallets reach every kind of chain through the one trait, [`NativeChain`].

pub mod agreement;
pub mod evm;
mod pending;
pub mod substrate;
pub mod teller;
mod trail;
mod v1;

pub use pending::{Fate, Note, Pending};

use crate::{Error, FaultKind, Identity, Result, network::ChainConfig};
use async_trait::async_trait;
use lockstep_primitives::{
    Word,
    api::{ChainKind, Overview, Report, Signal},
    batch::{Batch, BatchNumber, Round},
    bundle::{SignedBundle, Step},
    groth16::Proof,
    invocation::Invocation,
    keys::{KeyId, KeySet},
    leaf::{Address, Chain, LeafIndex},
    timing,
    traffic::Traffic,
    word::Hash,
};
use std::{collections::BTreeMap, sync::Arc};
use tokio::sync::Mutex;

/// A token's address or id on its chain; zero for the native coin.
pub type Token = [u8; 20];

/// A proxy on some chain.
#[async_trait]
pub trait NativeChain: Send + Sync {
    /// The proxy's state.
    async fn status(&self, at: Block) -> Result<Status>;

    /// How the proxy treats a round's batches.
    async fn round(&self, round: Round, at: Block) -> Result<RoundState>;

    /// An entry of the queue that is not yet consumed.
    async fn entry(&self, index: u64, at: Block) -> Result<Option<Entry>>;

    /// What was invoked at an index, once its lock is final, and until it is consumed or the proxy is frozen.
    async fn invocation(&self, index: u64) -> Result<Option<Invocation>>;

    /// A batch that this proxy has settled, or only recorded, in a final block, as it was delivered (R6).
    async fn recorded(&self, number: BatchNumber) -> Result<Option<Batch>>;

    /// Whether the proxy has recorded a batch without settling it. Version 1 never does.
    async fn has_recorded(&self, number: BatchNumber, at: Block) -> Result<bool>;

    /// The batches after this number that the proxy has settled in final blocks, oldest first.
    async fn settled_after(&self, number: BatchNumber) -> Result<Vec<BatchNumber>>;

    /// The batches that the proxy has settled after a number and up to `last`, oldest first. They are read many at a
    /// time, and only as fast as they are taken. They are of final blocks, unless `last` is not final yet.
    fn batches(&self, after: BatchNumber, last: BatchNumber) -> futures::stream::BoxStream<'_, Result<Batch>> {
        trail::one_by_one(self, after, last)
    }

    /// Moves on from the endpoint in use, because what it served has proved wrong.
    async fn doubt(&self, _cause: &str) {}

    /// Whom to repay for a batch that was settled or recorded in a final block (R10).
    async fn courier(&self, number: BatchNumber) -> Result<Option<Address>>;

    /// What a unit of gas costs now, in the coin's smallest unit.
    async fn gas_price(&self) -> Result<u128>;

    /// Whether a frozen proxy has paid out a leaf.
    async fn exited(&self, leaf: LeafIndex, at: Block) -> Result<bool>;

    /// What a token is, and what an address and the proxy hold of it.
    async fn funds(&self, token: Token, of: Address, at: Block) -> Result<Funds>;

    /// The Unix time of the final block that settled a batch. It takes a read for each batch since.
    async fn settled_at(&self, number: BatchNumber) -> Result<Option<u64>>;

    /// The calls of a final batch that failed, and can still be retried. It reads like [`Self::settled_at`].
    async fn failed_calls(&self, number: BatchNumber) -> Result<Vec<FailedCall>>;

    /// What a transaction did on this proxy, if it can be found.
    async fn mined(&self, transaction: Hash) -> Result<Option<Mined>>;

    /// Sends a transaction, and waits until it is in a block.
    async fn send(&self, action: Action, sender: &Identity) -> Result<Sent>;

    /// The same, and gives `note` each signed attempt at the action's own transaction before it is broadcast.
    async fn send_noting(&self, action: Action, sender: &Identity, note: Note<'_>) -> Result<Sent> {
        let _ = note;
        self.send(action, sender).await
    }

    /// What became of the attempts that were noted in one send. [`Error::Unsettled`] if no endpoint can tell.
    async fn fate(&self, sender: Address, attempts: &[Pending]) -> Result<Fate> {
        let _ = sender;
        attempts.last().map_or(Ok(Fate::Gone), |last| Err(Error::Unsettled { transaction: last.transaction }))
    }

    /// What only a wallet asks of the chain.
    fn teller(&self) -> Option<&dyn teller::Teller> {
        None
    }

    /// How each endpoint was when it was last asked, in the order of the URLs. This asks nothing.
    fn health(&self) -> Vec<Health> {
        Vec::new()
    }
}

/// Which block to read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Block {
    /// The newest, which may yet be reorganised away.
    Latest,
    /// The newest that is final.
    Final,
    /// The one at this height, which should be recent and final.
    Number(u64),
}

/// Whether others send transactions from the same key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sender {
    /// They may, as with a person's wallet: a new transaction queues behind the pending ones.
    Shared,
    /// They do not, as with a relayer: a new transaction replaces one that is stuck. One that this process did not
    /// sign is first given time to be mined.
    Exclusive,
}

/// A proxy's state at one block.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Status {
    /// The block's number.
    pub block: u64,
    /// The block's Unix time.
    pub now: u64,
    /// The proxy's settings.
    pub settings: Settings,
    /// The last batch settled. A partial proxy passes over those that leave its chain alone.
    pub number: BatchNumber,
    /// That batch's time.
    pub time: u64,
    /// The pinned root: that of the chain's subtree if the proxy is partial, and else that of the whole state.
    pub root: Word,
    /// The pinned voter root.
    pub voter_root: Word,
    /// The active key set.
    pub key_id: KeyId,
    /// The serial of the last key announcement.
    pub key_serial: u64,
    /// When the announced keys may take over; none if there are none waiting.
    pub keys_usable_at: Option<u64>,
    /// How many invocations were consumed.
    pub consumed: u64,
    /// How many were locked.
    pub locked: u64,
    /// How many were made.
    pub length: u64,
    /// Whether the proxy is frozen.
    pub frozen: bool,
    /// The proxy's version: 1 or 2. Version 1 has none of the times below.
    pub version: u8,
    /// When the oldest lock that still waits was made.
    pub oldest_lock: Option<u64>,
    /// When the standing notice of a freeze was given.
    pub noticed_at: Option<u64>,
    /// When the announced keys lapse; none if there are none waiting.
    pub keys_lapse_at: Option<u64>,
    /// Whether the proxy pins its own subtree alone, and so settles only the batches that touch it (R11).
    pub partial: bool,
    /// The highest batch that it has recorded without settling it, or 0.
    pub last_recorded: BatchNumber,
    /// The least fee that it was deployed with. Batches can raise the least fee above this, but never lower it.
    pub fee_floor: u128,
}

/// What a proxy is deployed with. Only the least fee changes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Settings {
    /// The network.
    pub deployment: Word,
    /// The chain's index in it.
    pub chain: Chain,
    /// Blocks until an unlocked invocation may be revoked.
    pub revoke_delay: u64,
    /// Seconds that a locked invocation may wait before anyone can freeze the proxy.
    pub freeze_delay: u64,
    /// Seconds that announced keys wait.
    pub key_delay: u64,
    /// The least fee for an invocation, in the native coin: as of the block that was read, or the floor to deploy with.
    pub min_fee: u128,
}

/// How a proxy treats a round.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RoundState {
    /// It has had no signal.
    Open,
    /// It refuses the round's batches.
    Skipped,
    /// The skip was revoked, for good.
    Reopened,
}

/// An invocation in a proxy's queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entry {
    /// Who invoked.
    pub sender: Address,
    /// What was paid in.
    pub token: Token,
    /// How much arrived.
    pub amount: u128,
    /// The fee, in the native coin.
    pub fee: u128,
    /// The block that it was made in.
    pub block: u64,
    /// When a lock ended with it. Only such an entry can freeze the proxy.
    pub locked_at: Option<u64>,
    /// Whether its sender has the funds back, by revoking or after a freeze.
    pub returned: bool,
}

/// A token, and who holds what of it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Funds {
    /// The token's symbol. Anyone can make a token, so this is untrusted text.
    pub symbol: String,
    /// The token's decimals.
    pub decimals: u8,
    /// The address's balance.
    pub balance: u128,
    /// What the address can claim from the proxy.
    pub claimable: u128,
    /// The proxy's balance.
    pub custody: u128,
    /// What all addresses can claim from it.
    pub claims: u128,
}

/// A call step that failed. Its amount is its fallback's claim, until a retry succeeds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FailedCall {
    /// What [`Action::Retry`] takes.
    pub id: u64,
    /// What it pays.
    pub token: Token,
    /// Whom it calls.
    pub target: Address,
    /// How much it pays.
    pub amount: u128,
}

/// A transaction to a proxy.
#[derive(Clone, Debug)]
pub enum Action {
    /// Starts a bundle, whose first step is the sender's receive. The allowance and the least fee are seen to.
    Invoke {
        /// The bundle.
        bundle: SignedBundle,
        /// Whether to lock it at once, giving up the right to revoke.
        lock: bool,
    },
    /// The same, with a fee of the sender's choice.
    InvokePaying {
        /// The bundle.
        bundle: SignedBundle,
        /// Whether to lock it at once.
        lock: bool,
        /// The fee, in the native coin. If the least fee is higher, that is paid.
        fee: u128,
    },
    /// Queues and locks a forced exit of a leaf.
    ForceExit(Token, LeafIndex),
    /// The same, with a fee of the sender's choice. If the least fee is higher, that is paid.
    ForceExitPaying(Token, LeafIndex, u128),
    /// Locks the invocations below this index.
    Lock(u64),
    /// Takes back an invocation that is not locked.
    Revoke(u64),
    /// Settles a batch, or records one that leaves the chain alone. The sender's aggregator account is its courier.
    Finalize(Box<Batch>),
    /// The same for 1 to 16 batches under one key id, in order. Not on version 1.
    FinalizeMany(Vec<Batch>),
    /// Delivers a signal. One that announces keys needs the key set.
    Signal(Box<Signal>, Option<KeySet>),
    /// Collects the sender's claim on a token, to an address.
    Claim(Token, Address),
    /// Collects this much of the sender's claim on a token, to an address. Not on version 1.
    ClaimPart(Token, Address, u128),
    /// Pays an owner its own claim on a token. Not on version 1.
    PushClaim(Token, Address),
    /// Makes the failed call with this id again. Not on version 1.
    Retry(u64),
    /// Gives notice over the entry at this index, or freezes the proxy once a notice has run. Version 1 freezes at once.
    Freeze(u64),
    /// Returns an entry of a frozen proxy to its sender.
    Refund(u64),
    /// Pays out a leaf of a frozen proxy.
    Exit {
        /// The leaf.
        leaf: LeafIndex,
        /// Its token.
        token: Token,
        /// Its balance.
        balance: u128,
        /// Its exit address.
        to: Address,
        /// The exit proof.
        proof: Box<Proof>,
    },
}

/// A transaction that is in a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sent {
    /// Its hash.
    pub transaction: Hash,
    /// The queue index of the invocation that it made, if any.
    pub index: Option<u64>,
    /// The gas that it used, on an EVM chain.
    pub gas: u64,
}

/// How an endpoint is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Health {
    /// Its host and port. Two endpoints may have the same.
    pub host: String,
    /// What is wrong with it, if anything.
    pub fault: Option<FaultKind>,
    /// Whether it is the first to be asked.
    pub in_use: bool,
}

/// Anyone's transaction, in a block that need not be final.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mined {
    /// The block's Unix time.
    pub time: u64,
    /// The queue indices of the invocations that it made.
    pub invocations: Vec<u64>,
}

impl Status {
    /// Whether some keys are announced, and may yet take over.
    pub fn keys_waiting(&self) -> bool {
        self.keys_usable_at.is_some() && self.keys_lapse_at.is_none_or(|time| self.now < time)
    }

    /// When the standing notice ends. After that, anyone can freeze the proxy.
    pub fn notice_ends(&self) -> Option<u64> {
        let ends = |time: u64| time.saturating_add(timing::notice_period(self.settings.freeze_delay));
        self.noticed_at.filter(|_| !self.frozen).map(ends)
    }

    /// What an invocation's sender does not get back by revoking it, in the native coin.
    pub fn kept_fee(&self) -> u128 {
        if self.version == 1 { 0 } else { self.settings.min_fee }
    }

    /// Whether the aggregator knows the root after the proxy's last batch, and it is another. Its overview has no
    /// subtree's root, so it says nothing of a partial proxy.
    pub fn contradicts(&self, overview: &Overview) -> bool {
        let contents = overview.batches.iter().map(|view| view.header.content);
        let roots = contents.flat_map(|x| [(x.number.saturating_sub(1), x.old_root), (x.number, x.new_root)]);
        let mut roots = roots.chain((overview.unsealed == 0).then_some((overview.sealed, overview.root)));
        !self.partial && roots.any(|(number, root)| number == self.number && root != self.root)
    }

    /// How many sealed batches the proxy has yet to settle. An idle partial one has none, however old its last. For
    /// such a proxy this is unknown without the aggregator's routes.
    pub fn lag(&self, sealed: BatchNumber, traffic: Option<&Traffic>) -> Option<u64> {
        if !self.partial {
            return Some(sealed.saturating_sub(self.number));
        }
        let (traffic, chain) = (traffic?, self.settings.chain);
        let legs = traffic.manifests.iter().filter(|(number, x)| *number > self.number && x.leg(chain).is_some());
        // The aggregator drops a manifest once a quorum has seen its batch, which our endpoint may not have.
        let behind = traffic.chain(chain).is_some_and(|view| view.last > self.number);
        Some((legs.count() as u64).max(behind.into()))
    }

    /// What a voter reports to the aggregator, if this is of a final block.
    pub fn report(&self) -> Report {
        let waiting = self.keys_usable_at.is_some_and(|time| self.now < time);
        Report { number: self.number, keys_ready: self.key_serial.saturating_sub(waiting.into()), frozen: self.frozen }
    }
}

impl TryFrom<u8> for RoundState {
    type Error = Error;

    fn try_from(state: u8) -> Result<Self> {
        let known = [Self::Open, Self::Skipped, Self::Reopened].get(usize::from(state)).copied();
        known.ok_or_else(|| Error::Unexpected(format!("round state {state}")))
    }
}

/// The token and the amount that `own` pays in by invoking a bundle on `chain`.
fn paid_in(signed: &SignedBundle, chain: Chain, own: Address) -> Result<(Token, u128)> {
    signed.bundle.check()?;
    match signed.bundle.steps.first() {
        Some(&Step::Receive { sender, asset, amount }) if sender == own && asset.chain == chain => {
            Ok((asset.token, amount))
        }
        _ => Err(Error::Input("the bundle must start with a receive from this key, on this chain".into())),
    }
}

/// The proxy that a network file describes. It connects on first use.
pub fn connect(config: &ChainConfig, sender: Sender) -> Result<Arc<dyn NativeChain>> {
    Connector::new(sender).connect(config)
}

/// Connects to a network's proxies. Those on one EVM chain take turns to send, since they share a key's nonces.
pub(crate) struct Connector {
    sender: Sender,
    deployment: Option<Word>,
    sending: BTreeMap<u64, Arc<Mutex<evm::Turn>>>,
}

impl Connector {
    pub fn new(sender: Sender) -> Self {
        Self { sender, deployment: None, sending: BTreeMap::new() }
    }

    /// Takes no other network's proxy for one of this one's.
    pub fn of(self, deployment: Word) -> Self {
        Self { deployment: Some(deployment), ..self }
    }

    pub fn connect(&mut self, config: &ChainConfig) -> Result<Arc<dyn NativeChain>> {
        Ok(match config.kind()? {
            ChainKind::Evm { chain_id, proxy } => {
                let chain = evm::EvmChain::of(config, self.sender)?;
                let sending = self.sending.entry(chain_id).or_default().clone();
                Arc::new(evm::EvmProxy::new(chain.sharing(sending), proxy.into()).of(config.index, self.deployment))
            }
            ChainKind::Substrate { genesis } => Arc::new(substrate::SubstrateProxy::new(config.rpc.clone(), genesis)),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use lockstep_primitives::{
        BoundedVec,
        manifest::{Leg, Manifest},
        traffic::ChainTraffic,
    };

    #[test]
    fn only_a_root_of_the_whole_state_can_contradict_the_aggregators() {
        let blank: Overview = codec::Decode::decode(&mut &[0; 1024][..]).unwrap();
        let overview = Overview { sealed: 3, root: Word::from(1), ..blank };
        let other = Status { number: 3, root: Word::from(2), ..Status::default() };
        assert!(other.contradicts(&overview) && !Status { root: overview.root, ..other }.contradicts(&overview));
        assert!(!Status { partial: true, ..other }.contradicts(&overview));
    }

    #[test]
    fn a_partial_proxy_lags_only_by_the_batches_that_have_a_leg_for_it() {
        let leg = |chain| Manifest(BoundedVec::truncate_from(vec![Leg { chain, ..Leg::default() }]));
        let (chain, tariff, rate, least_fee, subsidy_left, dues, voters) = Default::default();
        let chains = vec![ChainTraffic { chain, last: 7, tariff, rate, least_fee, subsidy_left, dues, voters }];
        let manifests = vec![(5, leg(0)), (6, leg(1)), (7, leg(0)), (8, leg(1))];
        let held = Traffic { delivered: 4, manifests, chains, ..Traffic::default() };
        let dropped = Traffic { manifests: vec![], ..held.clone() };
        let lags =
            |partial, traffic| [2, 5, 7].map(|number| Status { number, partial, ..Status::default() }.lag(8, traffic));
        assert_eq!(lags(true, Some(&held)), [2, 1, 0].map(Some));
        assert_eq!(lags(true, Some(&dropped)), [1, 1, 0].map(Some));
        assert_eq!((lags(false, Some(&held)), lags(true, None)), ([6, 3, 1].map(Some), [None; 3]));
    }
}
