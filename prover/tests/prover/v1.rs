//! Proofs under the keys of version 1, which an upgraded network keeps until they are changed.

use crate::{KEYS, SET, certificate, exit, ticket};
use lockstep_circuits::{WitnessError, chunk::Chunk};
use lockstep_primitives::{
    chunk::public_inputs,
    groth16::{Claim, verify},
    job::{Task, Witness},
    keys::{Circuit, KeySet},
    testing::{DEPLOYMENT, World},
    trial,
};
use lockstep_prover::Error;
use std::sync::LazyLock;

static RELEASED: LazyLock<KeySet> = LazyLock::new(|| {
    let sizes = lockstep_primitives::keys::Sizes { levels: 2, slots: vec![2, 9] };
    KEYS.devnet_in_format(1, &sizes, &|line| eprintln!("{line}")).unwrap()
});

fn task(witness: Witness) -> Task {
    Task { key_id: RELEASED.id(), witness }
}

#[test]
fn format_1_gives_the_released_devnet_keys_beside_the_new_ones() {
    assert_eq!(hex::encode(RELEASED.id()), "5b3522573c899430e5b2f16b5d53ccda38b6cf4f12c25749656acd3ef7eac587");
    assert_ne!(RELEASED.id(), SET.id());
}

#[test]
fn every_circuit_is_proved_under_them() {
    let chunk = World::default().witness(World::market_bundles()[..1].to_vec());
    let (_, data) = Chunk::in_format(1, &chunk, 2, None).unwrap();
    let proved = KEYS.run(&task(Witness::Chunk { circuit: 0, chunk })).unwrap();
    let inputs = public_inputs(&data.words(), proved.commitment);
    assert!(verify(&RELEASED, &[Claim { circuit: Circuit::Chunk(0), inputs: &inputs, proof: &proved.proof }]));

    KEYS.run(&task(certificate(3))).unwrap();
    KEYS.prove(&RELEASED.id(), Circuit::Ticket, &ticket()).unwrap();
    KEYS.prove(&RELEASED.id(), Circuit::Exit, &exit(0)).unwrap();
}

#[test]
fn a_step_of_format_2_is_refused_under_them() {
    let refusal = KEYS.run(&task(Witness::Chunk { circuit: 0, chunk: trial::chunk_witness(DEPLOYMENT).unwrap() }));
    assert!(matches!(refusal, Err(Error::Witness(WitnessError::Format { needed: 2, available: 1 }))));
}
