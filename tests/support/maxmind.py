"""Writes IPv4 MaxMind databases with 24-bit records and a single entry in their data section."""

import struct


def mmdb_text(text):
    return bytes([0x40 | len(text)]) + text.encode()


def mmdb_map(fields):
    return bytes([0xE0 | len(fields)]) + b"".join(mmdb_text(k) + v for k, v in fields.items())


def mmdb_file(nodes, record):
    """Each node is a pair of branches: a node's number, "record" or None."""
    leaves = {None: len(nodes), "record": len(nodes) + 16}
    tree = b"".join(leaves.get(branch, branch).to_bytes(3, "big")
                    for node in nodes for branch in node)
    metadata = mmdb_map({
        "node_count": b"\xc4" + struct.pack(">I", len(nodes)), "record_size": b"\xa1\x18",
        "ip_version": b"\xa1\x04", "database_type": mmdb_text("Test"), "languages": b"\x00\x04",
        "binary_format_major_version": b"\xa1\x02", "binary_format_minor_version": b"\xa0",
        "build_epoch": b"\x01\x02\x01", "description": mmdb_map({})})
    return tree + bytes(16) + mmdb_map(record) + b"\xab\xcd\xefMaxMind.com" + metadata
