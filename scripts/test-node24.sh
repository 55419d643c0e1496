#!/usr/bin/env bash
# Runs the tests on Node 24, with the addon as it is: one binary serves every version of Node.
# Arguments go to vitest.
set -euo pipefail
cd "$(dirname "$0")/.."
npm ci --prefix test/node24 --prefer-offline --ignore-scripts=false --loglevel=error
PATH="$PWD/test/node24/node_modules/.bin:$PATH" ETHWIRE_TEST_NODE=24 \
  exec node node_modules/vitest/vitest.mjs run "$@"
