#!/usr/bin/env bash
# Runs the benchmarks, and writes bench.json. `make bench` builds first, and sets CARGO and CACHE.
# Usage: bench.sh [PART...]. Some parts alone replace just their own keys.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/frame-bench.sh

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

prover() {
  CARGO_TARGET_DIR=$CACHE/bench bench/run.sh
}

gas() {
  # This fails unless the snapshot is what the tests measure now.
  (cd contracts && FORGE_SNAPSHOT_CHECK=true forge test --force --match-contract GasTest >&2)
  jq 'map_values(tonumber) | {
    finalize_gas_fixed: .["fixed cost, a batch of one chunk"],
    finalize_gas_per_further_batch: ([.["further settled batch", "further recorded batch"]] | max),
    finalize_gas_per_chunk: .["dearest further chunk"],
    finalize_gas_per_transfer: .["each further transfer, mean of 64"],
    finalize_gas_per_payout: .["first ERC-20 payout to a new holder"],
    cross_chain_transfer_gas_alone: .["whole ERC-20 transfer, alone"],
    cross_chain_transfer_gas_in_full_batch: .["whole ERC-20 transfer, share of the fullest batch"],
    cross_chain_transfers_in_full_batch: .["transfers in the fullest batch"]
  }' contracts/snapshots/GasTest.json
}

runtime() {
  frame_bench lockstep-runtime --genesis-builder runtime --pallet pallet_state_simulation --extrinsic transfers,witness \
    --extra --steps 2 --repeat 1 --no-verify --json-file "$work/frame.json"
  jq 'def runs(name): .[] | select(.benchmark == name) | .time_results[] | { size: .components[0][1], seconds: (.extrinsic_time / 1e9) };
    [runs("transfers") | { leaves: .size, transfers_per_second: (128 / .seconds | floor) }] as $state
    | { runtime_transfers_per_second: $state[0].transfers_per_second, $state,
        backlog: [runs("witness") | { bundles: .size, witness_seconds: ((.seconds * 100 | round) / 100) }] }' "$work/frame.json"
}

recording() {
  $CARGO bench --workspace --locked --profile dev --bench recording
}

live() {
  $CARGO bench --workspace --locked --profile dev --bench live
}

history() {
  $CARGO bench --workspace --locked --profile dev --bench history
}

devnet() {
  $CARGO bench --workspace --locked --profile dev --bench devnet -- "$1"
}

parts=("$@")
if ((${#parts[@]} == 0)); then
  parts=(prover gas recording runtime live history untouched load voters)
  rm -f bench.json
fi
[[ -f bench.json ]] || echo '{}' >bench.json
for part in "${parts[@]}"; do
  case $part in
    prover | gas | recording | runtime | live | history) "$part" ;;
    untouched | load | voters) devnet "$part" ;;
    *) echo "bench: the parts are prover, gas, recording, runtime, live, history, untouched, load and voters" >&2 && exit 2 ;;
  esac >"$work/part.json"
  # After each part, so that a failure loses no other.
  jq --slurp --sort-keys add bench.json "$work/part.json" >"$work/all.json"
  mv "$work/all.json" bench.json
done
jq 'with_entries(select(.value | type == "number"))' bench.json
