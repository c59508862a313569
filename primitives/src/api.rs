//! What the aggregator's runtime API returns, and the records of its pallets that appear in those replies.

use crate::{
    BoundedVec, ConstU32, Word,
    batch::{BatchNumber, Header, Round},
    bundle::MAX_STEPS,
    effect::Payout,
    groth16::Proof,
    job::JobId,
    keys::{Circuit, KeyId},
    leaf::{Asset, Chain, Leaf, LeafIndex},
    machine::Failure,
    message::Message,
    view,
    voters::{MAX_SEATS, Seat},
    wire,
    word::Hash,
};
use alloc::vec::Vec;

/// An account on the aggregator.
pub type AccountBytes = [u8; 32];
/// A block of the aggregator.
pub type BlockNumber = u32;

/// The most entries in one page of leaves or offers.
pub const PAGE: usize = 256;

wire! {
    /// Which chain a chain index stands for, and where its proxy is.
    #[derive(Copy, serde::Serialize, serde::Deserialize)]
    #[serde(rename_all = "camelCase", rename_all_fields = "camelCase", deny_unknown_fields)]
    pub enum ChainKind {
        /// An EVM chain.
        Evm {
            /// Its EIP-155 chain id.
            chain_id: u64,
            /// The proxy's address.
            proxy: [u8; 20],
        },
        /// A Substrate chain with the proxy pallet.
        Substrate {
            /// Its genesis hash.
            genesis: Hash,
        },
    }

    /// What a voter saw on a proxy at a final block, or what a quorum did.
    #[derive(Copy, Default)]
    pub struct Report {
        /// The last batch that the proxy settled.
        pub number: BatchNumber,
        /// The serial of the last key announcement whose delay has passed there.
        pub keys_ready: u64,
        /// Whether the proxy is frozen.
        pub frozen: bool,
    }

    /// A native chain, as the aggregator knows it.
    pub struct NativeChain {
        /// What it is.
        pub kind: ChainKind,
        /// How many of its invocations were admitted.
        pub admitted: u64,
        /// The queue's running hash after those.
        pub running: Hash,
        /// What a quorum acknowledged.
        pub acknowledged: Report,
    }

    /// A seated voter.
    #[derive(Copy)]
    pub struct Member {
        /// Its account.
        pub account: AccountBytes,
        /// The hash of its signing key.
        pub owner: Word,
        /// Where its fees go on EVM chains.
        pub payee: [u8; 20],
    }

    /// The seats, and the root of the voter tree over them.
    #[derive(Default)]
    pub struct VoterSet {
        /// The root.
        pub root: Word,
        /// Every seat, vacant or not.
        pub seats: BoundedVec<Option<Member>, ConstU32<MAX_SEATS>>,
    }

    /// An election in progress.
    #[derive(Default)]
    pub struct Election {
        /// The round that it fills.
        pub round: Round,
        /// The first block in which candidates may declare.
        pub opens: BlockNumber,
        /// The first block in which they no longer may, and tickets are cast.
        pub closes: BlockNumber,
        /// The candidates' seats, and the tickets for each.
        pub candidates: BoundedVec<(Seat, u8), ConstU32<MAX_SEATS>>,
        /// The nullifiers of the tickets so far.
        pub nullifiers: BoundedVec<Word, ConstU32<MAX_SEATS>>,
    }

    /// A voter's ballot. It does not say which voter's.
    pub struct Ticket {
        /// The round.
        pub round: Round,
        /// The candidate's seat.
        pub candidate: Seat,
        /// Stops a second ticket from the same voter.
        pub nullifier: Word,
        /// The proof that some voter cast it.
        pub proof: Proof,
    }

    /// A certified message other than a header, for the proxies.
    pub struct Signal {
        /// The message.
        pub message: Message,
        /// The voters who signed. A proxy takes the signal while it has this root pinned.
        pub voter_root: Word,
        /// The key set of the proof. A proxy takes the signal while this is its active one.
        pub key_id: KeyId,
        /// The certificate.
        pub certificate: Proof,
    }

    /// A round that was skipped.
    #[derive(Copy)]
    pub struct Skipped {
        /// The round.
        pub round: Round,
        /// The first batch that it left undelivered.
        pub first: BatchNumber,
        /// The last one; below `first` if there was none.
        pub last: BatchNumber,
        /// The voters who skipped it.
        pub voter_root: Word,
        /// The key set that the proxies had then.
        pub key_id: KeyId,
        /// Whether the aggregator already knew that one of its batches may have reached some proxy.
        pub reached: bool,
        /// Whether a quorum has revoked the skip.
        pub revoked: bool,
    }

    /// Names a bundle.
    #[derive(Copy)]
    pub enum BundleId {
        /// One that came straight to the aggregator, by its digest.
        Signed(Word),
        /// An invoked one, by its chain and its index in that queue.
        Invoked(Chain, u64),
    }

    /// What became of a bundle.
    pub enum Verdict {
        /// It was applied, with these payouts.
        Applied(BoundedVec<Payout, ConstU32<MAX_STEPS>>),
        /// It could not be, so its invocation is refunded.
        Refunded(Failure),
        /// Its invocation was revoked.
        Revoked,
    }

    /// When a batch passed each stage, in Unix seconds.
    #[derive(Copy, Default)]
    pub struct Timeline {
        /// The producer sealed it.
        pub sealed: u64,
        /// A quorum signed it.
        pub signed: Option<u64>,
        /// All its proofs were verified.
        pub proved: Option<u64>,
        /// A quorum acknowledged it on every chain.
        pub settled: Option<u64>,
    }
}

view! {
    /// Where a bundle is.
    pub struct BundleStatus {
        /// When it was simulated, in Unix seconds.
        pub simulated: u64,
        /// With what result.
        pub verdict: Verdict,
        /// Its batch, once that is sealed.
        pub batch: Option<(BatchNumber, Timeline)>,
    }

    /// A leaf with an offer.
    pub struct OfferView {
        /// The leaf's index.
        pub index: LeafIndex,
        /// The leaf.
        pub leaf: Leaf,
        /// The asset that it asks for.
        pub wants: Asset,
    }

    /// A native chain, and what voters have said of it.
    pub struct ChainView {
        /// Its index.
        pub chain: Chain,
        /// Its record.
        pub state: NativeChain,
        /// How many of its invocations a quorum has attested.
        pub attested: u64,
        /// For each seated voter: how many invocations it has attested, and its last report.
        pub voters: Vec<(AccountBytes, u64, Report)>,
    }

    /// A message that voters may sign now.
    pub struct Request {
        /// The message.
        pub message: Message,
        /// The owners of the keys that may sign it and have not.
        pub missing: Vec<Word>,
    }

    /// A batch that the aggregator still holds.
    pub struct BatchView {
        /// Its header, in the round that delivers it.
        pub header: Header,
        /// How many chunks it has.
        pub chunks: u32,
        /// Whether all its proofs are in.
        pub proved: bool,
        /// Its progress.
        pub timeline: Timeline,
    }

    /// A proof that the aggregator waits for.
    pub struct JobView {
        /// Its id.
        pub id: JobId,
        /// Its circuit.
        pub circuit: Circuit,
        /// The prover that holds it, and the block at which that lease ends.
        pub lease: Option<(AccountBytes, BlockNumber)>,
    }

    /// The state of the protocol at one block: all that a relayer acts on.
    pub struct Overview {
        /// The block.
        pub block: BlockNumber,
        /// Its Unix time.
        pub time: u64,
        /// The network.
        pub deployment: Word,
        /// The state root after every simulated bundle.
        pub root: Word,
        /// Whether intake is paused.
        pub paused: bool,
        /// How many simulated bundles wait to be sealed.
        pub unsealed: u64,
        /// How many more invocations the backlog has room for.
        pub room: u32,
        /// The last sealed batch.
        pub sealed: BatchNumber,
        /// Whether the producer may seal now.
        pub sealable: bool,
        /// The key set of the last sealed batch, which tickets use too.
        pub key_id: KeyId,
        /// The serial and id of a key set that waits to take over.
        pub announced: Option<(u64, KeyId)>,
        /// The native chains.
        pub chains: Vec<ChainView>,
        /// The current voters.
        pub voters: VoterSet,
        /// The current round and its producer.
        pub office: Option<crate::batch::Office>,
        /// The next election.
        pub election: Election,
        /// What voters may sign.
        pub requests: Vec<Request>,
        /// The batches that are not settled everywhere.
        pub batches: Vec<BatchView>,
        /// The latest skipped rounds.
        pub skipped: Vec<Skipped>,
        /// The latest certified signals.
        pub signals: Vec<Signal>,
        /// The open proof jobs.
        pub jobs: Vec<JobView>,
    }
}

impl VoterSet {
    /// The seated voters.
    pub fn members(&self) -> impl Iterator<Item = &Member> {
        self.seats.iter().flatten()
    }

    /// The seat of an account.
    pub fn seat_of(&self, account: &AccountBytes) -> Option<Seat> {
        self.seats
            .iter()
            .position(|seat| seat.is_some_and(|member| member.account == *account))
            .map(|seat| seat as Seat)
    }

    /// Each seat's owner, zero for a vacant one.
    pub fn owners(&self) -> Vec<Word> {
        self.seats.iter().map(|seat| seat.map_or(Word::ZERO, |member| member.owner)).collect()
    }

    /// How many of these voters make a quorum.
    pub fn quorum(&self) -> usize {
        crate::voters::quorum(self.members().count())
    }
}

impl Election {
    /// The default choice: the first candidate from a seat that moves on each round, so that tickets meet.
    pub fn favourite(&self, voters: &VoterSet) -> Option<Seat> {
        let seated: Vec<_> = voters.members().filter_map(|member| voters.seat_of(&member.account)).collect();
        let first = self.round.checked_rem(seated.len() as u64)? as usize;
        let rotation = seated[first..].iter().chain(&seated[..first]);
        rotation.copied().find(|seat| self.candidates.iter().any(|(candidate, _)| candidate == seat))
    }
}
