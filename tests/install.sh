#!/usr/bin/env bash
# Installs the command from this checkout's last commit, and uses it from elsewhere: it deploys proxies and makes a
# transfer. The devnet's collator, runtime and anvil are not part of the package: `make install-test` builds them.
set -euo pipefail

checkout=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
finish() {
    local code=$?
    if [[ -d $work/devnet ]]; then lockstep devnet down --dir "$work/devnet"; fi
    if ((code == 0)); then rm -rf "$work"; else echo "the logs are in $work" >&2; fi
}
trap finish EXIT
cd "$work"

# Not the checkout's own target directory: this selection of packages has other features.
CARGO_TARGET_DIR=${INSTALL_TARGET_DIR:-$work/target} \
    cargo install --debug --locked --git "file://$checkout" --root "$work/installed" lockstep-cli
export PATH=$work/installed/bin:$PATH LOCKSTEP_BIN=$work/installed/bin/lockstep
export LOCKSTEP_NETWORK=$work/devnet/network.json LOCKSTEP_PASSWORD_FILE=$work/devnet/keys/password
as() { LOCKSTEP_KEY=$work/devnet/keys/$1.json lockstep "${@:2}"; }

# The installed command deploys this devnet's two proxies, and runs its relayers.
lockstep devnet up --dir devnet

cat >chain.toml <<TOML
name = "C"
index = 2
chain_id = $(jq '.chains[0].chainId' "$LOCKSTEP_NETWORK")
rpc = $(jq -c '.chains[0].rpc' "$LOCKSTEP_NETWORK")
revoke_delay_blocks = 30
freeze_delay = "14d"
min_fee = "0"
devnet = true
network = "devnet/network.json"
TOML
as deployer deploy chain.toml --json | jq -e '.created'
as deployer deploy chain.toml --json | jq -e '.created == false'

as provider deposit 500 B:BETA
as provider offer set 500 B:BETA --for A:ALPHA --price 2 --yes
as alice transfer 100 A:ALPHA --receive B:BETA --to "$(as bob key show --json | jq -r .address)" --yes
as bob balance B:BETA --json | jq -e '.tokens[0].wallet == "10200"'
echo "The installed command deployed proxies and paid Bob."
