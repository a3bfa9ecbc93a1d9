"""Times "cutwatch replay" against "bgpdump -m" on unpacked MRT files."""

import bz2
import gzip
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


def unpack(pattern: str) -> bytes:
    decompress = bz2.decompress if pattern.endswith(".bz2") else gzip.decompress
    return b"".join(decompress(file.read_bytes()) for file in sorted((DATA / "mrt").glob(pattern)))


def speedup(name: str, pattern: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        updates, config = Path(folder, "updates.mrt"), Path(folder, "cutwatch.yaml")
        updates.write_bytes(unpack(pattern))
        config.write_text("asn: 36561\nprefixes: [208.65.152.0/22]\n")
        theirs = cpu_seconds("bgpdump", "-m", updates)
        ours = cpu_seconds(BINARY, "replay", "--json", "-c", config, updates)
    print(f"{name}: bgpdump -m {theirs:.2f} s of CPU, replay {ours:.3f} s, "
          f"{theirs / ours:.1f} times as fast", flush=True)
    return theirs / ours


def main() -> int:
    if not DATA.is_dir():
        print(f"replay: skipped, since the public data folder {DATA} is absent")
        return 0
    ratio = speedup(f"three hours of updates (goal {GOAL})", "youtube-2008/*.bz2")
    speedup("a first full table, whose AS links are all new", "updates.et-header.2015.gz")
    return 0 if ratio >= GOAL else 1


if __name__ == "__main__":
    sys.exit(main())
