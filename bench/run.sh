#!/bin/sh
# Builds and runs the benchmark, which prints JSON. `run.sh help` lists its parts.
set -eu
cd "$(dirname "$0")"
# arkworks uses its assembly only if the compiler is told of these instructions.
if grep -qsw adx /proc/cpuinfo && grep -qsw bmi2 /proc/cpuinfo; then
    export RUSTFLAGS="${RUSTFLAGS:-} -C target-feature=+bmi2,+adx"
fi
exec cargo run --release --locked -- "$@"
