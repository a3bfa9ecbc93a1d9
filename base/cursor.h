/* A bounded view of untrusted bytes. Every reader changes nothing and is false if bytes run short.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

struct cursor {
	const uint8_t *at;
	size_t left;
};

static inline bool cursor_skip(struct cursor *c, size_t size)
{
	if (size > c->left)
		return false;
	c->at += size;
	c->left -= size;
	return true;
}

/* Splits the next bytes off into *part, which borrows them. */
static inline bool cursor_take(struct cursor *c, size_t size, struct cursor *part)
{
	const uint8_t *start = c->at;

	if (!cursor_skip(c, size))
		return false;
	*part = (struct cursor){ .at = start, .left = size };
	return true;
}

static inline bool cursor_copy(struct cursor *c, size_t size, void *out)
{
	if (size > c->left)
		return false;
	memcpy(out, c->at, size);
	return cursor_skip(c, size);
}

static inline bool cursor_u8(struct cursor *c, uint8_t *value)
{
	return cursor_copy(c, 1, value);
}

/* Numbers are in network byte order. */
static inline bool cursor_u16(struct cursor *c, uint16_t *value)
{
	uint8_t b[2];

	if (!cursor_copy(c, sizeof(b), b))
		return false;
	*value = (uint16_t)(b[0] << 8 | b[1]);
	return true;
}

static inline bool cursor_u32(struct cursor *c, uint32_t *value)
{
	uint8_t b[4];

	if (!cursor_copy(c, sizeof(b), b))
		return false;
	*value = (uint32_t)b[0] << 24 | (uint32_t)b[1] << 16 | (uint32_t)b[2] << 8 | b[3];
	return true;
}
