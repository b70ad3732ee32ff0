#!/usr/bin/env bash
# Checks against the release itself, built from the repository's history: no
# exported Go name or signature has gone, today's watch takes over its record,
# and its senders and workers share a pool with today's.
set -euo pipefail
cd "$(dirname "$0")/../.."

release=2a6ac7494b4730c7119a52d20c931be6139d14bd
apidiff_version=v0.0.0-20261121134650-e1094eeca1b5
module=$(go list -m)

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

fail() {
	echo "$*" >&2
	exit 1
}

has_release() { git cat-file -e "$release^{commit}" 2>/dev/null; }

# A shallow clone lacks the commit, but its origin has it.
has_release || git fetch --quiet --unshallow || true
has_release || fail "the released commit $release is missing; run this in a clone with its history"
mkdir "$work/source"
git archive "$release" | tar -x -C "$work/source"
CGO_ENABLED=0 go -C "$work/source" build -buildvcs=false -ldflags '-X main.version=released' -o "$work/isingd" ./cmd/isingd

# Nobody can import a command, so these folders are no part of the API.
rm -r "$work"/source/{bench,cmd,deploy}
GOBIN=$work go install "golang.org/x/exp/cmd/apidiff@$apidiff_version"
(cd "$work/source" && "$work/apidiff" -m -w "$work/released.api" "$module")
"$work/apidiff" -m -incompatible "$work/released.api" "$module" >"$work/changes" 2>"$work/log" || fail "$(grep -v ^Ignoring "$work/log")"
# apidiff exits with 0 whatever it finds.
[ ! -s "$work/changes" ] || fail "the released API is broken:"$'\n'"$(cat "$work/changes")"
echo "the released API is intact"

RELEASED_ISINGD=$work/isingd go test -count=1 -v -run '^TestLive' ./test/release | tee "$work/tests"
for test in TestLiveUpgradeRedoesOnlyFailures TestLiveMixedPoolGivesTheLocalResults; do
	grep -q "^--- PASS: $test " "$work/tests" || fail "$test did not run"
done
