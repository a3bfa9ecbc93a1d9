#include "prober/server_log.h"

#include <ctype.h>
#include <fnmatch.h>

#include "base/mem.h"

/* Reads the address that the text starts with. Brackets and a port may surround it. */
static bool take_address(const char *text, struct addr *addr)
{
	struct addr_text word = { "" };

	text += strspn(text, " \"[");
	size_t size = strspn(text, "0123456789abcdefABCDEF.:");
	if (size >= sizeof(word.s) || isalnum((unsigned char)text[size]))
		return false;
	memcpy(word.s, text, size);
	if (addr_parse(word.s, addr))
		return true;

	char *port = strrchr(word.s, ':');
	if (port)
		*port = '\0';
	return port && addr_parse(word.s, addr);
}

/* Where the [10/Oct/2025:13:55:36 +0000] of the Common Log Format starts, or NULL. */
static const char *find_request_time(const char *line)
{
	const char *at = strstr(line, " [");

	return at && fnmatch(" \\[[0-9][0-9]/[A-Z][a-z][a-z]/[0-9]*", at, 0) == 0 ? at : NULL;
}

/* CLIENT IDENT USER [TIME], perhaps after a virtual host or a syslog header. */
static bool access_log_client(const char *line, const char *time, struct addr *addr)
{
	const char *at = time;

	for (int spaces = 0; at > line && spaces < 3;)
		spaces += *--at == ' ';
	return take_address(at, addr) || take_address(line, addr);
}

static const char *after(const char *line, const char *marker)
{
	const char *at = line ? strstr(line, marker) : NULL;

	return at ? at + strlen(marker) : NULL;
}

bool server_log_client(const char *line, struct addr *addr)
{
	/* The client follows the second text, which follows the first. */
	static const char *const markers[][2] = {
		{ " query[", " from " },    /* dnsmasq */
		{ "client @0x", " " },      /* BIND from 9.11 on */
		{ "", "client " },          /* older BIND, Apache's error log */
		{ "", ", client: " },       /* nginx's error log */
		{ "unbound", " info: " },   /* log-queries */
		{ "unbound", " query: " },  /* log-tag-queryreply */
		{ "unbound", " reply: " },  /* log-replies */
		{ "\"remote_addr\"", ":" }, /* nginx with a JSON format */
	};
	const char *time = find_request_time(line);

	if (time)
		return access_log_client(line, time, addr);
	for (size_t i = 0; i < COUNT_OF(markers); i++) {
		const char *client = after(after(line, markers[i][0]), markers[i][1]);

		if (client && take_address(client, addr))
			return true;
	}
	return false;
}

bool server_log_is_entry(const char *line)
{
	return fnmatch("*[ T][0-9][0-9]:[0-9][0-9]:[0-9][0-9]*", line, 0) == 0 ||
	       strstr(line, "] ") || strstr(line, "]: ") || strstr(line, "dnsmasq");
}
