/*
 * A sealed network of three Linux hosts, which lasts until the next one is made:
 *
 *   here --- router --- far
 *     198.18.1.0/24   198.18.2.0/24       .1 on the left of each link, .2 on the right
 *     2001:db8:1::/64 2001:db8:2::/64
 *
 * Each end of a link is named after the host that it leads to. ICMP is not rate-limited.
 */
#pragma once

enum testnet_host {
	TESTNET_HERE,
	TESTNET_ROUTER,
	TESTNET_FAR,
};

/* Moves this process to `here`. Skips the test without the right to make namespaces. */
void testnet_make(void);
/* Moves this process to the host. Sockets stay where they were opened. */
void testnet_visit(enum testnet_host);
/* Runs a shell script on the host, which must succeed, and returns to `here`. */
void testnet_run(enum testnet_host, const char *script);
