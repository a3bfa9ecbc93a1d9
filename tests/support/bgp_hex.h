/* BGP, MRT and BMP messages written in hex, where spaces mean nothing. Results last until exit. */
#pragma once

#include "base/cursor.h"

/* Two or four bytes an AS: 64501 64500. */
#define HEX_PATH2 "4002 06 0202 fbf5 fbf4"
#define HEX_PATH4 "4002 0a 0202 0000fbf5 0000fbf4"
/* 198.18.0.0/24 and 198.18.1.0/24. */
#define HEX_NET0 "18 c61200"
#define HEX_NET1 "18 c61201"

const char *hex(const char *format, ...) __attribute__((format(printf, 1, 2)));
/* Puts a length of so many bytes in front. */
const char *hex_sized(int width, const char *body);
const char *hex_repeat(const char *part, size_t times);
struct cursor hex_bytes(const char *text);

const char *hex_bgp(int type, const char *body);
const char *hex_update(const char *withdrawn, const char *attributes, const char *announced);

/* All at second 1000, and about peer 198.19.0.1 in AS 64501. */
const char *hex_mrt(int type, int subtype, const char *body);
const char *hex_bgp4mp(int subtype, const char *message);
const char *hex_bmp(int type, int peer_type, int flags, const char *body);
