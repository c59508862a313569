#!/usr/bin/env bash
# Measures the pallets' weights in Wasm, rewrites each weights.rs, and prints the rate of signed transfers.
# `scripts/weights.sh weights` or `scripts/weights.sh rate` does one of the two. Run `make build` first.
#
#   WASM_BUILD_TOOLCHAIN  the rustup toolchain with the wasm32v1-none target, if not the default
#   WASM_BENCH_DIR        where to build the runtime with its benchmarks
#   STEPS, REPEAT         the values tried of each component, and the runs of each
set -euo pipefail
cd "$(dirname "$0")/.."

part=${1:-all}
if [[ ! $part =~ ^(all|weights|rate)$ ]]; then
  echo "usage: $0 [weights|rate]" >&2
  exit 2
fi
target_dir=${CARGO_TARGET_DIR:-target}
bench_dir=${WASM_BENCH_DIR:-$target_dir/wasm-bench}
bencher=$target_dir/debug/lockstep-bencher
if [[ ! -x $bencher ]]; then
  echo "$bencher is missing: run make build" >&2
  exit 1
fi
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# Only the Wasm gets the feature: natively, it would recompile the SDK. The flags are substrate-wasm-builder's.
build() {
  CARGO_TARGET_DIR=$bench_dir CARGO_PROFILE_RELEASE_PANIC=abort CARGO_PROFILE_RELEASE_LTO=thin \
    RUSTFLAGS='-C link-arg=--export-table -C link-arg=--export=__heap_base -C link-arg=--import-memory --cfg substrate_runtime' \
    cargo ${WASM_BUILD_TOOLCHAIN:+"+$WASM_BUILD_TOOLCHAIN"} rustc -p "$1" --locked --release \
    --no-default-features --features runtime-benchmarks --target wasm32v1-none --crate-type cdylib
}
build lockstep-runtime

# Proof sizes are for maps as large as the state tree.
bench() {
  "$bencher" --runtime "$bench_dir/wasm32v1-none/release/${bench_runtime:-lockstep_runtime}.wasm" --genesis-builder "${bench_genesis:-runtime}" \
    --map-size $((1 << 24)) --min-duration 0 --runtime-log off "$@" >/dev/null
}

if [[ $part != rate ]]; then
  all=(--all --steps "${STEPS:-3}" --repeat "${REPEAT:-3}" --output-analysis median-slopes
    --template scripts/weights.hbs --output "$work")
  bench "${all[@]}"
  build lockstep-native-runtime
  bench_runtime=lockstep_native_runtime bench_genesis=none bench "${all[@]}"
  rustfmt --edition 2024 --config-path rustfmt.toml "$work"/*.rs
  for file in "$work"/pallet_*.rs; do
    pallet=$(basename "$file" .rs | cut -d _ -f 2- | tr _ -)
    cp "$file" "pallets/$pallet/src/weights.rs"
  done
fi

if [[ $part != weights ]]; then
  echo '{{#each benchmarks}}{{base_weight}}{{/each}}' >"$work/time.hbs"
  bench --pallet pallet_state_simulation --extrinsic transfers --extra --repeat 1 --no-verify \
    --template "$work/time.hbs" --output "$work/picoseconds"
  transfers=200
  echo "$((transfers * 10 ** 12 / $(<"$work/picoseconds"))) signed transfers per CPU second, in Wasm, with 10,000 leaves in use"
fi
