#include "base/addr.h"

#include <arpa/inet.h>
#include <stdio.h>

#include "base/mem.h"
#include "base/number.h"

struct addr addr_from_bytes(enum family family, const void *bytes)
{
	struct addr addr = { .family = family };

	memcpy(addr.bytes, bytes, family_bits(family) / 8);
	return addr;
}

bool addr_parse(const char *text, struct addr *addr)
{
	bool v6 = strchr(text, ':');

	*addr = (struct addr){ 0 };
	if (inet_pton(v6 ? AF_INET6 : AF_INET, text, addr->bytes) != 1)
		return false;
	addr->family = v6 ? FAMILY_V6 : FAMILY_V4;
	return true;
}

struct addr_text addr_text(const struct addr *addr)
{
	struct addr_text text = { "*" };

	if (addr->family != FAMILY_NONE)
		inet_ntop(addr->family == FAMILY_V6 ? AF_INET6 : AF_INET, addr->bytes, text.s,
		          sizeof(text.s));
	return text;
}

int addr_compare(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct addr));
}

/* The IANA special-purpose registries (RFC 6890), with multicast and class E. */
static const struct prefix reserved[] = {
	{ { FAMILY_V4, { 0 } }, 8 },
	{ { FAMILY_V4, { 10 } }, 8 },
	{ { FAMILY_V4, { 100, 64 } }, 10 },
	{ { FAMILY_V4, { 127 } }, 8 },
	{ { FAMILY_V4, { 169, 254 } }, 16 },
	{ { FAMILY_V4, { 172, 16 } }, 12 },
	{ { FAMILY_V4, { 192, 0, 0 } }, 24 },
	{ { FAMILY_V4, { 192, 0, 2 } }, 24 },
	{ { FAMILY_V4, { 192, 88, 99 } }, 24 },
	{ { FAMILY_V4, { 192, 168 } }, 16 },
	{ { FAMILY_V4, { 198, 18 } }, 15 },
	{ { FAMILY_V4, { 198, 51, 100 } }, 24 },
	{ { FAMILY_V4, { 203, 0, 113 } }, 24 },
	{ { FAMILY_V4, { 224 } }, 3 },
	{ { FAMILY_V6, { 0x00 } }, 3 },
	{ { FAMILY_V6, { 0x20, 0x01 } }, 23 },
	{ { FAMILY_V6, { 0x20, 0x01, 0x0d, 0xb8 } }, 32 },
	{ { FAMILY_V6, { 0x20, 0x02 } }, 16 },
	{ { FAMILY_V6, { 0x3f, 0xff } }, 20 },
	{ { FAMILY_V6, { 0x40 } }, 2 },
	{ { FAMILY_V6, { 0x80 } }, 1 },
};

const struct prefix *reserved_prefixes(size_t *count)
{
	*count = COUNT_OF(reserved);
	return reserved;
}

bool addr_is_reserved(const struct addr *addr)
{
	for (size_t i = 0; i < COUNT_OF(reserved); i++) {
		if (prefix_contains(&reserved[i], addr))
			return true;
	}
	return false;
}

struct prefix prefix_make(const struct addr *addr, unsigned length)
{
	struct prefix prefix = { .addr = *addr, .length = (uint8_t)length };
	unsigned whole = length / 8;

	if (length % 8)
		prefix.addr.bytes[whole++] &= (uint8_t)(0xff00 >> length % 8);
	memset(prefix.addr.bytes + whole, 0, sizeof(addr->bytes) - whole);
	return prefix;
}

bool prefix_parse(const char *text, struct prefix *prefix, bool *had_host_bits)
{
	struct addr_text address;
	struct addr addr;
	size_t size = strcspn(text, "/");

	if (size >= sizeof(address.s))
		return false;
	memcpy(address.s, text, size);
	address.s[size] = '\0';
	if (!addr_parse(address.s, &addr))
		return false;

	uint64_t length = family_bits(addr.family);
	if (text[size] == '/' && !number_parse(text + size + 1, length, &length))
		return false;
	*prefix = prefix_make(&addr, (unsigned)length);
	if (had_host_bits)
		*had_host_bits = !addr_equal(&addr, &prefix->addr);
	return true;
}

struct addr_text prefix_text(const struct prefix *prefix)
{
	struct addr_text text = addr_text(&prefix->addr);
	size_t size = strlen(text.s);

	snprintf(text.s + size, sizeof(text.s) - size, "/%u", prefix->length);
	return text;
}

int prefix_compare(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct prefix));
}

bool prefix_contains(const struct prefix *prefix, const struct addr *addr)
{
	unsigned whole = prefix->length / 8, rest = prefix->length % 8;

	if (prefix->addr.family != addr->family)
		return false;
	for (unsigned i = 0; i < whole; i++) {
		if (prefix->addr.bytes[i] != addr->bytes[i])
			return false;
	}
	return rest == 0 || (prefix->addr.bytes[whole] ^ addr->bytes[whole]) >> (8 - rest) == 0;
}

bool prefix_covers(const struct prefix *outer, const struct prefix *inner)
{
	return outer->length <= inner->length && prefix_contains(outer, &inner->addr);
}

bool prefix_overlaps(const struct prefix *a, const struct prefix *b)
{
	return prefix_covers(a, b) || prefix_covers(b, a);
}

struct prefix prefix_half(const struct prefix *prefix, bool upper)
{
	struct prefix half = *prefix;

	if (upper)
		half.addr.bytes[half.length / 8] |= (uint8_t)(0x80 >> half.length % 8);
	half.length++;
	return half;
}
