"""The shipped binary on the owner's host, used as an operator would use it."""

import contextlib
import json
import signal
import subprocess
import tempfile
from pathlib import Path
from typing import Any, Iterable, Optional

from .events import EventLog, Json
from .network import Lab
from .sandbox import Process
from .topology import OWNER, RANGES, Network, source_in
from .waiting import LabError, wait_for


class Cutwatch(EventLog):
    """One installation, with its own config and state. A `with` block runs its daemon."""

    def __init__(self, lab: Lab, binary: Path, prefixes: Iterable[Network], **config: Any) -> None:
        """`config` adds or replaces top-level keys; `probing` is merged with the lab's scope."""
        self.lab = lab
        self.host = lab.host
        self.binary = binary
        self.folder = Path(tempfile.mkdtemp(prefix="owner-", dir=lab.folder))
        self.folder.chmod(0o755)
        self.config_path = self.folder / "cutwatch.yaml"
        self.config: Json = {
            "asn": OWNER,
            "state": "state",
            "prefixes": [{"prefix": str(prefix), "source": str(source_in(prefix))}
                         for prefix in prefixes],
            "data": lab.data,
            **config,
            "probing": {"only": RANGES, **config.get("probing", {})},
        }
        self.write_config()
        super().__init__(self.folder)
        self._process: Optional[Process] = None

    def __enter__(self) -> "Cutwatch":
        with contextlib.ExitStack() as on_failure:
            on_failure.push(self)
            self.start()
            on_failure.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        if self._process and self._process.status() is None:
            self.stop()

    def write_config(self) -> None:
        self.config_path.write_text(json.dumps(self.config, indent=2))  # JSON is YAML
        self.config_path.chmod(0o644)

    def run(self, *arguments: object, check: bool = True) -> "subprocess.CompletedProcess[str]":
        return self.host.run(self.binary, "-c", self.config_path, *arguments, check=check)

    def incidents(self) -> list[Json]:
        return [json.loads(line) for line in self.run("incidents", "--json").stdout.splitlines()]

    def incident(self, number: int) -> Json:
        """The stored record, which lists the silent ASes."""
        return wait_for(f"incident {number} to be stored", lambda: next(
            (incident for incident in self.incidents() if incident["id"] == number), None))

    @property
    def process(self) -> Process:
        if not self._process:
            raise LabError("the daemon has not been started")
        return self._process

    def start(self) -> Json:
        """Starts the daemon, forgetting the events of any earlier run. Returns `ready`."""
        with self.events_path.open("w") as events, self.log_path.open("a") as log:
            self._process = self.host.start(self.binary, "-c", self.config_path, "run",
                                            "--json", stdout=events, stderr=log)
        return self.expect(event="ready")

    def stop(self) -> int:
        """Returns the exit status."""
        self.process.signal(signal.SIGTERM)
        return self.process.wait()

    def exit_status(self) -> Optional[int]:
        return self.process.status()
