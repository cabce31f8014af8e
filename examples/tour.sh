#!/usr/bin/env bash
# Loads a sample, changes it in logged transactions, kills the writer, and finds every
# acknowledged commit. Set TRIPLEDGER to use an installed binary; else this builds one.
set -euo pipefail
examples=$(cd "$(dirname "$0")" && pwd)
if [[ -z ${TRIPLEDGER:-} ]]; then
  cargo build --locked --manifest-path "$examples/../Cargo.toml"
  TRIPLEDGER=${CARGO_TARGET_DIR:-$examples/../target}/debug/tripledger
fi
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cp "$examples/museum.ttl" "$work"
cd "$work"

show() {
  printf '\n$ tripledger %s\n' "$*"
  "$TRIPLEDGER" "$@"
}

show load db museum.ttl -g museum -m import
show prefix db m http://example.org/museum/

printf '\n$ tripledger apply db    # two transactions, half of a third, and then kill -9\n'
mkfifo patch acknowledged
"$TRIPLEDGER" apply db <patch >acknowledged &
writer=$!
disown
exec 3>patch 4<acknowledged
m=http://example.org/museum
cat >&3 <<PATCH
H message "by(jan)" .
TX .
D <$m/night-watch> <$m/room> 12 <museum> .
A <$m/night-watch> <$m/room> 3 <museum> .
TC .
H message "by(ada)" .
TX .
A <$m/milkmaid> <$m/onLoan> true <museum> .
TC .
TX .
D <$m/milkmaid> <$m/room> 14 <museum> .
PATCH
head -n 2 <&4
kill -9 "$writer"
cat <&4

show match db -p m:room
show log db
show match db -s m:night-watch -p m:room --at 1
show journal db -g museum
show undo db 3
show check db
