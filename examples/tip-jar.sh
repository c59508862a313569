#!/usr/bin/env bash
# Alice tips a contract on chain B with one invocation on chain A, and the contract learns that it was her.
set -euo pipefail
# shellcheck source-path=SCRIPTDIR source=common.sh
source "$(dirname "$0")/common.sh"

export ETH_RPC_URL
ETH_RPC_URL=$(network '.chains[1].rpc[0]')

# tip AMOUNT: the bundle, whose last step gives the jar that much.
tip() {
    cat <<EOF
[[step]]
do = "receive"
token = "A:ALPHA"
amount = "5"
from = "$(address alice)"

[[step]]
do = "trade"
token = "B:BETA"
min = "10"

[[step]]
do = "call"
token = "B:BETA"
amount = "$1"
to = "$jar"
text = "Thank you!"
fallback = "$(address alice)"
EOF
}

# What the jar has on record from Alice's address on chain 0, in BETA's smallest unit.
tipped() {
    cast call "$jar" 'tips(uint8,bytes32,address)' 0 "$(cast to-uint256 "$(address alice)")" \
        "$(network '.chains[1].tokens.BETA')" | cast to-dec
}

say "Bob deploys the jar on chain B, and the provider offers BETA."
code=$(<"$(dirname "$0")/../contracts/artifacts/TipJar.bin")
arguments=$(cast abi-encode 'constructor(address)' "$(network '.chains[1].proxy')")
jar=$(cast send --json --private-key "$(network .accounts.bob.privateKey)" --create "0x$code${arguments#0x}" |
    jq -er .contractAddress)
as provider deposit 100 B:BETA
as provider offer set 100 B:BETA --for A:ALPHA --price 2 --yes

say "If the call asks for more than the trade gives, the jar hears nothing and Alice is refunded."
tip 11 >"$scratch/bundle.toml"
changes_nothing 4 alice "$scratch/bundle.toml"
[[ $(tipped) == 0 ]]

say "The tip."
tip rest >"$scratch/bundle.toml"
# A call's gas is paid for in advance, so this costs more than the proxy's least fee.
fee=$(lockstep bundle quote "$scratch/bundle.toml" --json | jq -er .fee.amount)
echo "It costs $fee of chain A's coin. Alice would pay 0.01 at most."
as alice bundle submit "$scratch/bundle.toml" --max-fee 0.01 --yes
echo "The jar has $(tipped) units of BETA on record from Alice on chain A."
