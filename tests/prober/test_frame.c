#include <pcap/pcap.h>
#include <stdlib.h>

#include "base/mem.h"
#include "prober/frame.h"
#include "prober/packet_parse.h"
#include "tests/support/unit.h"

#define HEADER(type, bytes)                                                                        \
	{                                                                                          \
		(type), (bytes), sizeof(bytes) - 1                                                 \
	}
#define MACS "dest..source"

static bool finds_ip(int type, const char *bytes, size_t size)
{
	uint8_t *copy = xmemdup(bytes, size);
	struct cursor frame = { copy, size };
	bool found = frame_skip_to_ip(type, &frame);

	free(copy);
	assert_true(!found || frame.left == 1);
	return found;
}

TEST(every_link_layer_leads_to_ip_unless_cut_short)
{
	/* Each ends in the first byte of an IP header. */
	static const struct {
		int type;
		const char *bytes;
		size_t size;
	} frames[] = {
		HEADER(DLT_EN10MB, MACS "\x08\0\x45"),
		HEADER(DLT_EN10MB, MACS "\x81\0id\x86\xdd\x60"),
		HEADER(DLT_EN10MB, MACS "\x88\xa8id\x81\0id\x08\0\x45"),
		HEADER(DLT_EN10MB, MACS "\x88\x64\x11\0id..\0\x21\x45"),
		HEADER(DLT_EN10MB, MACS "\x88\x47..\0...\1.\x45"),
		HEADER(DLT_LINUX_SLL, "\0\0\0\1\0\6source..\x08\0\x45"),
		HEADER(DLT_LINUX_SLL, "\0\0\0\1\0\6source..\x81\0id\x86\xdd\x60"),
		HEADER(DLT_LINUX_SLL2, "\x86\xdd\0\0\0\0\0\2\0\1\0\6source..\x60"),
		HEADER(DLT_PPP, "\xff\3\0\x57\x60"),
		HEADER(DLT_PPP, "\x21\x45"),
		HEADER(DLT_C_HDLC, "\x0f\0\x08\0\x45"),
		HEADER(DLT_NULL, "\2\0\0\0\x45"),
		HEADER(DLT_RAW, "\x45"),
	};

	for (size_t i = 0; i < COUNT_OF(frames); i++) {
		assert_true(frame_link_is_known(frames[i].type));
		for (size_t size = 1; size <= frames[i].size; size++)
			assert_int_equal(finds_ip(frames[i].type, frames[i].bytes, size),
			                 size == frames[i].size);
	}
}

TEST(what_is_not_ip_is_refused)
{
	assert_false(finds_ip(DLT_EN10MB, MACS "\x08\6\x45", 15));
	assert_false(finds_ip(DLT_RAW, "\x15", 1));
	assert_false(finds_ip(DLT_IEEE802_11, "\x45", 1));
	assert_false(frame_link_is_known(DLT_IEEE802_11));
}

/* The figures are tcpdump's. The addresses and the port are those of the first answer. */
static const struct capture {
	const char *name;
	size_t ip_packets, answers[3]; /* by enum reply_kind */
	const char *from, *destination;
	uint16_t port;
} captures[] = {
	{ "pcap/icmp-icmp-echo-reply.pcap", 2, { 1, 0, 0 }, "8.8.8.8", "8.8.8.8", 24000 },
	{ "pcap/icmp-icmp-ttl-exceeded.pcap", 2, { 0, 1, 0 }, "72.14.204.68", "8.8.8.8", 24000 },
	/* Its length field points before the extension. */
	{ "pcap/icmp-icmp-ttl-exceeded-mpls.pcap",
	  2,
	  { 0, 1, 0 },
	  "12.122.28.42",
	  "65.83.239.127",
	  24000 },
	{ "pcap/icmp6-icmp6-ttl-exceeded.pcap",
	  2,
	  { 0, 1, 0 },
	  "2a04:8ec0:0:a::1:119",
	  "2001:4860:4860::8888",
	  24000 },
	{ "pcap/udp-icmp6-ttl-exceeded.pcap",
	  2,
	  { 0, 1, 0 },
	  "2a04:8ec0:0:a::1:119",
	  "2001:4860:4860::8888",
	  24000 },
	{ "pcap/mpls-traceroute.pcap", 18, { 3, 6, 0 }, "10.5.0.1", "12.1.1.1", 42315 },
	{ "pcap/icmp-rfc5837.pcap", 1, { 0, 1, 0 }, "10.4.0.2", "12.1.1.1", 42315 },
	{ "pcap/icmp_dot1q.pcap", 9, { 4, 0, 0 }, "192.168.123.1", "192.168.123.1", 1 },
	{ "pcap/q-in-q.pcap", 4, { 0, 0, 0 }, "*", "*", 0 },
	{ "pcap/icmp6-destunreach-ip6ext-udp.pcap",
	  1,
	  { 0, 0, 1 },
	  "fe80::dead",
	  "fe80::dead",
	  30000 },
};

static void expect_capture(const struct capture *expected)
{
	char reason[PCAP_ERRBUF_SIZE];
	pcap_t *pcap = pcap_open_offline(public_data(expected->name), reason);
	size_t ip_packets = 0, answers[3] = { 0 };
	struct answer first = { 0 }, answer;
	struct pcap_pkthdr *header;
	const u_char *bytes;

	assert_non_null(pcap);
	while (pcap_next_ex(pcap, &header, &bytes) == 1) {
		struct cursor frame = { bytes, header->caplen };

		if (!frame_skip_to_ip(pcap_datalink(pcap), &frame))
			continue;
		ip_packets++;
		if (!packet_parse(frame, &answer))
			continue;
		answers[answer.kind]++;
		if (first.from.family == FAMILY_NONE)
			first = answer;
	}
	pcap_close(pcap);
	assert_int_equal(ip_packets, expected->ip_packets);
	assert_memory_equal(answers, expected->answers, sizeof(answers));
	assert_string_equal(addr_text(&first.from).s, expected->from);
	assert_string_equal(addr_text(&first.destination).s, expected->destination);
	assert_int_equal(first.port, expected->port);
}

TEST(real_captures_are_read_as_tcpdump_reads_them)
{
	for (size_t i = 0; i < COUNT_OF(captures); i++)
		expect_capture(&captures[i]);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_link_layer_leads_to_ip_unless_cut_short),
		cmocka_unit_test(what_is_not_ip_is_refused),
		cmocka_unit_test(real_captures_are_read_as_tcpdump_reads_them),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
