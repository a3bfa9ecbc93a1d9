"""simulate, explain and audit on hostile or huge input, under caps on memory and time."""

import gzip
import itertools
import json

import pytest
from capped import run_capped
from small_graph import fan

START = 1_700_000_000


def providers(pairs):
    return "".join(f"{provider}|{customer}|-1\n" for provider, customer in pairs)


def chain(length):
    return providers((n, n + 1) for n in range(1, length))


@pytest.fixture
def simulate(binary, tmp_path):
    def run(links, *arguments):
        (tmp_path / "links").write_text(links)
        return run_capped([binary, "simulate", "--relationships", "links", *arguments],
                          cwd=tmp_path)

    return run


@pytest.mark.parametrize("links, cause", [
    (lambda: chain(150_000), "or 100000 with a customer"),
    (lambda: chain(90_000) + "90000|1|-1\n", "more than 30000 links to providers lie above AS1"),
    (lambda: chain(25_000), "above all ASes together"),
    (lambda: providers(pair for n in range(3, 60_000) for pair in ((2, n), (n, 1))), "above AS1"),
], ids=["long", "cycle", "deep", "broad"])
def test_relationships_beyond_the_limits_are_refused(simulate, links, cause):
    done = simulate(links(), "--asn", 1)
    assert done.returncode == 1 and "links: " in done.stderr and cause in done.stderr


@pytest.mark.parametrize("links", [chain(2000), chain(2000) + "2000|1|-1\n"],
                         ids=["chain", "cycle"])
def test_no_route_is_longer_than_63_links(simulate, tmp_path, links):
    (tmp_path / "pairs").write_text("1000 1001 0\n")
    assert simulate(links, "--pairs", "pairs").stdout == "1000\t1001\t0\t63\t1\n"


def test_too_many_hijacks_are_refused(simulate, tmp_path):
    (tmp_path / "pairs.gz").write_bytes(gzip.compress(b"10 66 0\n" * 500_000) * 100)
    done = simulate(fan(7), "--pairs", "pairs.gz")
    assert done.returncode == 1 and done.stdout == ""
    assert "pairs.gz:1000001: there are more than 1000000 pairs" in done.stderr

    done = simulate(providers((1, n) for n in range(2, 50_000)), "--sample", 1_000_000)
    assert done.returncode == 1 and "more than 1000000 hijacks" in done.stderr


@pytest.fixture
def command(binary, tmp_path):
    (tmp_path / "cutwatch.yaml").write_text("state: state\ndata: {}\n")
    return lambda *arguments, **options: run_capped([binary, "-c", "cutwatch.yaml", *arguments],
                                                    cwd=tmp_path, **options)


def test_explain_takes_any_path_that_bgp_can_carry_and_no_more(command):
    path = [str(n) for n in range(1, 16385)]
    done = command("explain", "--json", "198.19.0.0/24", " ".join(path))
    assert json.loads(done.stdout)["origin"] == 16384
    for longer in [" ".join(path), "7"], ["{1,2} " * 1025]:
        done = command("explain", "198.19.0.0/24", *longer)
        assert done.returncode == 2 and "at most 16384 ASes in 1024 segments" in done.stderr


def route(peer, prefix, path, kind="BGP4MP", event="A"):
    address = f"198.18.{peer >> 8}.{peer & 255}"
    return f"{kind}|{START}|{event}|{address}|{peer}|{prefix}|{path}|IGP|{address}|0|0||NAG||\n"


def funnel(done):
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


def test_audit_bounds_the_origins_of_one_prefix(command):
    table = "".join(route(n, "198.19.0.0/24", n, "TABLE_DUMP2", "B") for n in range(1, 60_001))
    done = command("audit", "-", stdin=table)
    assert funnel(done)["table_entries"] == 60_000
    assert "left out of the table" in done.stderr and "1024 origins of one prefix" in done.stderr


def test_audit_is_not_slowed_by_a_flapping_peer_or_a_prefix_in_many_pieces(command):
    table = "".join(route(1, f"2001:db8:{n:x}::/48", "1 10", "TABLE_DUMP2", "B")
                    for n in range(65536))
    table += route(1, "2001:db8::/31", "1 10", "TABLE_DUMP2", "B")
    down = f"BGP4MP|{START}|STATE|198.18.0.2|2|6|1\n"
    flaps = itertools.chain([route(2, "2001:db8:7::/48", "2 10") + down] * 50_000,
                            [route(2, "2001:db8::/32", "2 666") + down] * 1000)
    counts = funnel(command("audit", "-", stdin=table + "".join(flaps)))
    assert counts["announcements"] == 51_000 and counts["unexplained"] == counts["ended"] == 1000


def test_audit_skips_a_path_that_bgp_cannot_carry(command):
    lines = (route(1, "198.19.0.0/24", " ".join(map(str, range(1, count + 1))))
             for count in (3, 16384, 500_000, 4))
    done = command("audit", "-", stdin="".join(lines))
    assert funnel(done)["unexplained"] == 3 and "skipped: 1" in done.stderr
