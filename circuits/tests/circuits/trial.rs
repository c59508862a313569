//! The statements with which announced keys are tried.

use crate::broken;
use lockstep_circuits::{Instance, WitnessError, certificate::Certificate, chunk::Chunk, trial_exit};
use lockstep_primitives::{
    Word, bundle::Bundle, chunk::public_inputs, job::ChunkWitness, testing::*, trial, voters::MAX_LEVELS,
};

fn seed() -> Word {
    trial::seed(DEPLOYMENT, 1)
}

#[track_caller]
fn assert_proves(instance: Instance, inputs: &[Word]) {
    assert_eq!(instance.inputs(), inputs);
    assert_eq!(broken(instance), None);
}

#[test]
fn the_chunk_is_proved_in_a_circuit_of_any_size() {
    for slots in [1, 2] {
        let (chunk, _) = Chunk::new(&trial::chunk_witness(seed()).unwrap(), slots).unwrap();
        let inputs = public_inputs(&trial::chunk_data(seed()).unwrap().words(), chunk.inputs[0]);
        assert_proves(Instance::Chunk(chunk), &inputs);
    }
}

#[test]
fn keys_of_format_1_cannot_pass() {
    let witness = trial::chunk_witness(seed()).unwrap();
    let refusal = Chunk::in_format(1, &witness, 1, None).err();
    assert_eq!(refusal, Some(WitnessError::Format { needed: 2, available: 1 }));

    // The trial's key is public, so a prover can sign the same steps in format 1.
    let Bundle { expiry, steps } = witness.bundles[0].bundle.clone();
    let old = Bundle::new(expiry, steps.into_iter().map(|step| step.in_format_1()).collect()).unwrap();
    let bundles = vec![old.sign(seed(), &[&Party::ALICE.key()])];
    let mut chunk = Chunk::in_format(1, &ChunkWitness { bundles, ..witness }, 1, None).unwrap().0;
    chunk.bind(&trial::chunk_data(seed()).unwrap());
    assert_eq!(broken(Instance::Chunk(chunk)).as_deref(), Some("the data has that value at z"));
}

#[test]
fn the_certificate_is_proved_for_a_voter_tree_of_any_size() {
    for levels in 1..=MAX_LEVELS {
        let certificate = Certificate::new(&trial::certificate_witness(seed(), levels), levels).unwrap();
        assert_proves(Instance::Certificate(certificate), &trial::certificate_inputs(seed(), levels));
    }
}

#[test]
fn the_exit_is_proved() {
    assert_proves(trial_exit(seed()).unwrap(), &trial::exit_inputs(seed()));
}

#[test]
fn each_statement_names_its_seed() {
    assert_eq!(trial::chunk_data(seed()).unwrap().deployment, seed());
    assert_eq!((trial::certificate_inputs(seed(), 1)[1], trial::exit_inputs(seed())[0]), (seed(), seed()));
}
