"""Times "cutwatch replay" against "bgpdump -m" on the unpacked updates of the YouTube hijack."""

import bz2
import json
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

TOP = Path(__file__).resolve().parents[2]
BINARY = TOP / os.environ.get("BUILD", "build") / "cutwatch"
DATA = Path(os.environ.get("CUTWATCH_DATA", TOP.parent / "shared" / "data"))
GOAL = 15
RUNS = 5


def cpu_seconds(*command: object) -> float:
    """The least of several runs, which is the one that was disturbed least."""
    times = []
    for _ in range(RUNS):
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run([str(word) for word in command], check=True,
                       stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        times.append(after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime)
    return min(times)


def main() -> int:
    files = sorted((DATA / "mrt" / "youtube-2008").glob("*.bz2"))
    if not files:
        print(f"replay: skipped, since the public data folder {DATA} is absent")
        return 0
    quiet = [f"10.{number // 256}.{number % 256}.0/24" for number in range(9999)]
    with tempfile.TemporaryDirectory() as folder:
        updates, config = Path(folder, "updates.mrt"), Path(folder, "cutwatch.yaml")
        updates.write_bytes(b"".join(bz2.decompress(file.read_bytes()) for file in files))
        reference = cpu_seconds("bgpdump", "-m", updates)
        print(f"bgpdump -m: {reference:.2f} s of CPU for {updates.stat().st_size / 1e6:.0f} MB")
        ratios = []
        for prefixes in (["208.65.152.0/22"], ["208.65.152.0/22", *quiet]):
            config.write_text(json.dumps({"asn": 36561, "prefixes": prefixes}))
            seconds = cpu_seconds(BINARY, "replay", "--json", "-c", config, updates)
            ratios.append(reference / seconds)
            print(f"replay, {len(prefixes)} configured: {seconds:.3f} s, "
                  f"{ratios[-1]:.1f} times as fast (goal {GOAL})")
    return 0 if ratios[0] >= GOAL else 1


if __name__ == "__main__":
    sys.exit(main())
