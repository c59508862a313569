#!/usr/bin/env bash
# For machines where rustup cannot download wasm32v1-none: builds that target's libraries with Debian's rustc-web,
# and links the result as the rustup toolchain `debian-wasm`. The Makefile uses it when it exists.
set -euo pipefail

target=wasm32v1-none
host=$(rustc --print host-tuple)
sysroot=${XDG_CACHE_HOME:-$HOME/.cache}/debian-wasm
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# Cargo builds the standard library only on behalf of a crate, so give it an empty one. The runtime is linked
# with LTO, which needs the libraries' bitcode.
mkdir "$work/src"
printf '[package]\nname = "empty"\nedition = "2021"\n' >"$work/Cargo.toml"
printf '#![no_std]\nextern crate alloc;\n' >"$work/src/lib.rs"
env -C "$work" -u CARGO_BUILD_BUILD_DIR CARGO_TARGET_DIR="$work/target" RUSTC=/usr/bin/rustc RUSTC_BOOTSTRAP=1 \
  RUSTFLAGS='-Cembed-bitcode=yes -Zforce-unstable-if-unmarked' \
  /usr/bin/cargo build --release --target $target -Zbuild-std=core,alloc

# Writes an executable script at $1 that runs the command $2 with its own arguments added.
wrap() {
  mkdir -p "$(dirname "$1")"
  printf '#!/bin/sh\nexec %s "$@"\n' "$2" >"$1"
  chmod +x "$1"
}

rm -rf "$sysroot"
mkdir -p "$sysroot/lib/rustlib/$target/lib"
cp "$work/target/$target/release/deps/"lib{core,alloc,compiler_builtins}-*.{rlib,rmeta} "$sysroot/lib/rustlib/$target/lib"
wrap "$sysroot/bin/rustc" "/usr/bin/rustc --sysroot '$sysroot'"
# Debian has no rust-lld, so borrow the default toolchain's.
wrap "$sysroot/lib/rustlib/$host/bin/rust-lld" "'$(rustc --print sysroot)/lib/rustlib/$host/bin/rust-lld'"
ln -s /usr/bin/cargo "$sysroot/bin/cargo"
ln -s "/usr/lib/rustlib/$host/lib" "$sysroot/lib/rustlib/$host/lib"
rustup toolchain link debian-wasm "$sysroot"
