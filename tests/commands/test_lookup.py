"""cutwatch lookup, on tables and MaxMind databases."""

import csv
import gzip
import ipaddress
import json
import subprocess

import pytest

from maxmind import mmdb_file, mmdb_text

TABLE = "8.0.0.0\t8\t1\n8.1.0.0\t16\t2_3\n2a00::\t32\t4\n"


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "table"
    path.write_text(TABLE)
    return path


def answers(cutwatch, path, addresses):
    done = cutwatch("lookup", "--ipmap", path, stdin="".join(f"{a}\n" for a in addresses))
    return [line.split("\t")[1] for line in done.stdout.splitlines()]


def mmdb(record, loop=False):
    """A database in which 8.0.0.0/8 has the record."""
    way = [*range(1, 8), 0 if loop else "record"]
    return mmdb_file([(onward, None) if bit == "0" else (None, onward)
                      for onward, bit in zip(way, f"{8:08b}")], record)


def test_answers_operands_as_written(cutwatch, table):
    done = cutwatch("lookup", "--ipmap", table, "8.0.0.1", "8.1.0.1", "2A00:0::1")
    assert (done.stdout, done.stderr) == ("8.0.0.1\t1\n8.1.0.1\t-\n2A00:0::1\t4\n", "")


def test_a_bad_address_costs_only_its_line(cutwatch, table):
    done = cutwatch("lookup", "--ipmap", table, stdin="\ufeff8.0.0.1\r\n\nnope\n::1", status=1)
    assert done.stdout == "8.0.0.1\t1\n::1\t-\n"
    assert 'standard input:3: "nope" is not an IP address' in done.stderr
    assert "not an IP address" in cutwatch("lookup", "--ipmap", table, "nope", status=2).stderr


def test_answers_each_line_of_a_pipe_at_once(binary, table):
    with subprocess.Popen(["timeout", "60", binary, "lookup", "--ipmap", table], bufsize=0,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as lookup:
        for _ in range(2):
            lookup.stdin.write(b"8.0.0.1\n")
            assert lookup.stdout.readline() == b"8.0.0.1\t1\n"


def test_earlier_files_and_exchanges_win(cutwatch, table, tmp_path):
    (tmp_path / "more").write_text("8.0.0.0/24,5\n9.0.0.0/8,5\n9.9/16,5\n")
    (tmp_path / "ixp").write_text("2a00::/64\n")
    done = cutwatch("lookup", "--ipmap", table, "--ipmap", "more", "--ixp", "ixp",
                    "8.0.0.1", "9.0.0.1", "2a00::1")
    assert done.stdout.split()[1::2] == ["1", "5", "-"]
    assert "more:3:" in done.stderr and "1 line skipped" in done.stderr


def test_uses_the_data_of_a_config(cutwatch, table, tmp_path):
    (tmp_path / "cutwatch.yaml").write_text(
        f"asn: 64500\nprefixes:\n  - prefix: 8.0.0.0/24\ndata:\n  ipmap: {table.name}\n")
    assert cutwatch("lookup", "8.0.0.1", "8.0.1.1").stdout.split()[1::2] == ["64500", "1"]


def test_answers_from_a_cut_off_file_with_a_warning(cutwatch, tmp_path):
    rows = "".join(f"8.{n >> 8}.{n & 255}.0\t24\t{n + 1}\n" for n in range(65536))
    packed = gzip.compress(rows.encode())
    (tmp_path / "cut").write_bytes(packed[:len(packed) // 2])
    done = cutwatch("lookup", "--ipmap", "cut", "8.0.0.1", "8.255.0.1")
    assert done.stdout.split()[1::2] == ["1", "-"]
    assert "cut off" in done.stderr


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("record", [{"autonomous_system_number": b"\xc1\x07"},
                                    {"asn": mmdb_text("AS7")}])
def test_reads_a_maxmind_database(cutwatch, tmp_path, record, pack):
    (tmp_path / "db").write_bytes(pack(mmdb(record)))
    assert answers(cutwatch, "db", ["8.1.2.3", "9.0.0.0"]) == ["7", "-"]


@pytest.mark.parametrize("content, why", [
    (mmdb({"city": mmdb_text("Oslo")}), "holds no AS numbers"),
    (mmdb({}, loop=True), "damaged"),
    (mmdb({})[:60], "cut off"),
    (b"<html>Not found</html>", "HTML page"),
], ids=["city", "loop", "cut", "html"])
def test_refuses_a_useless_file(cutwatch, tmp_path, content, why):
    (tmp_path / "db").write_bytes(content)
    done = cutwatch("lookup", "--ipmap", "db", "8.0.0.1", status=1)
    assert done.stdout == "" and why in done.stderr


@pytest.mark.parametrize("name, routes", [("rib.20140523.0600_firstMB.bz2", 270005),
                                          ("rib6.20151101.0600_firstMB.bz2", 149578)])
def test_a_cut_off_rib_gives_every_whole_record(cutwatch, public_data, name, routes):
    done = cutwatch("lookup", "--ipmap", public_data / "mrt" / name, "1.0.0.1")
    assert f"first {routes} entries" in done.stderr


def test_maxmind_database_matches_its_source(cutwatch, public_data):
    source = json.loads((public_data / "ipmap/GeoLite2-ASN-Test.json").read_text())
    networks = {ipaddress.ip_network(text, strict=False): str(record["autonomous_system_number"])
                for entry in source for text, record in entry.items()}
    addresses = [network[end] for network in networks for end in (0, -1)]
    expected = [networks[max((n for n in networks if a in n), key=lambda n: n.prefixlen)]
                for a in addresses]
    assert answers(cutwatch, public_data / "ipmap/GeoLite2-ASN-Test.mmdb", addresses) == expected


@pytest.mark.parametrize("suffix", ["csv", "mmdb"])
def test_ipinfo_sample(cutwatch, public_data, suffix):
    with open(public_data / "ipmap/ipinfo_lite_sample.csv", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    addresses = [row["network"].split("/")[0] for row in rows]
    assert (answers(cutwatch, public_data / f"ipmap/ipinfo_lite_sample.{suffix}", addresses) ==
            [row["asn"][2:] or "-" for row in rows])


@pytest.mark.parametrize("row", ["{}/8\t{}", '{}/8,"{}"', "{}/8;AS{}", "{}\t8\t{}"])
@pytest.mark.parametrize("number", ["13,335", "13.335", "3.356", "1.050", "4,200,000,000"])
def test_thousands_separators_are_refused(cutwatch, tmp_path, row, number):
    (tmp_path / "table").write_text(row.format("8.0.0.0", number) + "\n")
    said = cutwatch("lookup", "--ipmap", "table", "8.8.8.8", status=1).stderr
    assert f'{number}" looks like an AS number with thousands separators' in said


def test_one_sure_separator_casts_doubt_on_asdot(cutwatch, tmp_path):
    (tmp_path / "table").write_text("7.0.0.0/8;3.356\n8.0.0.0/8;13.335\n9.0.0.0/8;174\n")
    assert '"3.356" looks like' in cutwatch("lookup", "--ipmap", "table", "::1", status=1).stderr


def test_as_sets_and_asdot_are_no_thousands(cutwatch, tmp_path):
    (tmp_path / "table").write_text("7.0.0.0\t8\t3.356\n8.0.0.0\t8\t174,209\n9.0.0.0\t8\t3356\n")
    done = cutwatch("lookup", "--ipmap", "table", "7.0.0.1", "8.0.0.1")
    assert (done.stdout, done.stderr) == ("7.0.0.1\t196964\n8.0.0.1\t-\n", "")
