# shellcheck shell=bash
# What the examples share. Each takes a devnet's directory, and needs lockstep, jq and cast on the path.

devnet=${1:?give the directory that was passed to: lockstep devnet up --dir}
export LOCKSTEP_NETWORK=$devnet/network.json LOCKSTEP_PASSWORD_FILE=$devnet/keys/password
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

say() { printf '\n== %s\n' "$*"; }

# as NAME ARGUMENTS...: runs lockstep with that person's key.
as() { LOCKSTEP_KEY=$devnet/keys/$1.json lockstep "${@:2}"; }

# network FILTER: a value from network.json.
network() { jq -er "$1" "$LOCKSTEP_NETWORK"; }
address() { network ".accounts.$1.address"; }
owner() { network ".accounts.$1.owner"; }

# Everything that the three people hold of both tokens, on both chains and on the aggregator.
holdings() {
    local name
    for name in alice bob provider; do
        as "$name" balance A:ALPHA B:BETA --json |
            jq -r --arg name "$name" '.tokens[] |
                "\($name) \(.token): wallet \(.wallet), deposited \(.deposited), offered \(.offered), claimable \(.claimable)"'
    done
}

# ends_with CODE COMMAND...: fails unless the command ends with that exit code.
ends_with() {
    local code=0
    "${@:2}" || code=$?
    if [[ $code != "$1" ]]; then
        echo "expected exit code $1, but got $code" >&2
        return 1
    fi
}

# changes_nothing CODE NAME FILE: forces a failing bundle past the dry run, and compares all holdings.
changes_nothing() {
    holdings >"$scratch/before"
    ends_with "$1" as "$2" bundle submit "$3" --force --yes
    holdings >"$scratch/after"
    diff "$scratch/before" "$scratch/after"
    echo "Nothing changed on any chain."
}
