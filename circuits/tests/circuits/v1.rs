//! The chunk circuit of format 1, which networks use until their keys change.

use lockstep_circuits::{Instance, checker::Checker, chunk::Chunk};
use lockstep_primitives::testing::*;

#[test]
fn it_is_exactly_the_circuit_that_version_1_keys_were_made_for() {
    let checker = Checker::new(&Instance::Chunk(Chunk::blank(2).in_format(1).unwrap()));
    let shape = u64::from_be_bytes(*checker.shape().first_chunk().unwrap());
    assert_eq!((checker.constraints(), shape), (56_556, 3527454223915945945));
}

#[test]
fn it_proves_the_old_forms_with_the_same_inputs() {
    let mut bundles = World::market_bundles();
    bundles.push(signed(vec![World::market().take(Party::ALICE, A, 1), Party::BOB.pay(A)], &[Party::ALICE]));
    let (chunk, _) = Chunk::new(&World::default().witness(bundles), 5).unwrap();
    crate::assert_tight(Instance::Chunk(chunk.in_format(1).unwrap()));
}
