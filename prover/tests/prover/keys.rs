//! The key directory, and proofs under the devnet keys.

use crate::{KEYS, SET, certificate, exit, task, ticket};
use lockstep_circuits::{Instance, WitnessError, chunk::Chunk, ticket::Ticket};
use lockstep_primitives::{
    Word,
    chunk::public_inputs,
    groth16::{Claim, verify},
    job::{ChunkWitness, Witness},
    keys::{Circuit, KeySet, Sizes},
    testing::{DEPLOYMENT, World},
    trial,
};
use lockstep_prover::{Error, Keys, devnet_sizes};
use std::{fs, path::PathBuf};
use tempfile::TempDir;

/// A copy of the devnet key set, with the ticket's proving key alone, and the path of its files.
fn copy() -> (TempDir, Keys, PathBuf) {
    let dir = tempfile::tempdir().unwrap();
    let keys = Keys::new(dir.path());
    let path = keys.path(&SET.id());
    fs::create_dir(&path).unwrap();
    for file in ["layout", "keyset.bin", "ticket.params"] {
        fs::copy(KEYS.path(&SET.id()).join(file), path.join(file)).unwrap();
    }
    (dir, keys, path)
}

#[test]
fn devnet_keys_are_made_once_and_marked() {
    let first = SET.clone();
    let again = KEYS.devnet(&devnet_sizes(), &|line| panic!("nothing is left to do, yet: {line}")).unwrap();
    // The id follows from the shapes that a ceremony's transcript names, so this pins them.
    assert_eq!(hex::encode(first.id()), "e5bae33d6829c2f662018b051365f03c2cd0f60d19d5d1c4fab54b1cb5382535");
    assert_eq!((&again, &KEYS.key_set(&first.id()).unwrap()), (&first, &first));
    assert!(first.is_devnet() && KEYS.path(&first.id()).join("INSECURE").is_file());
}

#[test]
fn devnet_keys_are_recognised_under_other_sizes() {
    let mut bytes = SET.0.to_vec();
    bytes[1] = 3;
    assert!(KeySet::from_bytes(bytes).unwrap().is_devnet());
    assert!(!KeySet(Default::default()).is_devnet());
}

#[test]
fn sizes_outside_the_limits_get_no_keys() {
    assert!(matches!(KEYS.devnet(&Sizes { levels: 200, slots: vec![9] }, &|_| ()), Err(Error::KeySet(_))));
}

#[test]
fn tickets_alone_are_blinded() {
    let twice = |circuit, instance| [(); 2].map(|()| KEYS.prove(&SET.id(), circuit, &instance).unwrap());
    let ([ticket_1, ticket_2], [exit_1, exit_2]) = (twice(Circuit::Ticket, ticket()), twice(Circuit::Exit, exit(0)));
    assert_ne!(ticket_1, ticket_2);
    assert_eq!(exit_1, exit_2);
}

#[test]
fn a_chunk_is_proved_for_the_inputs_that_a_verifier_derives() {
    let chunk = World::default().witness(World::market_bundles()[..1].to_vec());
    let (_, data) = Chunk::new(&chunk, 2).unwrap();
    let proved = KEYS.run(&task(Witness::Chunk { circuit: 0, chunk })).unwrap();
    let inputs = public_inputs(&data.words(), proved.commitment);
    assert!(verify(&SET, &[Claim { circuit: Circuit::Chunk(0), inputs: &inputs, proof: &proved.proof }]));
}

#[test]
fn a_task_fails_before_any_work_without_its_keys_and_succeeds_once_they_are_copied_in() {
    let dir = tempfile::tempdir().unwrap();
    let (keys, chunk) = (Keys::new(dir.path()), trial::chunk_witness(DEPLOYMENT).unwrap());
    let run = |chunk| keys.run(&task(Witness::Chunk { circuit: 0, chunk }));
    let copy = |file| fs::copy(KEYS.path(&SET.id()).join(file), keys.path(&SET.id()).join(file)).unwrap();
    // Building this witness would be an error of another kind.
    let unsigned = || ChunkWitness { deployment: Word::ZERO, ..chunk.clone() };

    assert!(matches!(run(unsigned()), Err(Error::UnknownKeySet(_))));
    fs::create_dir(keys.path(&SET.id())).unwrap();
    for file in ["layout", "keyset.bin", "chunk-0.params"] {
        assert!(matches!(run(unsigned()), Err(Error::File { path, .. }) if path.ends_with(file)));
        copy(file);
    }
    let proved = run(chunk.clone()).unwrap();
    let inputs = public_inputs(&trial::chunk_data(DEPLOYMENT).unwrap().words(), proved.commitment);
    assert!(verify(&SET, &[Claim { circuit: Circuit::Chunk(0), inputs: &inputs, proof: &proved.proof }]));
}

#[test]
fn a_task_that_cannot_be_proved_says_why() {
    let chunk = |circuit| task(Witness::Chunk { circuit, chunk: World::default().witness(World::market_bundles()) });
    assert!(matches!(KEYS.run(&chunk(0)), Err(Error::Witness(WitnessError::TooManySlots { .. }))));
    assert!(matches!(KEYS.run(&chunk(2)), Err(Error::NoCircuit(Circuit::Chunk(2)))));
    assert!(matches!(KEYS.run(&task(certificate(2))), Err(Error::Witness(WitnessError::NoQuorum { .. }))));
    assert!(matches!(KEYS.key_set(&[7; 32]), Err(Error::UnknownKeySet(_))));
}

#[test]
fn a_false_or_misshapen_witness_is_refused() {
    let Instance::Ticket(honest) = ticket() else { unreachable!() };
    let prove = |instance| KEYS.prove(&SET.id(), Circuit::Ticket, &instance);
    assert!(matches!(prove(Instance::Ticket(Ticket { secret: Word::from(5), ..honest })), Err(Error::Unsatisfied(_))));
    assert!(matches!(prove(Instance::Ticket(Ticket::blank(3))), Err(Error::WitnessShape)));
    assert!(matches!(prove(exit(0)), Err(Error::WitnessShape)));
}

#[test]
fn a_proving_key_with_another_verifying_key_is_refused() {
    let (_dir, keys, path) = copy();
    fs::copy(KEYS.path(&SET.id()).join("exit.params"), path.join("ticket.params")).unwrap();
    assert!(matches!(keys.prove(&SET.id(), Circuit::Ticket, &ticket()), Err(Error::ForeignKey(_))));
}

#[test]
fn a_key_set_under_the_wrong_name_or_in_another_layout_is_refused() {
    let (_dir, keys, path) = copy();
    let other = keys.path(&[7; 32]);
    fs::rename(path, &other).unwrap();
    assert!(matches!(keys.key_set(&[7; 32]), Err(Error::ForeignKey(_))));
    fs::write(other.join("layout"), "lockstep-keys 2\n").unwrap();
    assert!(matches!(keys.key_set(&[7; 32]), Err(Error::Layout(_))));
}

#[test]
fn a_damaged_proving_key_gives_no_proof_until_it_is_mended() {
    let (_dir, keys, path) = copy();
    let path = path.join("ticket.params");
    let good = fs::read(&path).unwrap();
    let prove_with = |bytes: &[u8]| {
        fs::write(&path, bytes).unwrap();
        keys.prove(&SET.id(), Circuit::Ticket, &ticket())
    };
    assert!(matches!(prove_with(&good[..good.len() - 1]), Err(Error::File { .. })));

    // After the verifying key and a length comes the first point of H. Overwrite it with the second.
    let (mut swapped, first) = (good.clone(), 3 * 96 + 3 * 192 + 4 + 6 * 96 + 4);
    swapped.copy_within(first + 96..first + 192, first);
    assert!(matches!(prove_with(&swapped), Err(Error::InvalidProof)));
    assert!(prove_with(&good).is_ok());
}
