//! The circuits of format 1, which networks use until their keys change.

use lockstep_circuits::{Instance, WitnessError, checker::Checker, chunk::Chunk};
use lockstep_primitives::testing::*;

#[test]
fn they_are_exactly_the_circuits_that_version_1_keys_were_made_for() {
    let measured = [Instance::Chunk(Chunk::blank(2)), Instance::Exit(Box::default())].map(|instance| {
        let checker = Checker::new(&instance.in_format(1));
        (checker.constraints(), u64::from_be_bytes(*checker.shape().first_chunk().unwrap()))
    });
    assert_eq!(measured, [(56_556, 3527454223915945945), (4_404, 3876740186335827619)]);
}

#[test]
fn a_chunk_has_the_old_forms_and_no_marks() {
    let mut bundles = World::market_bundles();
    bundles.push(signed(vec![World::market().take(Party::ALICE, A, 1), Party::BOB.pay(A)], &[Party::ALICE]));
    let witness = World::default().witness(bundles);
    let (chunk, data) = Chunk::in_format(1, &witness, 5, None).unwrap();
    assert_eq!(data.marks, []);
    crate::assert_tight(Instance::Chunk(chunk));
    let refusal = Chunk::in_format(1, &witness, 5, Some(DEPLOYMENT)).err();
    assert_eq!(refusal, Some(WitnessError::Format { needed: 2, available: 1 }));
}
