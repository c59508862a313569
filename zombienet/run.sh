#!/usr/bin/env bash
# Finds or builds a relay chain and zombienet, and runs the zombienet test cut off from every network.
# `make zombienet` calls this, with CARGO and CACHE set.
set -euo pipefail
cd "$(dirname "$0")/.."

if ! command -v zombie-cli >/dev/null; then
  # It compiles each runtime to build its genesis, which takes minutes unless these two are optimised.
  CARGO_TARGET_DIR=$CACHE/zombie-target cargo install zombie-cli@0.7.1 --locked --debug --root "$CACHE/tools" \
    --config profile.dev.debug=false --config profile.dev.package.cranelift-codegen.opt-level=3 \
    --config profile.dev.package.regalloc2.opt-level=3
fi
if ! command -v polkadot >/dev/null; then
  echo "zombienet: there is no polkadot on the path, so one is built; allow a quarter of an hour"
  $CARGO build --workspace --locked --features lockstep-relay-chain/build \
    --bin polkadot --bin polkadot-execute-worker --bin polkadot-prepare-worker
fi
test=$($CARGO test --workspace --locked --test zombienet --no-run 2>&1 | tee /dev/stderr | sed -n 's/.*Executable.*(\(.*\))$/\1/p')

# The test is the namespace's first process, so when it ends, for any reason, every node ends with it.
as_root=()
[[ $EUID == 0 ]] || as_root=(--map-root-user)
# shellcheck disable=SC2016 # $0 is for the inner shell.
exec unshare "${as_root[@]}" --net --pid --fork --mount-proc --kill-child sh -c 'ip link set lo up && exec "$0"' "$test"
