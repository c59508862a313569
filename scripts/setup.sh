#!/usr/bin/env bash
# Installs what the build and the tests need. It does nothing when everything is there already.
set -euo pipefail
cd "$(dirname "$0")/.."

# Runs a command as root.
as_root() {
  if [[ $EUID == 0 ]]; then "$@"; else sudo "$@"; fi
}

# Installs those of these Debian packages that are missing.
install_packages() {
  local missing=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${Status}' "$package" 2>/dev/null) == "install ok installed" ]] || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  echo "setup: installing ${missing[*]}"
  as_root apt-get update -qq
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq "${missing[@]}" >/dev/null
}

# Takes promtool out of its package, since installing that may start a Prometheus server.
unpack_promtool() {
  local work
  work=$(mktemp -d)
  apt-cache show prometheus >/dev/null 2>&1 || as_root apt-get update -qq
  (cd "$work" && { apt-get download -qq promtool || apt-get download -qq prometheus; } 2>/dev/null && dpkg-deb -x ./*.deb .)
  install -D "$work/usr/bin/promtool" "${CACHE:-$HOME/.cache/lockstep}/tools/bin/promtool"
  rm -rf "$work"
}

command -v cargo >/dev/null || { echo "setup: install Rust 1.95 or later, with rustup" >&2; exit 1; }
command -v npm >/dev/null || { echo "setup: install Node.js 20 or later, with npm" >&2; exit 1; }

if command -v apt-get >/dev/null; then
  install_packages build-essential chromium clang cmake iproute2 jq libclang-dev libprotobuf-dev libssl-dev pkg-config \
    protobuf-compiler shellcheck
  command -v promtool >/dev/null || unpack_promtool
else
  for tool in clang++ cmake pkg-config protoc; do
    command -v $tool >/dev/null || { echo "setup: install $tool, and the headers of OpenSSL and libclang" >&2; exit 1; }
  done
fi

for component in clippy rustfmt; do
  cargo "${component/rustfmt/fmt}" --version >/dev/null 2>&1 || rustup component add $component
done

if ! rustup target list --installed | grep -qx wasm32v1-none && ! rustup toolchain list | grep -q '^debian-wasm'; then
  if ! timeout 120 rustup target add wasm32v1-none 2>/dev/null; then
    echo "setup: rustup cannot download the Wasm target, so it is built from Debian's sources"
    install_packages rustc-web cargo-web rust-web-src
    scripts/wasm-toolchain.sh
  fi
fi

for manifest in {contracts,explorer,prover,tests/js,sdk,app}/package.json; do
  directory=$(dirname "$manifest")
  if [[ ! $directory/node_modules/.package-lock.json -nt $directory/package-lock.json ]]; then
    echo "setup: installing the npm packages of $directory"
    (cd "$directory" && npm ci --no-audit --no-fund --loglevel error)
  fi
done
