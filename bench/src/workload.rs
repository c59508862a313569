//! What is proved: chunks that are full of signed transfers, and certificates of a full house.

use crate::Result;
use lockstep_circuits::{Instance, checker::Checker, chunk::Chunk};
use lockstep_primitives::{
    Word,
    bundle::SignedBundle,
    job::{CertificateWitness, ChunkWitness},
    testing::{A, B, Party, World, signed},
    voters,
};
use serde_json::{Value, json};

fn transfer(world: &World) -> SignedBundle {
    signed(vec![world.take(Party::ALICE, A, 1), Party::BOB.put(A)], &[Party::ALICE])
}

/// A signed transfer for each slot.
pub fn transfers(slots: usize) -> Result<ChunkWitness> {
    let (mut world, mut bundles) = (World::market(), Vec::new());
    for _ in 0..slots {
        let bundle = transfer(&world);
        world.apply(&bundle).map_err(|failure| failure.to_string())?;
        bundles.push(bundle);
    }
    Ok(World::market().witness(bundles))
}

/// Every seat's signature.
pub fn signatures(levels: u8) -> CertificateWitness {
    let (keys, message) = ((0..voters::seats(levels)).map(|seat| Party(seat as u8).key()), Word::from(1));
    let (owners, signatures) = keys.map(|key| (key.public().owner(), key.sign(message))).unzip();
    CertificateWitness { owners, message, signatures }
}

/// Each bundle is alone in its chunk, so it bears all of the chunk's fixed cost.
pub fn constraints() -> Result<Value> {
    let world = World::market();
    let count = |bundle: SignedBundle| -> Result<usize> {
        let slots = bundle.bundle.slots().len();
        let checker = Checker::new(&Instance::Chunk(Chunk::new(&world.witness(vec![bundle]), slots)?.0));
        checker.broken().map_or(Ok(checker.constraints()), |name| Err(format!("the witness breaks {name}").into()))
    };
    let cross_chain = signed(vec![Party::ALICE.receive(A, 100), world.trade(B, 66), Party::BOB.pay(B)], &[]);
    Ok(json!({
        "constraints_per_transfer": count(transfer(&world))?,
        "constraints_per_cross_chain_transfer": count(cross_chain)?,
    }))
}
