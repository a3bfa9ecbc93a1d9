"""What an operator does with the daemon, on real packets in the Internet-sized lab."""

import json
import re
import signal
import sqlite3
import subprocess
from contextlib import closing

import pytest

from internet.daemon import Daemon
from internet.driver import Internet
from lab.waiting import wait_for

WATCHED = "198.19.254.0/24"


@pytest.fixture
def daemon(binary, tmp_path):
    with Internet(binary.with_name("cutwatch-internet"), tmp_path, ases=200) as internet:
        yield Daemon(internet, binary)


def query(daemon, sql):
    with closing(sqlite3.connect(daemon.internet.folder / "state" / "cutwatch.db")) as db:
        return db.execute(sql).fetchall()


def hijack_by_a_tier_two(internet):
    for transit in (transit for transit in internet.ases() if transit.tier == 2):
        hijack = internet.order(f"hijack {transit.asn} prefix={WATCHED} after=1h")
        internet.order("reset")
        if 40 <= hijack["affected"] <= 90:
            return internet.order(f"hijack {transit.asn} prefix={WATCHED}")
    pytest.fail("no attacker of the right size")


def test_an_interrupted_refresh_resumes_and_a_dry_run_sends_nothing(daemon):
    assert "would test" in daemon.run("refresh", "--dry-run")
    assert daemon.internet.order("counters")["probes"] == 0
    assert not (daemon.internet.folder / "state").exists()

    usual = daemon.internet.config.read_text()
    daemon.set_probing(rate=100, burst=200)
    with subprocess.Popen(daemon.command("refresh"), stderr=subprocess.PIPE, text=True) as first:
        wait_for("some probes", lambda: daemon.internet.order("counters")["probes"] > 500)
        first.send_signal(signal.SIGINT)
        assert "again to resume" in first.communicate()[1]
    assert first.returncode == 1
    done = set(query(daemon, "SELECT asn, searched FROM live_ases"))
    assert done

    daemon.internet.config.write_text(usual)
    assert int(re.search(r"\n *Reached +(\d+)", daemon.run("refresh"))[1]) >= 195
    # Only an AS that was found lacking is searched again, through its routers.
    assert len(done - set(query(daemon, "SELECT asn, searched FROM live_ases"))) <= 2


def test_a_hijack_outlives_a_kill_and_is_labelled_tuned_and_accepted(daemon):
    with daemon:
        daemon.expect(event="ready")
        second = subprocess.run(daemon.command("run"), capture_output=True, text=True, timeout=30)
        assert second.returncode == 1 and "already" in second.stderr

        hijack_by_a_tier_two(daemon.internet)
        number = daemon.expect(kind="hijack")["id"]
        wait_for("a window of it", lambda: query(daemon, "SELECT 1 FROM windows WHERE incident"))
        daemon.process.kill()
    assert "not running" in daemon.run("status")

    with daemon:
        daemon.expect(event="ready")
        daemon.run("label", number, "true")
        assert "too short" in daemon.run("tune", "--svg", daemon.internet.folder / "tune.svg")
        assert not daemon.events(state="resolved")
        daemon.run("accept", number)
        assert daemon.expect(id=number, state="resolved")["accepted"]

        def watched():
            status = json.loads(daemon.run("status", "--json"))["prefixes"][0]
            return status["state"] != "starting" and status["unreachable"] == 0 < status["watched"]

        wait_for("a new baseline", watched)
        assert {event["id"] for event in daemon.events(kind="hijack")} <= {number}


def test_losing_the_source_address_is_blindness(daemon):
    address = f"{daemon.internet.sources[WATCHED]}/32"

    def ip(*words):
        subprocess.run(daemon.internet.inside("ip", "address", *words, "dev", "uplink"), check=True)

    with daemon:
        daemon.expect(event="ready")
        ip("del", address)
        blind = daemon.expect(kind="blind")
        assert blind["prefix"] == WATCHED and daemon.internet.sources[WATCHED] in blind["why"]
        ip("add", address)
        daemon.expect(id=blind["id"], state="resolved")
        assert not daemon.events(kind="hijack") and not daemon.events(kind="outage")
