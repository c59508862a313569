#!/bin/sh
# Prints the path of a small powers-of-tau file, for tests only. snarkjs makes it once, beside the cached keys.
# Run `npm ci` in this directory first.
set -eu
cache="${LOCKSTEP_KEYS:-$HOME/.cache/lockstep/keys}"
file="$cache/insecure-test-12.ptau"
if [ ! -f "$file" ]; then
    snarkjs="$(dirname "$0")/node_modules/.bin/snarkjs"
    [ -x "$snarkjs" ] || { echo "snarkjs is missing: run 'npm ci' in $(dirname "$0")" >&2; exit 1; }
    mkdir -p "$cache"
    work="$(mktemp -d "$cache/.ptau.XXXXXX")"
    trap 'rm -rf "$work"' EXIT
    "$snarkjs" powersoftau new bls12-381 12 "$work/0.ptau" >&2
    "$snarkjs" powersoftau contribute "$work/0.ptau" "$work/1.ptau" --name=test --entropy=test >&2
    mv "$work/1.ptau" "$file"
fi
echo "$file"
