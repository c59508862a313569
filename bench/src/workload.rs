//! What is proved: chunks that are full of signed transfers, and certificates of a full house.

use crate::Result;
use lockstep_circuits::{
    Instance,
    checker::{self, Checker},
    chunk::Chunk,
};
use lockstep_primitives::{
    Word,
    bundle::SignedBundle,
    job::{CertificateWitness, ChunkWitness},
    leaf::{Account, Leaf},
    store::{self, MemoryStore},
    testing::{A, B, Party, World, signed},
    voters,
    word::keccak,
};
use serde_json::{Value, json};

/// How many leaves are in use. The prover gains from paths that overlap, so a tiny state would flatter it.
const LEAVES: u32 = 10_000;
/// The most slots that fit 2²⁰ constraints.
const FULL_SLOTS: usize = 52;
/// Each transfer has two parties of its own, and there are 256.
const MAX_TRANSFERS: usize = 128;

fn transfer(world: &World, from: Party, to: Party) -> SignedBundle {
    signed(vec![world.take(from, A, 1), to.put(A)], &[from])
}

/// A signed transfer for each slot, between leaves that are picked at random.
pub fn transfers(slots: usize) -> Result<ChunkWitness> {
    if slots > MAX_TRANSFERS {
        return Err(format!("the workload has at most {MAX_TRANSFERS} transfers").into());
    }
    let mut indices: Vec<_> = (0..LEAVES).collect();
    indices.sort_by_cached_key(|index| keccak(&[&index.to_be_bytes()]));
    let leaf = |(rank, &index): (usize, &u32)| {
        let bystander = || Account { owner: Word::from(rank as u128), asset: A, exit: Party::BOB.address() };
        let account = u8::try_from(rank).map_or_else(|_| bystander(), |party| Party(party).account(A));
        (index, Leaf { account, balance: 1_000_000 + rank as u128, ..Leaf::default() })
    };
    let mut world = World::default();
    store::write(&mut world.store, &indices.iter().enumerate().map(leaf).collect());

    let bundles = (0..slots as u8).map(|slot| transfer(&world, Party(2 * slot), Party(2 * slot + 1))).collect();
    Ok(World { store: MemoryStore::extract(&world.store, indices[..2 * slots].to_vec()) }.witness(bundles))
}

/// Every seat's signature.
pub fn signatures(levels: u8) -> CertificateWitness {
    let (keys, message) = ((0..voters::seats(levels)).map(|seat| Party(seat as u8).key()), Word::from(1));
    let (owners, signatures) = keys.map(|key| (key.public().owner(), key.sign(message))).unzip();
    CertificateWitness { owners, message, signatures }
}

/// A bundle that is alone in its chunk bears all of the chunk's fixed cost. In a full one, each slot has its share.
pub fn constraints() -> Result<Value> {
    let world = World::market();
    let count = |bundle: SignedBundle| -> Result<usize> {
        let slots = bundle.bundle.slots().len();
        let checker = Checker::new(&Instance::Chunk(Chunk::new(&world.witness(vec![bundle]), slots)?.0));
        checker.broken().map_or(Ok(checker.constraints()), |name| Err(format!("the witness breaks {name}").into()))
    };
    let cross_chain = signed(vec![Party::ALICE.receive(A, 100), world.trade(B, 66), Party::BOB.pay(B)], &[]);
    let signed = transfer(&world, Party::ALICE, Party::BOB);
    let slots = signed.bundle.slots().len().max(cross_chain.bundle.slots().len());
    let full = checker::count(&Instance::Chunk(Chunk::blank(FULL_SLOTS)));
    Ok(json!({
        "constraints_per_transfer": count(signed)?,
        "constraints_per_cross_chain_transfer": count(cross_chain)?,
        "constraints_per_transfer_in_full_chunk": full.div_ceil(FULL_SLOTS / slots),
    }))
}
