"""What ten times the targets, or 1,000 prefixes, cost. Generated topologies, IPv6, real packets."""

import time

from internet.driver import seconds
from measuring import lab_daemon

CALM = 20
BURST = 20000


def measure(ases: int, prefixes: int) -> None:
    names = [f"2001:db8:{0x8000 + number:x}::/48" for number in range(prefixes)]
    with lab_daemon(ases=ases, prefix=names) as daemon:
        daemon.set_probing(burst=BURST)
        with daemon:
            ready = daemon.expect(seconds=1800, event="ready")
            arming_cpu = daemon.cpu_seconds()
            time.sleep(3)
            cpu = daemon.cpu_seconds()
            time.sleep(CALM)
            print(f"{ases:7} {prefixes:8} {seconds(ready) - daemon.started:7.0f} s "
                  f"{arming_cpu:9.1f} s {(daemon.cpu_seconds() - cpu) / CALM:11.2%} "
                  f"{daemon.resident_megabytes():6.0f} MB "
                  f"{len(daemon.events(event='incident')):9}", flush=True)


if __name__ == "__main__":
    print(f"With burst: {BURST}")
    print("targets prefixes     ready  CPU to then  CPU in calm  resident incidents")
    measure(12400, 2)
    measure(124000, 2)
    measure(12400, 1000)
