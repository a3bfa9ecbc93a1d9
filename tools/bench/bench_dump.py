"""Times "cutwatch dump" against "bgpdump -m" on unpacked updates and tables."""

import bz2
import gzip
import sys
import tempfile
from pathlib import Path

from bench_replay import BINARY, DATA, cpu_seconds

GOAL = 5
FILES = [
    "youtube-2008/updates.20080224.1854.bz2",
    "updates.20160811.1600.gz",
    "updates.et-header.2015.gz",
    "bview.20020722.2337.gz",
]


def main() -> int:
    if not (DATA / "mrt").is_dir():
        print(f"dump: skipped, since the public data folder {DATA} is absent")
        return 0
    ratios = []
    with tempfile.NamedTemporaryFile() as unpacked:
        for name in FILES:
            packed = (DATA / "mrt" / name).read_bytes()
            Path(unpacked.name).write_bytes(
                gzip.decompress(packed) if name.endswith(".gz") else bz2.decompress(packed))
            reference = cpu_seconds("bgpdump", "-m", unpacked.name)
            seconds = cpu_seconds(BINARY, "dump", unpacked.name)
            ratios.append(reference / seconds)
            print(f"{name}: bgpdump -m {reference:.2f} s of CPU, dump {seconds:.3f} s, "
                  f"{ratios[-1]:.1f} times as fast (goal {GOAL})", flush=True)
    return 0 if min(ratios) >= GOAL else 1


if __name__ == "__main__":
    sys.exit(main())
