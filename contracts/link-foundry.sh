#!/usr/bin/env bash
# Foundry's npm wrappers exit with 0 whatever the tool returns, which would hide a failing test.
# This points node_modules/.bin at the native binaries instead.
set -euo pipefail
cd "$(dirname "$0")/node_modules/.bin"

for tool in forge anvil cast; do
  binaries=(../@foundry-rs/"$tool"-*/bin/"$tool")
  if [[ ! -f ${binaries[0]} ]]; then
    echo "npm installed no $tool binary for this platform" >&2
    exit 1
  fi
  chmod +x "${binaries[0]}"
  ln -sf "${binaries[0]}" "$tool"
done
