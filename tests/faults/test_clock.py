"""The wall clock is stepped, for the daemon alone, by libfaketime."""

import json
import tempfile
from pathlib import Path

import pytest

from internet.driver import seconds
from receivers import HttpReceiver
from lab.fed import FedCutwatch
from scenario import WATCHED, hijack_by_a_tier_two


class Clock:
    def __init__(self, folder):
        self.path = Path(folder) / "offset"
        self.path.parent.chmod(0o755)
        self.set("+0")
        library = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"))
        self.environment = {"LD_PRELOAD": str(library), "FAKETIME_TIMESTAMP_FILE": str(self.path),
                            "FAKETIME_NO_CACHE": "1", "FAKETIME_DONT_FAKE_MONOTONIC": "1",
                            "FAKETIME_FORCE_MONOTONIC_FIX": "0", "NO_FAKE_STAT": "1"}

    def set(self, offset):
        fresh = self.path.with_name("fresh")
        fresh.write_text(offset)
        fresh.chmod(0o644)
        fresh.replace(self.path)

    def step(self, daemon, offset, saying):
        seen = len(daemon.events())
        self.set(offset)
        daemon.expect(seen, event="notice", saying=f"clock was set {saying}")


@pytest.fixture
def clock():
    with tempfile.TemporaryDirectory() as folder:
        yield Clock(folder)


def test_probing_raises_and_loses_nothing_over_steps(prober, clock, monkeypatch):
    plain = prober.command
    settings = [f"{name}={value}" for name, value in clock.environment.items()]
    monkeypatch.setattr(prober, "command", lambda *words: ["env", *settings, *plain(*words)]
                        if words[0] == "run" else plain(*words))
    with prober:
        prober.expect(event="ready")
        clock.step(prober, "+400d", "forward")
        clock.step(prober, "-1h", "back")
        assert not prober.events(event="incident")

        hijack = hijack_by_a_tier_two(prober.internet)
        number = prober.expect(kind="hijack")["id"]
        clock.step(prober, "+1d", "forward")
        assert not prober.events(event="page")
        clock.step(prober, "-2d", "back")
        prober.expect(id=number, state="confirmed")
        prober.internet.order(f"end {hijack['id']}")
        over = prober.expect(id=number, state="resolved")
        assert seconds({"time": over["began"]}) <= seconds({"time": over["ended"]})
        assert {event["id"] for event in prober.events(event="incident")} == {number}


def test_history_labels_and_queued_alerts_outlast_steps(binary, clock):
    with HttpReceiver() as receiver, FedCutwatch(
            binary, [{"prefix": WATCHED}], alerts=[{"webhook": f"{receiver.url}/page"}]) as daemon:
        daemon.start(env=clock.environment)
        receiver.statuses["/page"] = 503
        for peer in (64501, 64502):
            daemon.announce(WATCHED, peer, 64666)
        number = daemon.expect(event="page")["id"]
        daemon.run("label", number, "true")

        clock.step(daemon, "+3650d", "forward")
        clock.step(daemon, "-1d", "back")
        del receiver.statuses["/page"]
        receiver.expect("/page", id=number)
        assert {event["id"] for event in daemon.events(kind="hijack")} == {number}
        stored = json.loads(daemon.run("incidents", "--json", number).stdout)
        assert stored["state"] == "confirmed" and stored["label"] is True
