#!/usr/bin/env bash
# Fuzzes the decoders, and fails at the first input that breaks a check. Needs stable Rust and a C++ compiler.
# Usage: fuzz/run.sh [SECONDS_FOR_EACH [TARGET...]]
set -euo pipefail
cd "$(dirname "$0")"

seconds=${1:-60}
targets=("${@:2}")
if ((${#targets[@]} == 0)); then
    targets=(word step invocation change payout chunk_data manifest key_set proof bundle task)
fi

out=${CARGO_TARGET_DIR:-$PWD/target}
host=$(rustc -vV | sed -n 's/^host: //p')
coverage=-Cllvm-args=-sanitizer-coverage
# Naming the target keeps the counters out of build scripts, which do not link libFuzzer.
RUSTFLAGS="--cfg fuzzing -Cpasses=sancov-module $coverage-level=3 $coverage-inline-8bit-counters $coverage-pc-table" \
    cargo build --locked --release --target "$host" --target-dir "$out"

for target in "${targets[@]}"; do
    corpus=$out/corpus/$target
    mkdir -p "$corpus"
    if ! LOCKSTEP_FUZZ_TARGET=$target LOCKSTEP_FUZZ_CORPUS=$corpus "$out/$host/release/decoders" "$corpus" \
        -max_total_time="$seconds" -max_len=12000 -timeout=60 -artifact_prefix="$corpus-" 2>"$corpus.log"; then
        tail -n 40 "$corpus.log" >&2
        exit 1
    fi
    echo "$target: $(tail -n 1 "$corpus.log")"
done
