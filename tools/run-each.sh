#!/bin/sh
# Runs each program or Python script in a sealed namespace of its own, and names those that failed.
set -u

tools=$(cd "$(dirname "$0")" && pwd)
failed=
for program; do
	echo "== $program"
	case $program in
	*.py) PYTHONPATH=$tools "$tools/sealed.sh" "${PYTHON:-python3}" "$program" ;;
	*) "$tools/sealed.sh" "$program" ;;
	esac || failed="$failed $program"
done
if [ -n "$failed" ]; then
	echo "Failed:$failed" >&2
	exit 1
fi
