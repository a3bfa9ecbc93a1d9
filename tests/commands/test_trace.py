"""What `cutwatch trace` refuses before it sends anything."""

import pytest


@pytest.mark.parametrize("arguments, complaint", [
    (["example.net"], "not an IP address"),
    (["--method", "sctp", "198.18.0.1"], "icmp, udp or tcp"),
    (["--source", "2001:db8::1", "198.18.0.1"], "not an IPv4 address"),
    (["2001:db8::1"], "no IPv6 source; name one with --source"),
])
def test_wrong_usage(cutwatch, tmp_path, arguments, complaint):
    (tmp_path / "cutwatch.yaml").write_text("asn: 64500\nprefixes:\n  - prefix: 198.19.0.0/24\n")
    assert complaint in cutwatch("trace", *arguments, status=2).stderr
