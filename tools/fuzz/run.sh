#!/bin/sh
# Fuzzes the named drivers, or all, one after another, and prints a line of figures for each.
set -eu

if [ $# -lt 2 ]; then
	echo "Usage: $0 FUZZER SECONDS [DRIVER...]" >&2
	exit 2
fi
fuzzer=$1 seconds=$2
shift 2
drivers=${*:-$("$fuzzer" --list)}
status=0
# The parsers allocate large buffers for each input, which the default settings make slow.
export ASAN_OPTIONS="quarantine_size_mb=32:malloc_context_size=8:${ASAN_OPTIONS-}"

for driver in $drivers; do
	folder=$(dirname "$fuzzer")/runs/$driver
	mkdir -p "$folder/corpus"
	if "$fuzzer" --driver="$driver" --seed-into="$folder/corpus" -max_total_time="$seconds" \
		-max_len=8192 -timeout=10 -malloc_limit_mb=256 -close_fd_mask=2 -print_funcs=0 \
		-artifact_prefix="$folder/" "$folder/corpus" >"$folder/log" 2>&1; then
		awk -v driver="$driver" '
			$2 == "DONE" { edges = $4 }
			$1 == "Done" { printf "%-12s %4d s %10d runs %6d edges\n", driver, $5, $2, edges }
		' "$folder/log"
	else
		grep -v '^#[0-9]' "$folder/log" | tail -n 40 >&2
		echo "$driver failed: see $folder/log"
		status=1
	fi
done
exit $status
