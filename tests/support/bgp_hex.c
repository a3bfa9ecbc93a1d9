#include "tests/support/bgp_hex.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/mem.h"
#include "tests/support/unit.h"

static void **kept;
static size_t kept_count;

static void *keep(void *memory)
{
	return *ARRAY_APPEND(kept, kept_count) = memory;
}

const char *hex(const char *format, ...)
{
	va_list arguments;
	char *text;

	va_start(arguments, format);
	assert_true(vasprintf(&text, format, arguments) >= 0);
	va_end(arguments);
	return keep(text);
}

const char *hex_repeat(const char *part, size_t times)
{
	char *text = keep(xcalloc(times + 1, strlen(part)));

	for (char *end = text; times > 0; times--)
		end = stpcpy(end, part);
	return text;
}

struct cursor hex_bytes(const char *text)
{
	uint8_t *bytes = keep(xcalloc(strlen(text) + 1, 1));
	size_t size = 0;

	for (; *(text += strspn(text, " ")); text += 2) {
		char pair[] = { text[0], text[1], '\0' }, *end;

		bytes[size++] = (uint8_t)strtoul(pair, &end, 16);
		assert_ptr_equal(end, pair + 2);
	}
	return (struct cursor){ bytes, size };
}

const char *hex_sized(int width, const char *body)
{
	return hex("%0*zx %s", 2 * width, hex_bytes(body).left, body);
}

const char *hex_bgp(int type, const char *body)
{
	return hex("%s %04zx %02x %s", hex_repeat("ff", 16), 19 + hex_bytes(body).left, type, body);
}

const char *hex_update(const char *withdrawn, const char *attributes, const char *announced)
{
	return hex_bgp(
		2, hex("%s %s %s", hex_sized(2, withdrawn), hex_sized(2, attributes), announced));
}

const char *hex_mrt(int type, int subtype, const char *body)
{
	return hex("000003e8 %04x %04x %s", type, subtype, hex_sized(4, body));
}

const char *hex_bgp4mp(int subtype, const char *message)
{
	bool as4 = subtype == 4 || subtype == 5 || subtype == 7 || subtype == 9;

	return hex_mrt(16, subtype,
	               hex("%s 0000 0001 c6130001 c6130002 %s",
	                   as4 ? "0000fbf5 0000fbf4" : "fbf5 fbf4", message));
}

const char *hex_bmp(int type, int peer_type, int flags, const char *body)
{
	const char *rest = hex("%02x %02x %s c6130001 0000fbf5 c6130001 000003e8 00000000 %s",
	                       peer_type, flags, hex_repeat("00", 8 + 12), body);

	return hex("03 %08zx %02x %s", 6 + hex_bytes(rest).left, type, rest);
}
