"""The host loses its address, its link or its leave to send, and gets it back."""

import subprocess

import pytest

from scenario import WATCHED, assert_is_sound

SOURCE = "198.19.254.10"
ROUTE = "ip route add default via 198.19.251.255 dev uplink onlink"
FAULTS = {
    "address": (f"ip address del {SOURCE}/32 dev uplink", f"ip address add {SOURCE}/32 dev uplink",
                f"source {SOURCE} is not an address of this host"),
    "link": ("ip link set uplink down", f"ip link set uplink up && {ROUTE}",
             f"no route from {SOURCE}"),
    "firewall": ("nft 'add table ip wall; "
                 "add chain ip wall out { type filter hook output priority 0; policy drop; }'",
                 "nft delete table ip wall", "look for a rule in its firewall"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_of_the_host_is_blindness_that_names_it(prober, fault):
    cause, repair, words = FAULTS[fault]
    with prober:
        prober.expect(event="ready")
        subprocess.run(prober.internet.inside("sh", "-c", cause), check=True)
        blind = prober.expect(kind="blind", subject="probing", prefix=WATCHED)
        assert words in blind["why"]
        subprocess.run(prober.internet.inside("sh", "-c", repair), check=True)
        prober.expect(id=blind["id"], state="resolved")
        assert_is_sound(prober)
