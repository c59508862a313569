# shellcheck shell=bash
# What weights.sh and bench.sh share: building a runtime with its FRAME benchmarks, and running them in Wasm.
#
#   WASM_BUILD_TOOLCHAIN  the rustup toolchain with the wasm32v1-none target, if not the default

target_dir=${CARGO_TARGET_DIR:-target}

# Takes a runtime package, and then the bencher's flags.
frame_bench() {
  local bencher=$target_dir/debug/lockstep-bencher out=$target_dir/wasm-bench
  [[ -x $bencher ]] || { echo "$bencher is missing: run make build" >&2; return 1; }
  # Only the Wasm gets the feature: natively, it would recompile the SDK. The flags are substrate-wasm-builder's.
  CARGO_TARGET_DIR=$out CARGO_PROFILE_RELEASE_PANIC=abort CARGO_PROFILE_RELEASE_LTO=thin \
    RUSTFLAGS='-C link-arg=--export-table -C link-arg=--export=__heap_base -C link-arg=--import-memory --cfg substrate_runtime' \
    cargo ${WASM_BUILD_TOOLCHAIN:+"+$WASM_BUILD_TOOLCHAIN"} rustc -p "$1" --locked --release \
    --no-default-features --features runtime-benchmarks --target wasm32v1-none --crate-type cdylib
  # Proof sizes are for maps as large as the state tree.
  "$bencher" --runtime "$out/wasm32v1-none/release/${1//-/_}.wasm" --map-size $((1 << 24)) --min-duration 0 \
    --runtime-log off "${@:2}" >/dev/null
}
