#!/usr/bin/env bash
# Builds version 1 from git into a folder, unless it is there already. `make compat-test` runs this, and then builds
# this tree again.
#
#   scripts/compat.sh COMMIT FOLDER
#
#   CARGO              how to run cargo
#   CARGO_TARGET_DIR   this tree's build, whose SDK is reused
set -euo pipefail
cd "$(dirname "$0")/.."

commit=${1:?give the released commit} folder=$(realpath -m "${2:?give the folder for its programs}")
[[ ! -d $folder ]] || exit 0
out=${CARGO_TARGET_DIR:?run this through make compat-test}/debug
git cat-file -e "$commit^{commit}" || { echo "compat: this clone lacks $commit: run \`git fetch --unshallow\`" >&2; exit 1; }

# The folder appears only once it is whole.
source=$folder.source staging=$folder.staging
rm -rf "$source" "$staging"
mkdir -p "$source" "$staging"
trap 'rm -rf "$source" "$staging"' EXIT
# Cargo goes by file times, so these must be the present ones and not the commit's.
git archive "$commit" | tar -xm -C "$source"

# Cargo gives both trees' crates the same hashes, so either tree's artifacts would pass for the other's. A workspace
# wrapper is part of the hash: this one does nothing else, and leaves the SDK's hashes alone.
wrapper=$(command -v env)
# The runtimes' Wasm has one path whatever the hash. Without these records, the next build of either tree makes it
# again. They go first, so that this holds however the build below ends.
rm -rf "$out"/.fingerprint/lockstep-{runtime,native-runtime}-*

echo "compat: building $commit"
# shellcheck disable=SC2086 # CARGO may be several words.
(cd "$source" && RUSTC_WORKSPACE_WRAPPER=$wrapper ${CARGO:-cargo} build --workspace --locked)

mv "$out"/{lockstep,lockstep-node} "$staging"
for runtime in lockstep-runtime lockstep-native-runtime; do
  cp "$out/wbuild/$runtime/${runtime//-/_}.compact.compressed.wasm" "$staging/$runtime.wasm"
done
mv "$staging" "$folder"
