/*
 * ICMP extensions (RFC 4884) follow the quoted probe and say nothing that we need. Routers get
 * their length field wrong in several ways, so it is never read, and no fault in it costs a hop.
 */
#include "prober/packet_parse.h"

#include <netinet/icmp6.h>
#include <netinet/in.h>
#include <netinet/ip_icmp.h>
#include <netinet/tcp.h>

#define IPV4_HEADER_SIZE 20
#define IPV6_OFFSET_MASK 0xfff8
#define EXTENSION_UNIT   8

struct ip_packet {
	struct addr source, destination;
	uint8_t protocol, ttl;
	uint16_t id;
	size_t payload_size; /* as the header claims it */
	struct cursor payload;
};

static bool read_addresses(struct cursor *c, enum family family, struct ip_packet *ip)
{
	ip->source.family = ip->destination.family = (uint8_t)family;
	return cursor_copy(c, family_bits(family) / 8, ip->source.bytes) &&
	       cursor_copy(c, family_bits(family) / 8, ip->destination.bytes);
}

static bool read_ipv4(struct cursor *c, size_t header_size, struct ip_packet *ip)
{
	uint16_t size, fragment;

	if (!cursor_skip(c, 1) || !cursor_u16(c, &size) || !cursor_u16(c, &ip->id) ||
	    !cursor_u16(c, &fragment) || !cursor_u8(c, &ip->ttl) || !cursor_u8(c, &ip->protocol) ||
	    !cursor_skip(c, 2) || !read_addresses(c, FAMILY_V4, ip))
		return false;
	ip->payload_size = size > header_size ? size - header_size : 0;
	return header_size >= IPV4_HEADER_SIZE && (fragment & IP_OFFMASK) == 0 &&
	       cursor_skip(c, header_size - IPV4_HEADER_SIZE);
}

static bool is_extension_header(uint8_t protocol)
{
	return protocol == IPPROTO_HOPOPTS || protocol == IPPROTO_ROUTING ||
	       protocol == IPPROTO_FRAGMENT || protocol == IPPROTO_DSTOPTS;
}

static bool skip_extension_header(struct cursor *c, struct ip_packet *ip)
{
	bool is_fragment = ip->protocol == IPPROTO_FRAGMENT;
	uint8_t units;
	uint16_t fragment;

	if (!cursor_u8(c, &ip->protocol) || !cursor_u8(c, &units) || !cursor_u16(c, &fragment) ||
	    (is_fragment && (fragment & IPV6_OFFSET_MASK) != 0))
		return false;

	size_t size = EXTENSION_UNIT * (is_fragment ? 1 : (size_t)units + 1);
	ip->payload_size = ip->payload_size > size ? ip->payload_size - size : 0;
	return cursor_skip(c, size - 4);
}

static bool read_ipv6(struct cursor *c, struct ip_packet *ip)
{
	uint16_t size;

	if (!cursor_skip(c, 3) || !cursor_u16(c, &size) || !cursor_u8(c, &ip->protocol) ||
	    !cursor_u8(c, &ip->ttl) || !read_addresses(c, FAMILY_V6, ip))
		return false;
	ip->payload_size = size;
	while (is_extension_header(ip->protocol)) {
		if (!skip_extension_header(c, ip))
			return false;
	}
	return true;
}

/* False also for a fragment other than the first, which has no transport header. */
static bool read_ip(struct cursor c, struct ip_packet *ip)
{
	uint8_t first;

	*ip = (struct ip_packet){ 0 };
	if (!cursor_u8(&c, &first))
		return false;

	bool valid = first >> 4 == 4 ? read_ipv4(&c, (size_t)(first & 15) * 4, ip)
	                             : first >> 4 == 6 && read_ipv6(&c, ip);
	ip->payload = c;
	return valid;
}

static bool is_icmp(const struct ip_packet *ip)
{
	return ip->protocol == (ip->source.family == FAMILY_V4 ? IPPROTO_ICMP : IPPROTO_ICMPV6);
}

/* A quote need hold no more than 8 bytes of the transport header. */
static bool read_quoted_transport(const struct ip_packet *probe, struct answer *answer)
{
	struct cursor c = probe->payload;
	uint16_t words[5] = { 0 };

	for (size_t i = 0; i < 5; i++) {
		if (!cursor_u16(&c, &words[i]) && i < 4)
			return false;
	}
	if (is_icmp(probe)) {
		answer->far_port = words[1];
		answer->port = words[2];
		answer->tag = words[3];
		answer->check = words[4];
		return words[0] >> 8 ==
		       (probe->source.family == FAMILY_V4 ? ICMP_ECHO : ICMP6_ECHO_REQUEST);
	}
	answer->port = words[0];
	answer->far_port = words[1];
	answer->tag = words[probe->protocol == IPPROTO_TCP ? 2 : 3];
	answer->check = words[probe->protocol == IPPROTO_TCP ? 3 : 4];
	return probe->protocol == IPPROTO_TCP || probe->protocol == IPPROTO_UDP;
}

static bool read_quote(struct cursor c, struct answer *answer)
{
	struct ip_packet probe;

	if (!cursor_skip(&c, 4) || !read_ip(c, &probe) ||
	    probe.source.family != answer->from.family)
		return false;
	answer->is_quote = true;
	answer->source = probe.source;
	answer->destination = probe.destination;
	answer->protocol = probe.protocol;
	answer->ip_id = probe.id;
	return read_quoted_transport(&probe, answer);
}

static bool read_icmp(struct cursor c, struct answer *answer)
{
	bool v4 = answer->from.family == FAMILY_V4;
	uint8_t type, code;

	if (!cursor_u8(&c, &type) || !cursor_u8(&c, &code) || !cursor_skip(&c, 2))
		return false;
	if (type == (v4 ? ICMP_ECHOREPLY : ICMP6_ECHO_REPLY))
		return cursor_u16(&c, &answer->port) && cursor_u16(&c, &answer->tag) &&
		       cursor_u16(&c, &answer->check);
	if (type == (v4 ? ICMP_TIME_EXCEEDED : ICMP6_TIME_EXCEEDED)) {
		/* Code 1 is a host that gave up on reassembly, which marks no hop. */
		answer->kind = REPLY_HOP;
		return code == ICMP_EXC_TTL && read_quote(c, answer);
	}
	if (type != (v4 ? ICMP_DEST_UNREACH : ICMP6_DST_UNREACH) || !read_quote(c, answer))
		return false;
	/* Firewalls on the way say "port unreachable" too. */
	if (code != (v4 ? ICMP_PORT_UNREACH : ICMP6_DST_UNREACH_NOPORT) ||
	    !addr_equal(&answer->from, &answer->destination))
		answer->kind = REPLY_UNREACHABLE;
	return true;
}

static bool read_tcp(struct cursor c, struct answer *answer)
{
	uint32_t acknowledged;
	uint16_t flags;

	if (!cursor_u16(&c, &answer->far_port) || !cursor_u16(&c, &answer->port) ||
	    !cursor_skip(&c, 4) || !cursor_u32(&c, &acknowledged) || !cursor_u16(&c, &flags))
		return false;
	answer->tag = (uint16_t)((acknowledged - 1) >> 16);
	answer->check = (uint16_t)(acknowledged - 1);
	return (flags & TH_ACK) && (flags & (TH_SYN | TH_RST));
}

bool packet_parse(struct cursor packet, struct answer *answer)
{
	struct ip_packet ip;

	if (!read_ip(packet, &ip))
		return false;
	/* Short frames are padded. A quote's own length is not applied: old routers garble it. */
	if (ip.payload.left > ip.payload_size)
		ip.payload.left = ip.payload_size;
	*answer = (struct answer){
		.from = ip.source,
		.to = ip.destination,
		.ttl = ip.ttl,
		.kind = REPLY_TARGET,
		.source = ip.destination,
		.destination = ip.source,
		.protocol = ip.protocol,
	};
	if (is_icmp(&ip))
		return read_icmp(ip.payload, answer);
	return ip.protocol == IPPROTO_TCP && read_tcp(ip.payload, answer);
}
