"""How the daemon starts, stops and treats the network."""

import json
import subprocess
from bisect import bisect_left
from contextlib import contextmanager
from ipaddress import ip_address
from pathlib import Path
from signal import SIGINT

from lab import topology as t
from lab.cutwatch import Cutwatch
from lab.waiting import wait_for
from scenario import needs_root

PREFIX = t.WATCHED[4]


def test_a_restart_keeps_an_open_incident(lab, install):
    with install(PREFIX) as daemon:
        lab.hijack(PREFIX)
        alarm = daemon.expect(kind="hijack")
        assert daemon.stop() == 0

        daemon.start()
        assert json.loads(daemon.run("status", "--json").stdout)
        assert daemon.incident(alarm["id"])["state"] == "suspected"
        assert not daemon.events(state="resolved")
        lab.withdraw(PREFIX)
        assert daemon.expect(id=alarm["id"], state="resolved")["began"] == alarm["began"]
        assert [incident["id"] for incident in daemon.incidents()
                if incident["kind"] == "hijack"] == [alarm["id"]]


@needs_root
def test_root_is_given_up(install):
    with install(PREFIX) as daemon:
        threads = list(Path(f"/proc/{daemon.process.pid()}/task").glob("*/status"))
        assert threads
        for thread in threads:
            status = dict(line.split(":", 1) for line in thread.read_text().splitlines())
            assert "0" not in (status["Uid"] + status["Gid"] + status["Groups"]).split()
            assert int(status["CapPrm"], 16) == 0
        assert (daemon.folder / "state" / "cutwatch.db").stat().st_uid != 0


@contextmanager
def captured_probes(lab):
    """Yields a list that, after the block, holds (time, destination) of all that the host sent."""
    probes = []
    path = lab.folder / "probes.txt"
    with path.open("w") as out:
        # Becoming another user, as tcpdump does by default, fails in a user namespace.
        tcpdump = lab.host.start("tcpdump", "-nqltt", "-Z", "root", "-i", "lan", "-Q", "out",
                                 "--immediate-mode", "-s", 128, "ip", stdout=out,
                                 stderr=subprocess.STDOUT)
    try:
        wait_for("tcpdump to listen", lambda: "listening on" in path.read_text())
        yield probes
    finally:
        tcpdump.signal(SIGINT)
        tcpdump.wait()
    assert "\n0 packets dropped by kernel" in path.read_text()
    for words in map(str.split, path.read_text().splitlines()):
        if words[1:2] == ["IP"]:
            without_port = ".".join(words[4].rstrip(":").split(".")[:4])
            probes.append((float(words[0]), ip_address(without_port)))


def test_never_and_burst_are_honoured(lab, binary):
    burst = 150
    spared = t.home_prefix(64541, 4)
    daemon = Cutwatch(lab, binary, [PREFIX],
                      probing={"rate": 30, "burst": burst, "never": [str(spared)]})
    with captured_probes(lab) as probes:
        daemon.run("refresh")
        with daemon:
            lab.hijack(PREFIX)
            daemon.expect(kind="hijack")

    destinations = {destination for _, destination in probes}
    assert not [address for address in destinations if address in spared]
    assert any(address in t.home_prefix(64542, 4) for address in destinations)
    times = sorted(time for time, _ in probes)
    busiest_second = max(bisect_left(times, time + 1) - at for at, time in enumerate(times))
    assert 30 < busiest_second <= burst
