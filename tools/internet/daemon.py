"""The shipped daemon on the owner's host of the Internet-sized lab."""

import json
import os
import subprocess
import time
from pathlib import Path

from lab.events import EventLog
from .driver import Argument, Internet


class Daemon(EventLog):
    """A `with` block runs it. It does not wait for `ready`."""

    def __init__(self, internet: Internet, binary: Path) -> None:
        super().__init__(internet.folder)
        self.internet = internet
        self.binary = binary

    def command(self, *arguments: Argument) -> list[str]:
        return self.internet.inside(self.binary, "-c", self.internet.config, *arguments)

    def run(self, *arguments: Argument) -> str:
        done = subprocess.run(self.command(*arguments), capture_output=True, text=True)
        if done.returncode != 0:
            raise RuntimeError(done.stderr)
        return done.stdout

    def set_probing(self, **keys: object) -> None:
        """The lab's config ends with its `probing` section."""
        with self.internet.config.open("a") as config:
            config.writelines(f"  {key}: {json.dumps(value)}\n" for key, value in keys.items())

    def __enter__(self) -> "Daemon":
        self.started = time.time()
        with self.events_path.open("w") as events, self.log_path.open("a") as log:
            self.process = subprocess.Popen(self.command("run", "--json"), stdout=events,
                                            stderr=log)
        return self

    def __exit__(self, *_: object) -> None:
        self.process.terminate()
        self.process.wait()

    def exit_status(self) -> "int | None":
        return self.process.poll()

    def cpu_seconds(self) -> float:
        threads = Path(f"/proc/{self.process.pid}/task").glob("*/schedstat")
        return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e9

    def resident_megabytes(self) -> float:
        pages = int(Path(f"/proc/{self.process.pid}/statm").read_text().split()[1])
        return pages * os.sysconf("SC_PAGE_SIZE") / 1e6
