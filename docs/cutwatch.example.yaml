# Every key of cutwatch.yaml; see config.md. Only asn and prefixes are required.
# Paths are relative to this file. Where a value has a default, it is the one shown.

asn: 64500
state: /var/lib/cutwatch
user: cutwatch

prefixes:
  - prefix: 192.0.2.0/24
    source: 192.0.2.10            # an address of this host; without it, only BGP is watched
    origins: [64500]
    neighbors: [64501, 64502]     # all the ASes you announce it to; default: any
    control: 198.51.100.0/24      # or none; default: chosen for you
  - prefix: 198.51.100.0/24
    source: 198.51.100.10
  - prefix: 203.0.113.0/24
    announced: false              # any announcement is squatting
  - prefix: 2001:db8:1::/48
    mute: [visibility]
  - 2001:db8:2::/48

data:                             # each a path or URL, or a list of them; see data-sources.md
  ipmap: https://iptoasn.com/data/ip2asn-combined.tsv.gz
  relationships: https://publicdata.caida.org/datasets/as-relationships/serial-1/*.as-rel.txt.bz2
  ixp: https://www.peeringdb.com/api/ixpfx
  hitlists: [hitlist.txt, access.log]
  history: rib.bz2
  refresh: 1d

probing:
  rate: 100                       # packets a second in calm, for all prefixes together
  burst: 1000                     # for refresh, the first paths, and locating
  only: [0.0.0.0/0, "::/0"]       # if given, no packet goes elsewhere
  never: [198.18.0.0/15]          # networks that asked not to be probed
  contact: https://example.net/probes
  interface: eth0
  mark: 0
  refresh: 7d

detection:
  threshold: 10
  hold: 30s

feeds:
  - ris-live: https://ris-live.ripe.net/v1/stream/?format=json&client=cutwatch
  - bmp: 192.0.2.10:11019
    routers: [192.0.2.1, 2001:db8:1::/64]
    stall: 10m
  - exabgp: /run/exabgp/cutwatch.json
    own: false

routes:
  muted_peers: [64511, 198.51.100.77]
  scrubbers: [64510]
  learning: 7d
  new_link_wait: 0s
  new_link_peers: 1
  visibility: 50
