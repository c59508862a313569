#!/bin/sh
# Prints the path of the powers of tau that `ticket.transcript` starts from. They come from a fixed beacon, so snarkjs
# makes the same file everywhere, and it need not be in git. Their secrets are public.
set -eu
cache="${LOCKSTEP_KEYS:-$HOME/.cache/lockstep/keys}"
file="$cache/insecure-beacon-12.ptau"
if [ ! -f "$file" ]; then
    snarkjs="$(dirname "$0")/../../prover/node_modules/.bin/snarkjs"
    [ -x "$snarkjs" ] || { echo "snarkjs is missing: run 'make setup'" >&2; exit 1; }
    mkdir -p "$cache"
    work="$(mktemp -d "$cache/.ptau.XXXXXX")"
    trap 'rm -rf "$work"' EXIT
    "$snarkjs" powersoftau new bls12-381 12 "$work/0.ptau" >&2
    "$snarkjs" powersoftau beacon "$work/0.ptau" "$work/1.ptau" 01 10 >&2
    mv "$work/1.ptau" "$file"
fi
echo "$file"
