//! Every decoder against seeded mutations of valid inputs. `fuzz/` searches further, guided by coverage.

mod checks;
mod targets;

use rand::{RngExt, SeedableRng, rngs::ChaCha8Rng, seq::IndexedRandom};
use targets::Target;

fn mutate(bytes: &mut Vec<u8>, donor: &[u8], rng: &mut impl RngExt) {
    let at = rng.random_range(0..bytes.len().max(1));
    let end = bytes.len().min(at + rng.random_range(1..=32));
    match rng.random_range(0..8) {
        0 => bytes.truncate(at),
        1 => bytes.insert(at, rng.random()),
        2 => bytes[at..end].fill(if rng.random() { 0 } else { 0xff }),
        3 => bytes[at..end].iter_mut().zip(donor.iter().skip(at)).for_each(|(byte, other)| *byte = *other),
        _ => bytes.iter_mut().skip(at).take(1).for_each(|byte| *byte ^= 1 << rng.random_range(0..8)),
    }
}

fn survives(name: &str, mutants: usize) {
    let Target { check, seeds } = targets::target(name).unwrap();
    assert!(seeds.iter().all(|seed| check(seed).is_some()), "a valid input was refused");
    let (mut rng, mut refused) = (ChaCha8Rng::seed_from_u64(3), 0);
    for _ in 0..mutants {
        let mut bytes = seeds.choose(&mut rng).unwrap().clone();
        for _ in 0..rng.random_range(1..=2) {
            mutate(&mut bytes, seeds.choose(&mut rng).unwrap(), &mut rng);
        }
        let verdict = std::panic::catch_unwind(|| check(&bytes));
        refused += usize::from(verdict.unwrap_or_else(|_| panic!("the input was {bytes:02x?}")).is_none());
    }
    assert!(refused > 0, "no mutant was refused");
}

#[test]
fn words_and_heads_have_one_encoding() {
    survives("word", 5_000);
}

#[test]
fn steps_and_payloads_have_one_encoding() {
    survives("step", 5_000);
}

#[test]
fn an_invocation_stands_for_just_its_terms() {
    survives("invocation", 2_000);
}

#[test]
fn changes_have_one_encoding() {
    survives("change", 5_000);
}

#[test]
fn payouts_have_one_encoding() {
    survives("payout", 5_000);
}

#[test]
fn a_manifest_has_one_encoding() {
    survives("manifest", 2_000);
}

#[test]
fn chunk_data_has_one_encoding_and_replays_only_to_its_root() {
    survives("chunk_data", 500);
}

#[test]
fn a_key_set_is_safe_to_read_before_it_is_checked() {
    survives("key_set", 100);
}

#[test]
fn a_changed_proof_is_refused() {
    survives("proof", 300);
}

#[test]
fn a_bundle_fails_or_conserves_every_asset() {
    survives("bundle", 300);
}

#[test]
fn no_task_makes_the_witness_builder_panic() {
    survives("task", 60);
}
