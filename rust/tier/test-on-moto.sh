#!/usr/bin/env bash
# Runs the store's S3 tests against moto, on a loopback port. Fetches moto with pip if need be.
# Usage: [TESTS=FILTERS] test-on-moto.sh [ARGUMENTS OF cargo test]
set -euo pipefail
cd "$(dirname "$0")/../.."

server=moto_server
if ! "$server" --help >/dev/null 2>&1; then
    [[ -x target/moto/bin/moto_server ]] || {
        python3 -m venv target/moto
        target/moto/bin/pip install --quiet 'moto[server]==5.*'
    }
    server=target/moto/bin/moto_server
fi

log=$(mktemp)
"$server" --host 127.0.0.1 --port 0 >>"$log" 2>&1 &
pid=$!
trap 'kill $pid; rm -f "$log"' EXIT
until port=$(grep -m1 -oP 'Running on http://127.0.0.1:\K[0-9]+' "$log"); do
    kill -0 $pid || { cat "$log" >&2; exit 1; }
    sleep 0.2
done

put() { curl --silent --show-error --fail --noproxy '*' -X PUT -H 'Content-Type: text/xml' -d "${2:-}" "http://127.0.0.1:$port/$1" >/dev/null; }
put tier
put versioned
put 'versioned?versioning' '<VersioningConfiguration><Status>Enabled</Status></VersioningConfiguration>'

(($#)) || set -- -p ferrostripe-tier
# shellcheck disable=SC2086 # TESTS is a list of filters.
FERROSTRIPE_TEST_MOTO_PORT=$port cargo test --locked "$@" --lib -- --include-ignored \
    ${TESTS:-tests::moto tests::s3 tests::faults without_witnesses stale_index freely_on_s3}
