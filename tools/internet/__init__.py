"""The Internet-sized lab; docs/internet-lab.md describes it."""
