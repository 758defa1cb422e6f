#!/usr/bin/env bash
# `npm run test:interop`: runs test/interop, where Postern meets programs that others wrote. Arguments go to Jest.
set -euo pipefail
cd "$(dirname "$0")/.."
export PATH="$PATH:/usr/sbin"

# Installing packages takes root, and so does running Postfix.
[ "$(id -u)" = 0 ] || exec sudo env PATH="$PATH" bash scripts/interop.sh "$@"

if ! bash scripts/interop-packages.sh; then
  echo '0 passed, 1 failed'
  exit 1
fi
exec node_modules/.bin/jiti scripts/test.ts "$@" --roots=test/interop --testPathIgnorePatterns=/node_modules/
