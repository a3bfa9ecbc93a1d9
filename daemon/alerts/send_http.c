#include <stdlib.h>

#include "base/mem.h"
#include "daemon/alerts/send.h"

static size_t discard(char *bytes, size_t size, size_t count, void *context)
{
	(void)bytes, (void)context;
	return size * count;
}

static int on_progress(void *parcel, curl_off_t down_total, curl_off_t down, curl_off_t up_total,
                       curl_off_t up)
{
	(void)down_total, (void)down, (void)up_total, (void)up;
	return parcel_is_abandoned(parcel);
}

static void bind_source(CURL *handle, const struct addr *source)
{
	char *name = xasprintf("host!%s", addr_text(source).s);

	curl_easy_setopt(handle, CURLOPT_INTERFACE, name);
	curl_easy_setopt(
		handle, CURLOPT_IPRESOLVE,
		(long)(source->family == FAMILY_V4 ? CURL_IPRESOLVE_V4 : CURL_IPRESOLVE_V6));
	free(name);
}

CURL *parcel_handle_new(const struct parcel *parcel, const char *url)
{
	CURL *handle = http_handle_new(url);

	curl_easy_setopt(handle, CURLOPT_TIMEOUT_MS,
	                 (long)(parcel->channel->timeout / MILLISECOND));
	curl_easy_setopt(handle, CURLOPT_CONNECTTIMEOUT_MS,
	                 (long)(parcel->connect_limit / MILLISECOND));
	curl_easy_setopt(handle, CURLOPT_FORBID_REUSE, 1L);
	curl_easy_setopt(handle, CURLOPT_WRITEFUNCTION, discard);
	curl_easy_setopt(handle, CURLOPT_XFERINFOFUNCTION, on_progress);
	curl_easy_setopt(handle, CURLOPT_XFERINFODATA, parcel);
	curl_easy_setopt(handle, CURLOPT_NOPROGRESS, 0L);
#if CURL_AT_LEAST_VERSION(7, 87, 0)
	curl_easy_setopt(handle, CURLOPT_QUICK_EXIT, 1L);
#endif
	if (parcel->channel->ca)
		curl_easy_setopt(handle, CURLOPT_CAINFO, parcel->channel->ca);
	if (parcel->source.family != FAMILY_NONE)
		bind_source(handle, &parcel->source);
	return handle;
}

enum send_end parcel_judge_fault(CURL *handle, CURLcode code)
{
	curl_off_t uploaded = 0;

	/* A receiver that has the message and is merely slow must not get it from every source. */
	curl_easy_getinfo(handle, CURLINFO_SIZE_UPLOAD_T, &uploaded);
	return uploaded > 0 || code == CURLE_LOGIN_DENIED ? SEND_FAILED : SEND_BARRED;
}

/* Frees the handle. */
static enum send_end perform(CURL *handle, struct error *error)
{
	CURLcode code = curl_easy_perform(handle);
	enum send_end end = SEND_FAILED;
	long status = 0;

	curl_easy_getinfo(handle, CURLINFO_RESPONSE_CODE, &status);
	*error = http_fault(handle, code);
	if (status / 100 == 2)
		end = SEND_DELIVERED;
	else if (code != CURLE_OK)
		end = parcel_judge_fault(handle, code);
	else if (status == 400 || status == 413 || status == 422)
		end = SEND_REJECTED;
	else if (status == 403)
		end = SEND_BARRED;
	curl_easy_cleanup(handle);
	return end;
}

enum send_end parcel_post(const struct parcel *parcel, const char *url, const char *body,
                          const char *header, struct error *error)
{
	CURL *handle = parcel_handle_new(parcel, url);
	struct curl_slist *headers = curl_slist_append(NULL, "Content-Type: application/json");

	headers = curl_slist_append(headers, "Expect:");
	if (header)
		headers = curl_slist_append(headers, header);
	if (parcel->channel->token) {
		curl_easy_setopt(handle, CURLOPT_HTTPAUTH, CURLAUTH_BEARER);
		curl_easy_setopt(handle, CURLOPT_XOAUTH2_BEARER, parcel->channel->token);
	}
	curl_easy_setopt(handle, CURLOPT_HTTPHEADER, headers);
	curl_easy_setopt(handle, CURLOPT_POSTFIELDS, body);
	/* A redirect to a login page would end in 200, with nothing delivered. */
	curl_easy_setopt(handle, CURLOPT_FOLLOWLOCATION, 0L);

	enum send_end end = perform(handle, error);

	curl_slist_free_all(headers);
	return end;
}

enum send_end send_heartbeat(const struct parcel *parcel, struct error *error)
{
	return perform(parcel_handle_new(parcel, parcel->channel->url), error);
}
