#!/usr/bin/env bash
# One bundle from A to B and back. Alice's ALPHA buys BETA, some of that pays Bob on B, and whatever is left
# buys ALPHA again and returns to her on A. Each part spends the output of the one before.
set -euo pipefail
# shellcheck source-path=SCRIPTDIR source=common.sh
source "$(dirname "$0")/common.sh"

# round_trip AMOUNT: the bundle, whose last step pays Alice that much.
round_trip() {
    cat <<EOF
[[step]]
do = "receive"
token = "A:ALPHA"
amount = "10"
from = "$(address alice)"

[[step]]
do = "trade"
token = "B:BETA"
min = "20"

[[step]]
do = "pay"
token = "B:BETA"
amount = "5"
to = "$(address bob)"

[[step]]
do = "trade"
token = "A:ALPHA"
min = "6"

[[step]]
do = "pay"
token = "A:ALPHA"
amount = "$1"
to = "$(address alice)"
EOF
}

say "The provider deposits both tokens, and offers each for the other."
deposit=$(as provider deposit 100 A:ALPHA --no-wait)
as provider deposit 100 B:BETA
lockstep status "$deposit" --follow
as provider offer set 100 B:BETA --for A:ALPHA --price 2 --yes
as provider offer set 100 A:ALPHA --for B:BETA --price 0.4 --yes

say "If the last step asks for more than the trades give, Bob is not paid and Alice is refunded."
round_trip 7 >"$scratch/bundle.toml"
changes_nothing 4 alice "$scratch/bundle.toml"

say "The round trip."
round_trip rest >"$scratch/bundle.toml"
as alice bundle submit "$scratch/bundle.toml" --yes
holdings
