"""What the benchmarks in Python share."""

import os
import resource
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path
from typing import Iterator

from internet.daemon import Daemon
from internet.driver import Argument, Internet

TOP = Path(__file__).resolve().parents[2]
BINARY = TOP / os.environ.get("BUILD", "build") / "cutwatch"
DATA = Path(os.environ.get("CUTWATCH_DATA", TOP.parent / "shared" / "data"))
RUNS = 5


def cpu_of_one_run(*command: object) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([str(word) for word in command], check=True,
                   stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def cpu_seconds(*command: object) -> float:
    """The least of several runs, which is the one that was disturbed least."""
    return min(cpu_of_one_run(*command) for _ in range(RUNS))


def topology() -> Path:
    """Ends the benchmark, saying so, if the public data is absent."""
    path = DATA / "topology" / "20250901.as-rel.txt.bz2"
    if not path.exists():
        print(f"skipped: {path} is absent")
        sys.exit(0)
    return path


@contextmanager
def lab_daemon(**options: "Argument | list[str]") -> Iterator[Daemon]:
    """A daemon, not yet started, in an Internet-sized lab of its own."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)
        with Internet(BINARY.with_name("cutwatch-internet"), Path(folder), **options) as internet:
            yield Daemon(internet, BINARY)
            if dropped := internet.order("counters")["dropped"]:
                print(f"the lab fell behind and dropped {dropped} packets", flush=True)


def probes_seen(daemon: Daemon) -> int:
    return int(daemon.internet.order("counters")["probes"])
