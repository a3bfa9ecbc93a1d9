"""Registry files beyond a limit, under caps on memory and time."""

import pytest
from capped import run_capped

MEBIBYTE = 1 << 20
ROUTE = "route: 198.18.0.0/16\norigin: AS64510\n\n"
TOO_MANY = "the file holds more than 8000000 entries"
TOO_LARGE = "the object is larger than 16 MiB"
# 60 and some 200 prefixes make up these ranges.
WIDE_V4 = "a|ZZ|ipv4|128.0.0.1|2147483646|20200101|reserved|\n"
WIDE_V6 = "inet6num: 2001::1 - 2001:ffff:ffff:ffff:ffff:ffff:ffff:fffe\n"
NAMES = "mnt-by: " + " ".join(f"M{n}" for n in range(100)) + "\n"


@pytest.fixture
def explain(binary, tmp_path):
    """Only what overlaps the prefix is kept."""

    def run(key, text, prefix="198.18.0.0/16", megabytes=256):
        (tmp_path / "file").write_text(text)
        (tmp_path / "cutwatch.yaml").write_text(f"state: state\ndata: {{{key}: file}}\n")
        done = run_capped([binary, "explain", prefix, 64510], cwd=tmp_path,
                          megabytes=megabytes, cpu_seconds=20)
        (tmp_path / "file").unlink()
        return done

    return run


def assert_refused(done, cause):
    assert done.returncode != 0 and cause in done.stderr, done.stderr


# A file is its start, and then one piece many times.
@pytest.mark.parametrize("key, start, piece, times, cause", [
    ("rpki", '{"roas":', "[", MEBIBYTE, "file:1: the JSON is nested more than 32"),
    ("rpki", '{"roas":"', "x", 4 * MEBIBYTE, "file:1: a value is longer than 1 MiB"),
    ("irr", ROUTE, "x", 17 * MEBIBYTE, "file:4: the line is longer"),
    ("irr", "aut-num: AS1\n", "org:\n", 9_000_000, TOO_LARGE),
    ("irr", "aut-num: AS1\nimport:\n", f"+{'x' * 1023}\n", 17_000, TOO_LARGE),
], ids=["nesting", "value", "line", "attributes", "object"])
def test_a_file_of_the_wrong_shape_is_refused(explain, key, start, piece, times, cause):
    assert_refused(explain(key, start + piece * times), cause)


@pytest.mark.parametrize("key, prefix, piece, times", [
    ("rpki", "2001::/16", "1,::/0\n", 8_400_000),
    ("rir", "128.0.0.0/1", WIDE_V4, 150_000),
    ("irr", "2001::/16", WIDE_V6 + NAMES + "\n", 500),
], ids=["vrps", "delegations", "inetnums"])
def test_too_many_entries_are_refused(explain, key, prefix, piece, times):
    assert_refused(explain(key, piece * times, prefix, megabytes=400), TOO_MANY)


def test_too_many_providers_are_refused(explain):
    aspa = '{"customer":1,"providers":[' + "2," * 65_000 + "3]}"
    assert_refused(explain("rpki", '{"aspas":[' + ",".join([aspa] * 130) + "]}"), TOO_MANY)


def test_too_many_names_are_refused(explain):
    dump = "".join(f"aut-num: AS{asn}\n" + NAMES.replace("M", f"M{asn}-") + "\n"
                   for asn in range(1, 11_000))
    assert_refused(explain("irr", dump, megabytes=400), "names more than 1000000 holders")


def test_an_object_with_endless_maintainers_costs_little(explain):
    done = explain("irr", ROUTE + "aut-num: AS1\n" + "mnt-by: M\n" * 700_000)
    assert done.returncode == 0, done.stderr
