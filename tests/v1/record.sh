#!/usr/bin/env bash
# Records the fixtures in this directory again, with the programs of version 1 and nothing of this tree's.
# They need no new recording when this tree changes: that they stay as they are is their point.
#
#   tests/v1/record.sh FOLDER     the folder that `make compat-test` builds; anvil, curl and jq must be on the path
set -euo pipefail
shopt -s inherit_errexit

released=$(realpath "${1:?give the folder of the released programs}")
here=$(realpath "$(dirname "$0")")
ptau=$("$here/ptau.sh")
work=$(mktemp -d)
net=$work/net out=$work/fixtures
mkdir "$out"
unset LOCKSTEP_BIN LOCKSTEP_NODE LOCKSTEP_RUNTIME LOCKSTEP_NATIVE_RUNTIME
export LOCKSTEP_NETWORK=$net/network.json LOCKSTEP_PASSWORD_FILE=$net/keys/password
export LOCKSTEP_KEYS=${LOCKSTEP_KEYS:-$HOME/.cache/lockstep/keys}

lockstep() { "$released/lockstep" "$@"; }
as() { LOCKSTEP_KEY=$net/keys/$1.json lockstep "${@:2}"; }
network() { jq -er "$1" "$LOCKSTEP_NETWORK"; }
trap 'lockstep devnet down --dir "$net"; rm -rf "$work"' EXIT

# rpc METHOD PARAMETERS...: calls the node at $url, with parameters that are all strings.
rpc() {
  jq -nc '{jsonrpc: "2.0", id: 1, method: $ARGS.positional[0], params: $ARGS.positional[1:]}' --args "$@" |
    curl -fsS -H 'content-type: application/json' -d @- "${url/ws/http}" | jq -er .result
}

# le BYTES NUMBER: the number in little-endian hex.
le() { printf '%0*x' $(($1 * 2)) "$2" | fold -w2 | { cat; echo; } | tac | tr -d '\n'; }
unhex() { cut -c3- | tr a-f A-F | basenc --base16 -d; }

await() {
  for _ in {1..900}; do
    if "$@"; then return; fi
    sleep 1
  done
  echo "record: gave up waiting for: $*" >&2
  return 1
}

# reached ID STAGE: whether a bundle has passed the stage with these words.
reached() { lockstep status "$1" --json | jq -e --arg stage "$2" 'any(.stages[]; contains($stage))' >/dev/null; }

echo "== files that need no network"
echo devnet >"$out/password"
printf '07%.0s' {1..32} | lockstep key import --key "$out/key.json" --password-file "$out/password" --json >"$out/key.shown.json"
ceremony() { lockstep ceremony "$@" --ptau "$ptau"; }
ceremony start --only ticket --levels 1 --out "$work/0.transcript"
receipt=$(ceremony contribute "$work/0.transcript" --name Alice --out "$out/ticket.transcript")
id=$(ceremony export "$out/ticket.transcript" --keys "$work/exported")
jq -n --arg receipt "$receipt" --arg id "$id" '{$receipt, $id}' >"$out/ticket.shown.json"

echo "== balances and an offer"
lockstep devnet up --dir "$net" --substrate
url=$(network '.aggregator[0]')
alice=$(network .accounts.alice.owner) bob=$(network .accounts.bob.owner) provider=$(network .accounts.provider.owner)
ids=("$(as alice deposit 100 A:ALPHA --no-wait)" "$(as bob deposit 50 C:DELTA --no-wait)")
ids+=("$(as provider deposit 1000 B:BETA --no-wait)")
for id in "${ids[@]}"; do await reached "$id" simulated; done
ids+=("$(as provider offer set 500 B:BETA --for A:ALPHA --price 2 --yes --no-wait)")
for chain in A B C; do await reached "${ids[-1]}" "finalized on chain $chain"; done
first=$(($(lockstep status --json | jq .sealed) + 1))

echo "== two batches that are signed and not proved, which is as many as may be"
prover=http://$(jq -er '.processes.collator[0].env.LOCKSTEP_PROVER_LISTEN' "$net/processes.json")
as prover-1 provers attach --node "$url" --prover "$prover/nothing"
ids+=("$(as alice transfer 10 A:ALPHA --receive B:BETA --to "$(network .accounts.bob.address)" --yes --no-wait)")
await reached "${ids[-1]}" "signed by a quorum"
ids+=("$(as alice transfer 5 A:ALPHA --owner "$bob" --to "$(network .accounts.bob.address)" --yes --no-wait)")
await reached "${ids[-1]}" "signed by a quorum"

echo "== behind them, two bundles and a voter that wait"
ids+=("$(as bob withdraw 20 C:DELTA --no-wait)" "$(as carol deposit 3 A:ALPHA --no-wait)")
await reached "${ids[-1]}" simulated
as newcomer voter register --bond 10000

echo "== a bundle that two have signed, and nobody has submitted"
cat >"$work/draft.toml" <<END
expires = "never"
step = [
  { do = "take", token = "A:ALPHA", amount = "4", owner = "$alice" },
  { do = "pay", token = "A:ALPHA", amount = "rest", to = "$(network .accounts.bob.address)" },
  { do = "take", token = "C:DELTA", amount = "6", owner = "$bob" },
  { do = "put", token = "C:DELTA", amount = "rest", owner = "$alice", exit = "$(network .accounts.alice.account)" },
]
END
lockstep bundle check "$work/draft.toml" --out "$out/swap.toml"
for name in alice bob; do as $name bundle sign "$out/swap.toml" --yes; done
lockstep bundle check "$out/swap.toml" --json | jq . >"$out/swap.shown.json"

echo "== the state"
# Without relayers nothing is delivered, so the aggregator keeps the batches once they are proved.
jq '.processes | to_entries[] | select(.key | startswith("voter-")) | .value[1].pid' "$net/processes.json" | xargs kill
block=$(rpc chain_getFinalizedHead)
code=0x3a636f6465
rpc state_getPairs 0x "$block" | jq -S --arg code $code 'map({key: .[0], value: .[1]}) | from_entries | del(.[$code])' >"$out/state.json"

echo "== the proofs that come next"
as prover-1 provers attach --node "$url" --prover "$prover"
for id in "${ids[@]:4:2}"; do await reached "$id" "proved, and"; done
rpc state_call LockstepApi_delivery "0x$(le 8 $first)" | unhex | tail -c +2 >"$out/batch.scale"
proofs=0x784dcaf358978bb19e0bd748809fcb8191de4e018111ab7179083f8ba1d213b6 # ProofScheduler.Proofs
rpc state_getPairs $proofs | jq -S --slurpfile before "$out/state.json" \
  'map(select($before[0][.[0]] == null) | {key: ("0x" + .[0][-64:]), value: .[1]}) | from_entries' >"$out/proofs.json"

echo "== what the runtime answered in that state"
ask() {
  local reply
  reply=$(rpc state_call "LockstepApi_$1" "0x${2//0x/}" "$block")
  jq -n --arg call "LockstepApi_$1" --arg input "0x${2//0x/}" --arg reply "$reply" '{$call, $input, $reply}'
}
key_id=$(lockstep governance status | sed -n 's/^active keys: 0x//p')
declare -A chains=([A]=00 [B]=01 [C]=02)
{
  ask overview ""
  for leaf in 0 1 $((1 << 20)) $((2 << 20)) 99; do ask leaf "$(le 4 "$leaf")"; done
  for owner in "$alice" "$bob" "$provider"; do ask leaves_of "${owner}00"; done
  ask offers "01$(network '.chains[1].tokens.BETA | ascii_downcase')00"
  ask dry_run "$(jq -er .encoded "$out/swap.shown.json")"
  for id in "${ids[@]}"; do
    if [[ $id == *:* ]]; then ask status "01${chains[${id%:*}]}$(le 8 "${id#*:}")"; else ask status "00$id"; fi
  done
  ask delivery "$(le 8 $first)"
  ask key_set "$key_id"
  for job in $(jq -r 'keys[]' "$out/proofs.json"); do ask task "$job"; done
} | jq -s . >"$out/replies.json"

metadata() { rpc state_call Metadata_metadata_at_version "0x$(le 4 15)" | unhex; }
metadata >"$out/aggregator.metadata"
url=$(network '.chains[2].rpc[0]') metadata >"$out/native.metadata"

cp "$LOCKSTEP_NETWORK" "$net/relayers/voter-1/signed.json" "$out"
mkdir -p "$out/keys/$key_id"
cp "$LOCKSTEP_KEYS/$key_id"/{layout,keyset.bin} "$out/keys/$key_id"
chmod -R a+r "$out"
rm -rf "$here/keys"
cp -r "$out"/* "$here"
