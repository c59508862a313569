//! Each circuit against honest and dishonest provers.

mod certificate;
mod chunk;
mod exit;
mod partial;
mod regions;
mod shapes;
mod ticket;
mod trial;
mod v1;

use lockstep_circuits::{Instance, checker::Checker};
use lockstep_primitives::Word;

/// The first constraint that an instance breaks.
fn broken(instance: Instance) -> Option<String> {
    Checker::new(&instance).broken()
}

/// Asserts that an instance holds, and that no witness of it can change alone.
#[track_caller]
fn assert_tight(instance: Instance) {
    let checker = Checker::new(&instance);
    assert_eq!(checker.broken(), None);
    assert_eq!(checker.unconstrained(), [""; 0]);
}

fn plus_one(word: Word) -> Word {
    Word(word.0 + Word::from(1).0)
}
