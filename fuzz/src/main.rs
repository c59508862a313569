//! Runs libFuzzer on the decoder that `LOCKSTEP_FUZZ_TARGET` names. Start it with `run.sh`.

#![no_main]

#[path = "../../circuits/tests/decoders/checks.rs"]
mod checks;
#[path = "../../circuits/tests/decoders/targets.rs"]
mod targets;

use std::{env, fs, path::Path, sync::LazyLock};
use targets::Target;

static TARGET: LazyLock<Target> = LazyLock::new(|| {
    let name = env::var("LOCKSTEP_FUZZ_TARGET").unwrap_or_default();
    targets::target(&name).unwrap_or_else(|| {
        eprintln!("there is no target {name:?}: fuzz/run.sh lists them");
        std::process::exit(2)
    })
});

/// Writes the valid inputs into the corpus, before libFuzzer reads it.
fn seed_corpus() {
    let Some(corpus) = env::var_os("LOCKSTEP_FUZZ_CORPUS") else { return };
    for (number, seed) in TARGET.seeds.iter().enumerate() {
        fs::write(Path::new(&corpus).join(format!("seed-{number}")), seed).expect("the corpus is writable");
    }
}

libfuzzer_sys::fuzz_target!(init: seed_corpus(), |bytes: &[u8]| {
    (TARGET.check)(bytes);
});
