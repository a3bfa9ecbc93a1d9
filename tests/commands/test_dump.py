"""cutwatch dump, on small files and against bgpdump on the public data."""

import collections
import gzip
import shutil
import struct
import subprocess

import pytest

LINES = """\
BGP4MP|9|A|198.19.0.1|64501|198.18.0.0/24|(65001) 64501 {1,2}|EGP|198.19.0.1|100|7|1:2 no-export\
|AG|64501 198.19.0.9|
BGP4MP_ET|9.000042|W|2001:db8::1|64501|::/0
BGP4MP_AP|9|W|2001:db8:1:2:3:4:5:6|64501|2001:db8::/32|7
BGP4MP_LOCAL|9|W|2001:db8::1:0:0:1|64501|198.18.0.0/24
TABLE_DUMP2_AP|9|B|198.19.0.1|64501|2001:db8::/32|7||INCOMPLETE|::ffff:198.19.0.1|0|0||NAG||
BGP|9|A|198.19.0.1|64501|198.18.0.0/24|64501|IGP|198.19.0.1|0|0|NAG||
BGP4MP|9|STATE|198.19.0.1|64501|6|1
"""
WITHDRAWAL = "BGP4MP|1000|W|198.19.0.1|64501|198.18.0.0/24\n"


def mrt_update(withdrawn="", attributes="", announced=""):
    body = b"".join(struct.pack("!H", len(part)) + part
                    for part in map(bytes.fromhex, (withdrawn, attributes)))
    body += bytes.fromhex(announced)
    record = bytes.fromhex("0000fbf5 0000fbf4 0000 0001 c6130001 c6130002" + "ff" * 16)
    record += struct.pack("!HB", 19 + len(body), 2) + body
    return struct.pack("!IHHI", 1000, 16, 4, len(record)) + record


def bgpdump(path):
    if not shutil.which("bgpdump"):
        pytest.skip("bgpdump is not installed")
    return subprocess.run(["bgpdump", "-m", path], capture_output=True, text=True).stdout


def assert_same_lines(ours, theirs):
    """Names the first difference; pytest's own comparison would take minutes."""
    for our_line, their_line in zip(ours.splitlines(), theirs.splitlines()):
        assert our_line == their_line
    assert ours.count("\n") == theirs.count("\n") > 0


def fields(text, *numbers):
    return [tuple(line.split("|")[n] for n in numbers) for line in text.splitlines()]


@pytest.mark.parametrize("encoding, ending", [("utf-8", "\n"), ("utf-8-sig", "\r\n"),
                                              ("utf-16", "\r\n"), ("utf-8", "\r")])
def test_its_own_lines_come_back_unchanged(cutwatch, tmp_path, encoding, ending):
    (tmp_path / "routes").write_bytes(LINES.replace("\n", ending).encode(encoding))
    assert cutwatch("dump", "routes").stdout == LINES


def test_standard_input_is_read(cutwatch):
    assert cutwatch("dump", "-", stdin=LINES).stdout == LINES


def test_attributes_and_multicast_are_shown_as_bgpdump_does(cutwatch, tmp_path):
    attributes = ("400101 00  400206 0201 0000fbf5  400304 c6130001  800404 00000007"
                  "400504 00000064  400600  c00708 0000fbf5 c6130009"
                  "c00810 00010002 ffffff01 ffffff02 ffffff03")
    (tmp_path / "updates.gz").write_bytes(gzip.compress(
        mrt_update("18c61201", attributes, "18c61200") + mrt_update("", "800f07 000102 18c61200")))
    ours = cutwatch("dump", "updates.gz").stdout
    assert ours.endswith(WITHDRAWAL)
    assert ours == bgpdump(tmp_path / "updates.gz")


def test_ris_live_attributes_are_shown(cutwatch):
    line = ('{"type":"ris_message","data":{"timestamp":9.75,"peer":"2001:db8::1","peer_asn":"1",'
            '"path":[1,[2]],"community":[[1,2]],"origin":"igp","med":3,"aggregator":"2:198.19.0.9",'
            '"announcements":[{"next_hop":"2001:db8::2,fe80::2","prefixes":["2001:db8::/32"]}]}}')
    assert cutwatch("dump", "-", stdin=line).stdout == (
        "BGP4MP|9|A|2001:db8::1|1|2001:db8::/32|1 {2}|IGP|2001:db8::2|0|3|1:2|NAG|2 198.19.0.9|\n")


def test_a_bad_message_is_reported_and_is_no_failure(cutwatch, tmp_path):
    (tmp_path / "updates").write_bytes(mrt_update("21c6120000") + mrt_update("18c61200"))
    done = cutwatch("dump", "updates")
    assert done.stdout == WITHDRAWAL
    assert "skipped 1 of 2" in done.stderr and "updates: byte 0" in done.stderr


def test_a_bad_file_fails_the_command_but_not_the_other_files(cutwatch, tmp_path):
    (tmp_path / "cut").write_bytes((mrt_update("18c61200") * 2)[:-1])
    (tmp_path / "other").write_text("hello\n")
    (tmp_path / "whole").write_bytes(mrt_update("18c61200"))
    done = cutwatch("dump", "cut", "absent", "other", "whole", status=1)
    assert done.stdout == WITHDRAWAL * 2
    for fault in ("cut: cut off", "absent: No such file", "other: not MRT"):
        assert fault in done.stderr


def test_a_full_disk_is_a_failure(binary):
    with open("/dev/full", "w") as full:
        done = subprocess.run([binary, "dump", "-"], input=LINES, text=True, stdout=full,
                              stderr=subprocess.PIPE)
    assert done.returncode == 1 and "cannot write" in done.stderr


@pytest.mark.parametrize("pattern", [
    "bird-mrtdump_*", "openbgpd_bgp.mrt", "openbgpd_rib_table.mrt", "quagga_*", "bview.*",
    "updates.20*", "updates.et-header.*", "routeviews.*", "rrc15.*", "youtube-2008/*"])
def test_public_files_give_the_lines_of_bgpdump(cutwatch, public_data, pattern):
    paths = sorted((public_data / "mrt").glob(pattern))
    assert paths
    for path in paths:
        done = cutwatch("dump", path)
        assert done.stderr == ""
        assert_same_lines(done.stdout, bgpdump(path))


@pytest.mark.parametrize("name", ["rib.20140523.0600_firstMB.bz2",
                                  "rib6.20151101.0600_firstMB.bz2"])
def test_public_files_that_are_cut_off(cutwatch, public_data, name):
    done = cutwatch("dump", public_data / "mrt" / name, status=1)
    assert "cut off" in done.stderr
    assert_same_lines(done.stdout, bgpdump(public_data / "mrt" / name))


def test_public_files_that_bgpdump_gets_wrong(cutwatch, public_data):
    def dump(name):
        return cutwatch("dump", public_data / "mrt" / name).stdout

    def announcements(text):
        return [line.split("|")[2:] for line in text.splitlines() if "|A|" in line]

    assert fields(dump("updates.nlri_mask_trailing_bits.gz"), 5) == [("11.8.0.0/13",)]
    assert (sorted(fields(dump("openbgpd_rib_table-mp.mrt"), 5, 6))
            == sorted(fields(dump("openbgpd_rib_table.mrt"), 5, 6)))
    assert ({route[3] for route in announcements(dump("bird_bgp.mrt"))}
            >= {route[3] for route in announcements(dump("bird-mrtdump_bgp.mrt"))})
    assert "|0.0.0.0/0|" not in dump("bird_bgp.mrt")

    # For a withdrawal in these records bgpdump prints the peer's address in place of the network.
    name = "rrc00.updates.20000102.2014.gz"
    ours, theirs = dump(name), bgpdump(public_data / "mrt" / name)
    assert announcements(ours) == announcements(theirs)
    assert fields(ours, 1, 2, 3, 4) == fields(theirs, 1, 2, 3, 4)
    assert "|W|192.65.184.1|513|195.201.0.0/16\n" in ours


@pytest.mark.parametrize("name, announced, withdrawn, skipped", [
    ("rislive/rislive-2019-1k.jsonl", 871, 2394, False),
    ("rislive/rislive-2019-as-set.jsonl", 2, 0, False),
    ("rislive/rislive-2019-all-types.jsonl", 1, 0, True),
    ("rislive/rislive-2026-frames.jsonl", 3, 9, False),
    ("rislive/exabgp5.jsonl", 5, 0, False),
    ("rislive/exabgp6.jsonl", 9, 4, False),
    ("bmp/cisco-peer-down.bmp", 49, 23, False),
    ("bmp/cisco-rd-instance.bmp", 235, 0, False),
    ("bmp/frr-peer-down.bmp", 142, 0, False),
    ("bmp/huawei-locrib.bmp", 5, 0, False),
    ("mrt/telegram-2026/2a0a_f280___32.bgpdump.txt", 603, 221, False),
])
def test_public_feeds_are_read(cutwatch, public_data, name, announced, withdrawn, skipped):
    done = cutwatch("dump", public_data / name)
    events = collections.Counter(event for event, in fields(done.stdout, 2))
    assert (events["A"], events["W"]) == (announced, withdrawn)
    assert ("skipped 1 of" in done.stderr) if skipped else done.stderr == ""
