#!/usr/bin/env bash
# Measures the pallets' weights in Wasm, and rewrites each weights.rs. `make weights` builds first.
#
#   STEPS, REPEAT  the values tried of each component, and the runs of each
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/frame-bench.sh

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

all=(--all --steps "${STEPS:-3}" --repeat "${REPEAT:-3}" --output-analysis median-slopes
  --template scripts/weights.hbs --output "$work")
frame_bench lockstep-runtime --genesis-builder runtime "${all[@]}"
frame_bench lockstep-native-runtime --genesis-builder none "${all[@]}"
rustfmt --edition 2024 --config-path rustfmt.toml "$work"/*.rs
for file in "$work"/pallet_*.rs; do
  pallet=$(basename "$file" .rs | cut -d _ -f 2- | tr _ -)
  cp "$file" "pallets/$pallet/src/weights.rs"
done
