#!/usr/bin/env bash
# Alice buys ALPHA on chain A from Bob, and pays him BETA on chain B. There is no provider: both sign one bundle.
set -euo pipefail
# shellcheck source-path=SCRIPTDIR source=common.sh
source "$(dirname "$0")/common.sh"

# swap AMOUNT: the bundle, whose last step pays Bob that much.
swap() {
    cat <<EOF
[[step]]
do = "take"
token = "A:ALPHA"
amount = "10"
owner = "$(owner bob)"

[[step]]
do = "pay"
token = "A:ALPHA"
amount = "rest"
to = "$(address alice)"

[[step]]
do = "take"
token = "B:BETA"
amount = "25"
owner = "$(owner alice)"

[[step]]
do = "pay"
token = "B:BETA"
amount = "$1"
to = "$(address bob)"
EOF
}

# Steps of format 1 name a leaf by number alone, so there a signer must ask the aggregator whose it is.
both_sign() {
    local options=(--yes)
    if [[ $(lockstep status --json | jq -e .format) == 1 ]]; then options+=(--online); fi
    as alice bundle sign "$1" "${options[@]}"
    as bob bundle sign "$1" "${options[@]}"
}

say "Each deposits what they will give."
deposit=$(as bob deposit 10 A:ALPHA --no-wait)
as alice deposit 25 B:BETA
lockstep status "$deposit" --follow

say "If the last step pays Bob more than Alice gave, Alice is not paid either."
swap 26 >"$scratch/draft.toml"
ends_with 3 lockstep bundle check "$scratch/draft.toml" --out "$scratch/swap.toml"
both_sign "$scratch/swap.toml"
changes_nothing 3 alice "$scratch/swap.toml"

say "The swap: one of them fixes the terms, both sign, and anyone submits."
swap 25 >"$scratch/draft.toml"
lockstep bundle check "$scratch/draft.toml" --out "$scratch/swap.toml"
both_sign "$scratch/swap.toml"
as alice bundle submit "$scratch/swap.toml" --yes
holdings
