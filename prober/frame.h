/* From a captured frame to the IP packet in it. */
#pragma once

#include "base/cursor.h"

/* `link_type` is what pcap_datalink returns. */
bool frame_link_is_known(int link_type);

/*
 * Moves the cursor past Ethernet, VLAN tags, PPPoE, MPLS labels, PPP, Cisco HDLC, BSD loopback or
 * Linux cooked headers. False unless what remains starts like IPv4 or IPv6.
 */
bool frame_skip_to_ip(int link_type, struct cursor *frame);
