#!/usr/bin/env bash
# Packs what is already built into dist/, or tries that archive away from the checkout. `make dist` builds first.
#
#   PROFILE                          dev (the default) or release: which build to pack
#   LOCKSTEP_BIN, LOCKSTEP_NODE      programs to pack instead of that build's
#   LOCKSTEP_RUNTIME                 likewise the aggregator's runtime
#   LOCKSTEP_APP                     likewise the web app's folder
set -euo pipefail
cd "$(dirname "$0")/.."

fail() {
  echo "dist: $1" >&2
  exit 1
}

version=$(sed -n 's/^version = "\(.*\)"$/\1/p' Cargo.toml)
name=lockstep-$version-$(uname -m)-linux
case ${PROFILE:-dev} in
  dev) built=${CARGO_TARGET_DIR:-target}/debug name+=-dev ;;
  release) built=${CARGO_TARGET_DIR:-target}/release ;;
  *) fail "PROFILE is dev or release, not $PROFILE" ;;
esac
archive=$PWD/dist/$name.tar.gz
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
root=$scratch/$name

# Prints the path of a runtime package's Wasm. Only a release build makes a compressed one.
wasm_of() {
  local stem=$built/wbuild/$1/${1//-/_}
  if [[ -f $stem.compact.compressed.wasm ]]; then echo "$stem.compact.compressed.wasm"; else echo "$stem.wasm"; fi
}

need() {
  [[ -f $1 ]] || fail "$1 is missing: run \`make dist\`"
}

# Writes a chain spec from a preset, given the chain's type and its relay chain.
spec() {
  "$root/bin/lockstep-node" chain-spec-builder --chain-spec-path "$root/specs/$1.json" create \
    --chain-name "Lockstep $1" --chain-id "lockstep_$1" -t "$2" --relay-chain "$3" \
    --properties tokenSymbol=LOCK,tokenDecimals=12,ss58Format=42 \
    --runtime "$root/bin/lockstep-runtime.wasm" named-preset "$1"
}

# Lists the crates that are linked in, and copies the licence files that they come with.
licences() {
  local crate version source
  cp LICENSE "$root/licences/Apache-2.0.txt"
  cp ops/NOTICE "$root/licences/"
  cp "${GPL_TEXT:-/usr/share/common-licenses/GPL-3}" "$root/licences/GPL-3.0.txt" || fail "set GPL_TEXT to a copy of the GPL 3.0"
  for package in lockstep-cli lockstep-node lockstep-runtime; do
    cargo tree --locked -p $package -e normal,no-proc-macro --prefix none -f '{p}: {l}' |
      sed -E 's/ \((\*|\/[^)]*)\)//g' | sort -u >"$root/licences/$package.txt"
  done
  sort -u "$root"/licences/lockstep-*.txt | while read -r crate version _; do
    version=${version#v}
    for source in "${CARGO_HOME:-$HOME/.cargo}"/registry/src/*/"$crate-${version%:}"/{LICEN[CS]E,COPYING,NOTICE}*; do
      if [[ -f $source ]]; then printf '\n===== %s %s %s\n\n%s\n' "$crate" "$version" "${source##*/}" "$(<"$source")"; fi
    done
  done >"$root/licences/crate-texts.txt"
}

pack() {
  local cli=${LOCKSTEP_BIN:-$built/lockstep} node=${LOCKSTEP_NODE:-$built/lockstep-node}
  local runtime=${LOCKSTEP_RUNTIME:-$(wasm_of lockstep-runtime)} app=${LOCKSTEP_APP:-app/dist} native
  native=$(wasm_of lockstep-native-runtime)
  for file in "$cli" "$node" "$runtime" "$app/index.html"; do need "$file"; done
  mkdir -p dist "$root"/{bin,specs,licences}
  strip -o "$root/bin/lockstep" "$cli"
  strip -o "$root/bin/lockstep-node" "$node"
  # A devnet looks for the runtimes and the web app beside the programs.
  install -D -m 644 -t "$root/bin/lockstep-app" "$app"/*
  install -m 644 "$runtime" "$root/bin/lockstep-runtime.wasm"
  if [[ -f $native ]]; then
    install -m 644 "$native" "$root/bin/lockstep-native-runtime.wasm"
  else
    echo "dist: $native is not built, so this archive's devnets have no Substrate native chain" >&2
  fi
  spec development development dev
  spec local_testnet local rococo-local
  spec live live polkadot
  cp -r docs ops/systemd ops/alerts.yml "$root/"
  licences
  tar -C "$scratch" --sort=name --owner=0 --group=0 --numeric-owner -czf "$scratch/archive" "$name"
  mv "$scratch/archive" "$archive"
  (cd dist && sha256sum "$name.tar.gz" >"$name.tar.gz.sha256")
  echo "dist: wrote $archive"
}

# Runs the demo from the archive, with nothing of the checkout's but a copy of anvil, and the cache of circuit keys.
try() {
  local anvil
  need "$archive"
  anvil=$(command -v anvil) || fail "anvil is not on the path"
  (cd dist && sha256sum --quiet --check "$name.tar.gz.sha256")
  tar -C "$scratch" -xzf "$archive"
  install -D "$(readlink -f "$anvil")" "$scratch/tools/anvil"
  cd "$scratch"
  env -i HOME="$HOME" ${LOCKSTEP_KEYS:+LOCKSTEP_KEYS="$LOCKSTEP_KEYS"} PATH="$scratch/tools:/usr/bin:/bin" "$root/bin/lockstep" demo
}

case ${1:-pack} in
  pack) pack ;;
  test) try ;;
  *) fail "usage: $0 [pack|test]" ;;
esac
