"""Floods an address of this host with seeded ICMP for a bounded count, over loopback.

Usage: icmp_flood.py COUNT TO FAR_HOST...
"""

import random
import socket
import struct
import sys

ECHO_REPLY, UNREACHABLE, ECHO, TIME_EXCEEDED = 0, 3, 8, 11


def icmp(kind, code, rest):
    words = sum(struct.unpack(f"!{len(rest) // 2}H", rest)) + (kind << 8 | code)
    return struct.pack("!BBH", kind, code, 0xffff - (words % 0xffff or 0xffff)) + rest


def ipv4(source, destination, identity, payload):
    return struct.pack("!BBHHHBBH4s4s", 0x45, 0, 20 + len(payload), identity, 0, 50, 1, 0,
                       socket.inet_aton(source), socket.inet_aton(destination)) + payload


def packet(dice, to, far):
    """Well-formed but for the secrets, which only someone who sees the probe can know."""
    probe = ipv4(to, far, dice.getrandbits(16), icmp(ECHO, 0, dice.randbytes(8)))
    return ipv4(far, to, 1, dice.choice([
        icmp(ECHO_REPLY, 0, dice.randbytes(8)),
        icmp(UNREACHABLE, dice.randrange(16), bytes(4) + probe),
        icmp(TIME_EXCEEDED, 0, bytes(4) + probe),
        icmp(TIME_EXCEEDED, 0, dice.randbytes(2 * dice.randrange(2, 40))),
    ]))


def main(count, to, *far_hosts):
    dice = random.Random(1)
    packets = [packet(dice, to, dice.choice(far_hosts)) for _ in range(20000)]
    with socket.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_RAW) as raw:
        raw.bind((to, 0))  # fails unless the address is this host's own
        print("flooding", flush=True)
        for number in range(int(count)):
            raw.sendto(packets[number % len(packets)], (to, 0))


if __name__ == "__main__":
    main(*sys.argv[1:])
