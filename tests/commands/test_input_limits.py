"""Files made to cost memory or time are refused with their name, the place and the cause."""

import bz2
import gzip
import lzma
import random
import struct
import subprocess
import zlib

import pytest

from capped import MEGABYTE, run_capped
from maxmind import mmdb_file, mmdb_text

ROW = b"8.0.0.0/8 64500\n"
ROUTE = b"BGP4MP|1|A|198.18.0.1|64501|8.0.0.0/8|64501 64500|IGP|198.18.0.1|0|0||NAG||\n"
RIS_START = b'{"type":"ris_message","data":'


def zstd(content, *options):
    return subprocess.run(["zstd", "-1", *options], input=content, stdout=subprocess.PIPE,
                          check=True).stdout


def xz(content):
    return lzma.compress(content, preset=0)


PACKERS = {"gzip": gzip.compress, "bzip2": bz2.compress, "xz": xz, "zstd": zstd}


@pytest.fixture
def refusal(binary, tmp_path):
    """What a command says of a file called "bad", which is its last argument."""
    (tmp_path / "table").write_bytes(ROW)
    (tmp_path / "cutwatch.yaml").write_text("asn: 64500\nprefixes: [198.19.0.0/24]\n")

    def run(command, content, status=1, **caps):
        (tmp_path / "bad").write_bytes(content)
        done = run_capped([binary, *command.split(), "bad"], cwd=tmp_path, **caps)
        assert done.returncode == status, done.stderr
        return done.stderr

    return run


@pytest.mark.parametrize("pack", PACKERS.values(), ids=PACKERS)
def test_a_bomb_of_ten_gigabytes(refusal, pack):
    bomb = pack(ROW) + pack(b"#" * (MEGABYTE - 1) + b"\n") * 10000
    assert "bad:33: it unpacks to over 500 times its size" in refusal("lookup --ipmap", bomb)


@pytest.mark.parametrize("command, start", [
    ("dump", struct.pack(">IHHI", 10**9, 11, 0, 0)),
    ("replay", b"\3\0\0\0\6\4"),
    ("lookup --ipmap", b"\0\0\0\1\0\0\0\2"),
], ids=["mrt", "bmp", "maxmind"])
def test_a_bomb_of_records(refusal, command, start):
    assert "bad: it unpacks to over 500 times" in refusal(command, xz(start * 100000) * 10000)


@pytest.mark.parametrize("pack", PACKERS.values(), ids=PACKERS)
def test_an_archive_in_an_archive(refusal, pack):
    assert "it is packed twice" in refusal("lookup --ipmap", pack(xz(ROW)))
    assert "bad: it is packed twice" in refusal("dump", zstd(pack(ROUTE)))


def xz_with_window(content, bits):
    packed = bytearray(xz(content))
    assert packed[12:16] == b"\2\0\x21\1"  # a block header with the one filter, LZMA2
    packed[16] = 2 * (bits - 12)
    packed[20:24] = struct.pack("<I", zlib.crc32(packed[12:20]))
    return bytes(packed)


@pytest.mark.parametrize("pack", [
    xz_with_window,
    lambda content, bits: zstd(content, f"--zstd=wlog={bits}"),
], ids=["xz", "zstd"])
def test_a_huge_window(refusal, pack):
    assert refusal("lookup --ipmap", pack(ROW, 27), status=0) == ""
    for start in (b"", pack(ROW, 20)):
        assert "needs over 128 MiB" in refusal("lookup --ipmap", start + pack(ROW, 28))


def test_a_long_line(refusal):
    line = b"x" * (16 * MEGABYTE + 1)
    for command, first in (("lookup --ipmap", ROW), ("dump", ROUTE)):
        assert "bad:2: the line is longer than 16 MiB" in refusal(command, first + line)


def test_a_line_without_end(binary):
    done = run_capped(["sh", "-c", 'tr "\\0" x </dev/zero | "$0" lookup --ipmap - ::1', binary])
    assert done.returncode == 1
    assert "standard input:1: the line is longer than 16 MiB" in done.stderr


@pytest.mark.parametrize("line, cause", [
    (RIS_START + b"[" * 500000, "the JSON is nested too deeply"),
    (RIS_START + b"[" + b"{}," * 5000000 + b"{}]}", "the line is longer than 1 MiB"),
    (RIS_START + b"[" + b"{}," * 349000 + b"{}]}", "the peer's address"),
    (ROUTE.replace(b"64501 64500", b"1 2 " * 8193), "the AS path is malformed"),
], ids=["deep", "long", "wide", "path"])
def test_a_hostile_message_costs_only_itself(refusal, line, cause):
    said = refusal("replay", ROUTE + line + b"\n" + ROUTE, status=0)
    assert f"bad:2: {cause}" in said and "routes: 2," in said


@pytest.mark.parametrize("content, cause", [
    (b'{"data":' + b"[" * 100000, "bad:1: bad JSON: maximum parsing depth"),
    (b'{"data":[' + b"{}," * 5000000 + b"{}]}", "bad: the file holds more than 500,000 JSON"),
    (b'{"data":\n' + (b" " * 1023 + b"\n") * 16384, "bad: the file is larger than 16 MiB"),
], ids=["deep", "wide", "large"])
def test_hostile_exchanges(refusal, content, cause):
    assert cause in refusal("lookup --ipmap table --ixp", content)


@pytest.mark.parametrize("content, cause", [
    (struct.pack(">IHHIIHHI", 10**9, 11, 0, 0, 10**9, 16, 4, 16 * MEGABYTE + 1),
     "no MRT record begins at byte 12, or it is over 16 MiB"),
    (b"\3\0\0\0\6\4" + struct.pack(">BIB", 3, MEGABYTE + 1, 0),
     "no BMP message begins at byte 6, or it is over 1 MiB"),
], ids=["mrt", "bmp"])
def test_a_huge_record(refusal, content, cause):
    assert f"bad: damaged: {cause}" in refusal("dump", content)


def test_too_many_rows(refusal):
    rows = "".join(f"8.{n // 256}.{n % 256}.0/24 1\n" for n in range(50000))
    said = refusal("lookup --ipmap", zstd(rows.encode()) * 401, megabytes=512, cpu_seconds=60)
    assert "bad:20000001: the file holds more than 20,000,000 entries" in said


@pytest.mark.parametrize("unused_nodes, cause", [
    (0, "the database's search tree is damaged"),
    (1300000, "the file holds more than 20,000,000 entries"),
], ids=["small", "padded"])
def test_a_few_maxmind_nodes_that_stand_for_every_address(refusal, unused_nodes, cause):
    nodes = [(onward, onward) for onward in [*range(1, 32), "record"]]
    database = mmdb_file(nodes + [(None, None)] * unused_nodes, {"asn": mmdb_text("AS7")})
    assert f"bad: {cause}" in refusal("lookup --ipmap", database, megabytes=512, cpu_seconds=60)


def rib_record(prefix_start, path):
    """The route to a /24 as a TABLE_DUMP record, in which AS numbers have two bytes."""
    as_path = struct.pack(f">BBHBB{len(path)}H", 0x50, 2, 2 + 2 * len(path), 2, len(path), *path)
    body = struct.pack(">HHIBBI4sHH", 0, 0, prefix_start, 24, 1, 10**9, bytes([198, 18, 0, 1]),
                       path[0], len(as_path)) + as_path
    return struct.pack(">IHHI", 10**9, 12, 1, len(body)) + body


def test_too_many_prefixes_in_a_rib(refusal):
    records = b"".join(rib_record((8 << 24) + (n << 8), [1]) for n in range(50000))
    said = refusal("lookup --ipmap", zstd(records) * 401, megabytes=512, cpu_seconds=60)
    assert "bad: the file holds more than 20,000,000 entries" in said


def test_too_many_links_in_a_rib(refusal):
    draw = random.Random(1)
    rib = b"".join(rib_record(8 << 24, draw.sample(range(1, 20000), 251)) for _ in range(13000))
    said = refusal("simulate --relationships", rib)
    assert "bad: the file holds more than 3,000,000 AS links" in said


def test_endless_rubbish_is_not_read_to_its_end(binary):
    done = run_capped(["sh", "-c", 'yes 1 | "$0" lookup --ipmap - ::1', binary])
    assert done.returncode == 1
    assert "this is not a table" in done.stderr and "standard input:1: " in done.stderr
