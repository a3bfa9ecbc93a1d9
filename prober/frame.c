#include "prober/frame.h"

#include <linux/if_ether.h>
#include <linux/ppp_defs.h>
#include <pcap/dlt.h>

#include "base/mem.h"

#define MPLS_BOTTOM_OF_STACK 0x100
#define PPPOE_HEADER_SIZE    6

static bool skip_mpls(struct cursor *frame)
{
	uint32_t entry;

	while (cursor_u32(frame, &entry)) {
		if (entry & MPLS_BOTTOM_OF_STACK)
			return true;
	}
	return false;
}

static bool skip_ppp(struct cursor *frame)
{
	struct cursor unframed = *frame;
	uint16_t framing;
	uint8_t high = 0, low;

	if (cursor_u16(&unframed, &framing) && framing == (PPP_ALLSTATIONS << 8 | PPP_UI))
		*frame = unframed;
	/* RFC 1661 section 6.5: the protocol's even first byte may be left out if it is zero. */
	if ((frame->left > 0 && frame->at[0] % 2 == 0 && !cursor_u8(frame, &high)) ||
	    !cursor_u8(frame, &low))
		return false;

	int protocol = high << 8 | low;
	if (protocol == PPP_MPLS_UC)
		return skip_mpls(frame);
	return protocol == PPP_IP || protocol == PPP_IPV6;
}

/* Skips a header that has an EtherType between `before` and `after` bytes, and what that names. */
static bool skip_typed_header(struct cursor *frame, size_t before, size_t after)
{
	uint16_t type;

	if (!cursor_skip(frame, before) || !cursor_u16(frame, &type) || !cursor_skip(frame, after))
		return false;
	while (type == ETH_P_8021Q || type == ETH_P_8021AD || type == ETH_P_QINQ1) {
		if (!cursor_skip(frame, 2) || !cursor_u16(frame, &type))
			return false;
	}
	if (type == ETH_P_PPP_SES)
		return cursor_skip(frame, PPPOE_HEADER_SIZE) && skip_ppp(frame);
	if (type == ETH_P_MPLS_UC)
		return skip_mpls(frame);
	return type == ETH_P_IP || type == ETH_P_IPV6;
}

static const struct link_layer {
	int type;
	enum {
		PLAIN,
		TYPED,
		PPP
	} style;
	uint8_t before, after; /* the header's bytes on either side of its EtherType, if any */
} link_layers[] = {
	{ DLT_LINUX_SLL, TYPED, 14, 0 }, { DLT_LINUX_SLL2, TYPED, 0, 18 },
	{ DLT_EN10MB, TYPED, 12, 0 },    { DLT_C_HDLC, TYPED, 2, 0 },
	{ DLT_RAW, PLAIN, 0, 0 },        { DLT_IPV4, PLAIN, 0, 0 },
	{ DLT_IPV6, PLAIN, 0, 0 },       { DLT_NULL, PLAIN, 4, 0 },
	{ DLT_LOOP, PLAIN, 4, 0 },       { DLT_PPP, PPP, 0, 0 },
	{ DLT_PPP_SERIAL, PPP, 0, 0 },
};

static const struct link_layer *find_link_layer(int type)
{
	for (size_t i = 0; i < COUNT_OF(link_layers); i++) {
		if (link_layers[i].type == type)
			return &link_layers[i];
	}
	return NULL;
}

static bool skip_header(const struct link_layer *layer, struct cursor *frame)
{
	if (layer->style == TYPED)
		return skip_typed_header(frame, layer->before, layer->after);
	return layer->style == PPP ? skip_ppp(frame) : cursor_skip(frame, layer->before);
}

bool frame_link_is_known(int link_type)
{
	return find_link_layer(link_type) != NULL;
}

bool frame_skip_to_ip(int link_type, struct cursor *frame)
{
	const struct link_layer *layer = find_link_layer(link_type);

	if (!layer || !skip_header(layer, frame) || frame->left == 0)
		return false;

	unsigned version = frame->at[0] >> 4;
	return version == 4 || version == 6;
}
