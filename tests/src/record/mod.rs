//! A generated record of a proxy, for reading histories that no devnet could make in time. Its state transitions and
//! roots are real. Its proofs are zeros, since a rebuild checks none.

mod server;

pub use server::{Reply, Server};

use alloy::{
    primitives::{Address, B256, Bytes, LogData, keccak256},
    sol_types::{SolCall, SolEvent},
};
use lockstep_client::native::evm::abi::{Proxy, uint};
use lockstep_primitives::{
    BoundedVec, Word,
    batch::{Batch, BatchNumber, Chunk, Content, Header, Office, data_hash},
    chunk::{ChunkData, Mark},
    effect::Change,
    groth16::{PROOF_BYTES, Proof},
    leaf::{self, Account, LeafIndex},
    manifest::{Leg, Manifest},
    store::{self, MemoryStore, Store},
    tree,
    word::keccak_words,
};
use rand::{RngExt, SeedableRng, rngs::ChaCha8Rng};
use std::collections::BTreeMap;

/// The proxy, which is of chain 0.
pub const PROXY: Address = Address::repeat_byte(0x11);
/// The block that deployed it.
pub const DEPLOYED_IN: u64 = 5_000_000;
const SENDER: Address = Address::repeat_byte(0x22);
const COURIER: [u8; 32] = [0x33; 32];
/// The changes in each batch: leaves are opened until there are enough, and then pay each other.
const CHANGES: u32 = 8;

/// What to generate.
#[derive(Clone, Copy)]
pub struct Shape {
    /// Whether the proxy is of version 2. It then passes over every other number.
    pub partial: bool,
    /// How many batches it settles.
    pub batches: usize,
    /// How many leaves they open.
    pub leaves: u32,
    /// How many blocks after the one before each batch lands, by its place.
    pub gap: fn(usize) -> u64,
}

/// A batch, and how it arrived.
pub struct Settled {
    /// The batch.
    pub batch: Batch,
    /// Its block.
    pub block: u64,
    /// Who must be repaid for it.
    pub courier: leaf::Address,
    /// The root that the proxy pins after it.
    pub root: Word,
}

/// A transaction that settles batches.
struct Transaction {
    hash: B256,
    block: u64,
    place: usize,
    to: Address,
    input: Bytes,
    logs: Vec<LogData>,
}

/// A proxy's record.
pub struct Record {
    /// Its batches.
    pub settled: Vec<Settled>,
    partial: bool,
    transactions: Vec<Transaction>,
    by_hash: BTreeMap<B256, usize>,
}

impl Record {
    /// The same shape always gives the same record.
    pub fn generate(shape: Shape) -> Self {
        let (mut state, mut random) = (MemoryStore::default(), ChaCha8Rng::seed_from_u64(1));
        let (settled, transactions, by_hash) = Default::default();
        let mut record = Self { settled, partial: shape.partial, transactions, by_hash };
        let (mut block, mut link) = (DEPLOYED_IN, 0);
        for place in 0..shape.batches {
            let number = link + 1 + u64::from(shape.partial);
            let leg = shape.partial.then_some(Leg { link, ..Leg::default() });
            let batch = seal(number, leg, changes(state.opened(0), shape.leaves, &mut random), &mut state);
            let root = if shape.partial { tree::subtree_root(&state, 0) } else { tree::root(&state) };
            (block, link) = (block + (shape.gap)(place), number);
            record.settled.push(Settled { batch, block, courier: leaf::Address::default(), root });
        }
        let mut first = 0;
        while let Some(Settled { block, .. }) = record.settled.get(first) {
            let pair = shape.partial && record.settled.get(first + 1).is_some_and(|next| next.block == *block);
            first = record.deliver(first, 1 + usize::from(pair));
        }
        record
    }

    /// Adds the transaction of some batches, and returns the place of the next. Every fifth names no courier, and
    /// every seventh goes through a contract.
    fn deliver(&mut self, first: usize, count: usize) -> usize {
        let index = self.transactions.len();
        let (named, wrapped) = (index % 5 != 4, index % 7 == 6);
        let mut previous_in = first.checked_sub(1).map_or(DEPLOYED_IN, |before| self.settled[before].block);
        let own = &mut self.settled[first..first + count];
        let mut input = match &*own {
            [one] => Proxy::finalizeCall::new(((&one.batch).into(),)).abi_encode(),
            many => Proxy::finalizeManyCall::new((many.iter().map(|x| (&x.batch).into()).collect(),)).abi_encode(),
        };
        input.extend(COURIER.iter().filter(|_| named));
        let (input, block, mut logs) = (Bytes::from(input), own[0].block, Vec::new());
        if wrapped {
            let number = own[0].batch.header.content.number;
            logs.push(Proxy::BatchRecorded { number, calldata_: input.clone() }.encode_log_data());
        }
        for settled in own {
            let Content { number, new_root, .. } = settled.batch.header.content;
            logs.push(Proxy::Finalized { number, root: uint(new_root), previousIn: previous_in }.encode_log_data());
            settled.courier = if named { leaf::Address(COURIER) } else { leaf::Address::evm(SENDER.into()) };
            previous_in = block;
        }
        let (hash, place) = (keccak256(&input), self.transactions_in(block, block).len());
        let (to, input) = if wrapped { (SENDER, Bytes::new()) } else { (PROXY, input) };
        self.by_hash.insert(hash, index);
        self.transactions.push(Transaction { hash, block, place, to, input, logs });
        first + count
    }

    fn transactions_in(&self, from: u64, to: u64) -> &[Transaction] {
        let after = &self.transactions[self.transactions.partition_point(|x| x.block < from)..];
        &after[..after.partition_point(|x| x.block <= to)]
    }
}

fn changes(opened: u32, leaves: u32, random: &mut ChaCha8Rng) -> Vec<(LeafIndex, Change)> {
    let open = |index: u32| {
        let account = Account { owner: Word::from(u128::from(index) + 1), ..Account::default() };
        (index, Change::Opened(account, 1 << 64))
    };
    if opened < leaves {
        return (opened..leaves.min(opened + CHANGES)).map(open).collect();
    }
    let transfer = |_| [Change::Taken(1), Change::Credited(1)].map(|change| (random.random_range(0..leaves), change));
    (0..CHANGES / 2).flat_map(transfer).collect()
}

/// Applies changes to a state, and gives the batch that publishes them: of format 2 if it has a leg.
fn seal(number: BatchNumber, leg: Option<Leg>, changes: Vec<(LeafIndex, Change)>, state: &mut MemoryStore) -> Batch {
    let (old_root, old, mut leaves) = (tree::root(state), tree::subtree_root(state, 0), BTreeMap::new());
    for &(index, change) in &changes {
        let leaf = leaves.entry(index).or_insert_with(|| state.leaf(index));
        *leaf = change.apply(*leaf).expect("a leaf has more than it is ever asked for");
    }
    let new_root = store::write(state, &leaves);
    let manifest = leg.map(|leg| Manifest(BoundedVec::truncate_from(vec![leg])));
    let marks = leg.iter().map(|_| Mark { chain: 0, old, new: tree::subtree_root(state, 0) }).collect();
    let digest = manifest.as_ref().map(Manifest::digest);
    let data = ChunkData { old_root, new_root, marks, manifest: digest, changes, ..ChunkData::default() }.words();
    let (voter_root, next_voter_root, key_id, circuit, time) = Default::default();
    let data_hash = data_hash(&[], &[keccak_words(&data)]);
    let content = Content { number, old_root, new_root, voter_root, next_voter_root, data_hash, key_id, circuit, time };
    Batch {
        header: Header { content, office: Office { round: 0, producer: [0; 32], payee: [0; 20] } },
        chunks: vec![Chunk { data, commitment: Word::ZERO, proof: Proof([0; PROOF_BYTES]) }],
        outcomes: Vec::new(),
        payloads: manifest.iter().map(Manifest::to_bytes).collect(),
        certificate: Proof([0; PROOF_BYTES]),
    }
}
