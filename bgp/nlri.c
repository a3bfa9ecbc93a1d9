#include "bgp/nlri.h"

static bool take_prefix(struct cursor *c, enum family family, uint8_t *length, struct cursor *bytes)
{
	return cursor_u8(c, length) && *length <= family_bits(family) &&
	       cursor_take(c, (*length + 7U) / 8, bytes);
}

bool read_prefix(struct cursor *c, enum family family, struct prefix *prefix)
{
	struct cursor bytes;
	uint8_t length;

	if (!take_prefix(c, family, &length, &bytes))
		return false;
	*prefix = (struct prefix){ .addr.family = family, .length = length };
	memcpy(prefix->addr.bytes, bytes.at, bytes.left);
	if (length % 8)
		prefix->addr.bytes[length / 8] &= (uint8_t)(0xff00 >> length % 8);
	return true;
}

/* One byte may be left over: it is the default route, or a stray one that costs no prefix. */
static bool is_well_formed(const struct nlri *list, bool add_path)
{
	struct cursor c = list->bytes, bytes;
	uint8_t length;

	while (c.left > (add_path ? 0 : 1)) {
		if ((add_path && !cursor_skip(&c, 4)) ||
		    !take_prefix(&c, list->family, &length, &bytes))
			return false;
	}
	return true;
}

/* Read without ADD-PATH, these bytes would name the default route twice. */
static bool starts_with_path_id(const struct nlri *list)
{
	struct cursor c = list->bytes;
	uint16_t high;

	return cursor_u16(&c, &high) && high == 0;
}

/*
 * BIRD 1 writes path identifiers into MRT records that declare none, and BMP speakers that rebuild
 * their updates leave them out although the session negotiated them.
 */
bool nlri_check(struct nlri *list)
{
	list->add_path =
		(list->add_path || starts_with_path_id(list)) && is_well_formed(list, true);
	return list->add_path || is_well_formed(list, false);
}

bool nlri_next(struct nlri *list, struct prefix *prefix, uint32_t *path_id)
{
	*path_id = 0;
	return (!list->add_path || cursor_u32(&list->bytes, path_id)) &&
	       read_prefix(&list->bytes, list->family, prefix);
}
