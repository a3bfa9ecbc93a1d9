#include "bgp/route_file.h"

#include <inttypes.h>
#include <stdlib.h>

#include "bgp/mrt.h"

bool route_file_recognise(struct input *input)
{
	return mrt_record_size(input_peek(input, MRT_HEADER_SIZE)) > 0;
}

bool route_file_read(struct input *input, const struct route_sink *sink,
                     struct route_file_counts *counts, struct error *error)
{
	struct decoder *decoder = decoder_new(sink);
	struct mrt_reader reader = { 0 };
	struct cursor bytes, record;
	uint64_t offset = 0;
	size_t size;

	while ((size = mrt_record_size(bytes = input_peek(input, MRT_HEADER_SIZE))) > 0) {
		bytes = input_peek(input, size);
		if (!cursor_take(&bytes, size, &record))
			break;
		counts->messages++;
		if (!mrt_decode(&reader, decoder, record) && counts->skipped++ == 0)
			error_format(&counts->first_fault, "%s: byte %" PRIu64 ": %s",
			             input_path(input), offset, decoder->fault);
		input_consume(input, size);
		offset += size;
	}
	mrt_reader_clear(&reader);
	free(decoder);
	if (!input_ok(input, error))
		return false;
	return bytes.left == 0 || error_set(error, "%s: cut off in the record at byte %" PRIu64,
	                                    input_path(input), offset);
}
