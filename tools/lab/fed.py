"""The shipped binary with no probes, told of routes through a file of ExaBGP's lines."""

import json
import signal
import subprocess
import tempfile
from pathlib import Path
from typing import Any, Optional, Sequence

from .waiting import LabError, wait_for

Json = dict[str, Any]


def exabgp_line(prefix: str, path: Sequence[int], peer_asn: int) -> str:
    """An announcement, or with an empty path a withdrawal."""
    family = "ipv6 unicast" if ":" in prefix else "ipv4 unicast"
    peer = f"198.18.{peer_asn % 256}.254"
    update = ({"attribute": {"as-path": list(path)}, "announce": {family: {peer: [prefix]}}}
              if path else {"withdraw": {family: [prefix]}})
    neighbor = {"address": {"peer": peer}, "asn": {"peer": peer_asn}, "message": {"update": update}}
    return json.dumps({"exabgp": "4.0.1", "type": "update", "neighbor": neighbor}) + "\n"


class FedCutwatch:
    """One installation for AS64500. A `with` block runs its daemon, then removes its folder."""

    def __init__(self, binary: Path, prefixes: Sequence[object], **config: Any) -> None:
        self.binary = binary
        self._folder = tempfile.TemporaryDirectory(prefix="cutwatch-fed-")
        self.folder = Path(self._folder.name)
        self.folder.chmod(0o1777)  # the daemon gives up root
        self.feed_path = self.folder / "routes.json"
        self.feed_path.touch(0o644)
        self.config_path = self.folder / "cutwatch.yaml"
        self.config: Json = {"asn": 64500, "state": "state", "prefixes": list(prefixes),
                             "feeds": [{"exabgp": str(self.feed_path)}], **config}
        self.write_config()
        self.process: Optional["subprocess.Popen[bytes]"] = None

    def __enter__(self) -> "FedCutwatch":
        return self

    def __exit__(self, *_: object) -> None:
        if self.process and self.process.poll() is None:
            self.stop()
        self._folder.cleanup()

    def write_config(self) -> None:
        self.config_path.write_text(json.dumps(self.config, indent=2))
        self.config_path.chmod(0o644)

    def start(self, **options: Any) -> None:
        """Forgets the events of any earlier run. Takes the options of subprocess.Popen."""
        with (self.folder / "events").open("w") as events, (self.folder / "log").open("a") as log:
            self.process = subprocess.Popen([self.binary, "-c", self.config_path, "run", "--json"],
                                            stdout=events, stderr=log, **options)
        self.expect(event="ready")

    def stop(self) -> int:
        assert self.process
        self.process.terminate()
        return self.process.wait(30)

    def reload(self) -> None:
        assert self.process
        seen = len(self.events())
        self.write_config()
        self.process.send_signal(signal.SIGHUP)
        self.notice("reloaded", seen)

    def run(self, *arguments: object) -> "subprocess.CompletedProcess[str]":
        return subprocess.run([self.binary, "-c", self.config_path, *map(str, arguments)],
                              capture_output=True, text=True, timeout=120)

    def status(self) -> Json:
        status: Json = json.loads(self.run("status", "--json").stdout)
        return status

    def announce(self, prefix: str, *path: int) -> None:
        with self.feed_path.open("a") as feed:
            feed.write(exabgp_line(prefix, path, path[0]))

    def withdraw(self, prefix: str, peer_asn: int) -> None:
        with self.feed_path.open("a") as feed:
            feed.write(exabgp_line(prefix, (), peer_asn))

    def log(self) -> str:
        return (self.folder / "log").read_text(errors="replace")

    def events(self, since: int = 0, **fields: object) -> list[Json]:
        *lines, _unfinished = (self.folder / "events").read_bytes().split(b"\n")
        return [event for event in map(json.loads, lines[since:])
                if fields.items() <= event.items()]

    def expect(self, since: int = 0, saying: str = "", **fields: object) -> Json:
        """Waits for the first event with these fields, and with these words in any field."""
        try:
            return wait_for(f"an event with {fields} {saying}", lambda: [
                event for event in self.events(since, **fields) if saying in str(event)], 30)[0]
        except LabError as error:
            raise LabError(f"{error}\nEvents: {self.events()}\nLog:\n{self.log()}") from None

    def notice(self, saying: str, since: int = 0) -> Json:
        return self.expect(since, saying, event="notice")
