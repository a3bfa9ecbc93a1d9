"""What a slip on the command line is told."""

import pytest


@pytest.mark.parametrize("line, advice", [
    ("chekc", 'did you mean "check"?'),
    ("-c some.yaml incident", 'did you mean "incidents"?'),
    ("help alert_test", 'did you mean "alert-test"?'),
    ("STATUS", 'did you mean "status"?'),
    ("version", 'did you mean "--version"?'),
    ("frobnicate", 'unknown command "frobnicate"; see "cutwatch --help"'),
    ("--json status", "put the command before --json"),
    ("check --ofline", "did you mean --offline?"),
    ("init --ans=1", "did you mean --asn?"),
    ("check --frobnicate", 'unknown option --frobnicate; see "cutwatch check --help"'),
    ("check --offline=yes", "--offline takes no value"),
    ("check -x", "unknown option -x"),
    ("init --asn", "--asn needs a value"),
])
def test_a_slip(cutwatch, line, advice):
    assert advice in cutwatch(*line.split(), status=2).stderr
