//! The prover, its keys and its service, on real circuits.

mod ceremony;
mod keys;
mod service;
mod stock;
mod v1;
mod verifier;

use lockstep_circuits::{Instance, exit::Exit, ticket::Ticket};
use lockstep_primitives::{
    Word,
    job::{CertificateWitness, Task, Witness},
    keys::KeySet,
    testing::{DEPLOYMENT, Party, World},
};
use lockstep_prover::{Keys, devnet_sizes};
use std::sync::LazyLock;

/// The cache that all tests share, and its devnet key set.
static KEYS: LazyLock<Keys> = LazyLock::new(|| Keys::new(Keys::default_dir().unwrap()));
static SET: LazyLock<KeySet> = LazyLock::new(|| KEYS.devnet(&devnet_sizes(), &|line| eprintln!("{line}")).unwrap());

fn owners(seated: u8) -> Vec<Word> {
    (0..16).map(|seat| if seat < seated { Party(seat).key().public().owner() } else { Word::ZERO }).collect()
}

fn ticket() -> Instance {
    Instance::Ticket(Ticket::new(DEPLOYMENT, 2, &owners(16), &Party(6).key(), 1, 3).unwrap())
}

fn exit(leaf: u32) -> Instance {
    Instance::Exit(Box::new(Exit::new(DEPLOYMENT, &World::market().store, leaf)))
}

/// The signatures of so many of four voters.
fn certificate(signers: u8) -> Witness {
    let message = Word::from(9);
    let signatures = (0..signers).map(|seat| Party(seat).key().sign(message)).collect();
    Witness::Certificate(CertificateWitness { owners: owners(4), message, signatures })
}

fn task(witness: Witness) -> Task {
    Task { key_id: SET.id(), witness }
}
