#!/usr/bin/env bash
# Writes the ABIs and creation code that the Rust crates embed. With --check, fails if they are stale.
set -euo pipefail
cd "$(dirname "$0")"

if [[ $# -gt 1 || ${1:---check} != --check ]]; then
  echo "usage: $0 [--check]" >&2
  exit 2
fi

forge=node_modules/.bin/forge
fresh=$(mktemp -d)
trap 'rm -rf "$fresh"' EXIT

"$forge" build --skip 'test/**'
for name in Proxy DevToken DevPermitToken TipJar; do
  "$forge" inspect "$name" abi --json >"$fresh/$name.abi.json"
  code=$("$forge" inspect "$name" bytecode)
  printf '%s' "${code#0x}" >"$fresh/$name.bin"
done

"$forge" inspect Desk abi --json >"$fresh/Desk"
"$forge" inspect IProxy abi --json >"$fresh/IProxy"
./merge-abi.cjs "$fresh"/{Proxy.abi.json,Desk,IProxy} >"$fresh/merged"
mv "$fresh/merged" "$fresh/Proxy.abi.json"
rm "$fresh"/{Desk,IProxy}

if [[ $# -eq 0 ]]; then
  mkdir -p artifacts
  cp "$fresh"/* artifacts/
elif ! diff -rq "$fresh" artifacts; then
  echo "contracts/artifacts is stale: run contracts/export.sh" >&2
  exit 1
fi
