#!/usr/bin/env bash
# Exchanges content with Ultralight and streams with utp-go. Both are installed apart from the
# project, and run where there is only loopback. Arguments go to vitest.
set -euo pipefail
cd "$(dirname "$0")/.."
npm ci --ignore-scripts --prefix test/portal-peers
go -C test/portal-peers/utp-go build -o utp-peer .
exec scripts/loopback-only.sh npx vitest run --config test/portal-peers/vitest.config.ts "$@"
