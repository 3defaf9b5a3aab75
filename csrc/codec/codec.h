/* The hot loops of the host's decoder. build.py gives cffi the text between the marks. */
#ifndef MW_CODEC_H
#define MW_CODEC_H

#include "../board/myowire.h"

/* cffi: begin */
/* Where a channel lies in a row. The width is 1 to 4, and the value ends within the row. */
typedef struct {
    uint16_t offset;
    uint8_t format;
} mw_field;

/* Call once, before any other. */
void mw_codec_init(void);

/* Writes the start and size of up to `most` frames to `found`, and returns their number.
 * *used is where the next search must start. */
size_t mw_scan(const uint8_t *bytes, size_t size, uint32_t *found, size_t most, size_t *used);

/* Turns a DATA frame's samples into (channels, count) counts. Returns 0, or -1 if the samples are
 * not what the encoding and the count promise. */
int mw_unpack(const uint8_t *samples, size_t size, int encoding, size_t count, size_t row_bytes,
              const mw_field *fields, size_t channels, int32_t *out);

/* Between (rows, n) counts and the little-endian values, 2 or 3 bytes wide, of EDF and BDF. */
void mw_narrow(const int32_t *counts, size_t n, size_t width, uint8_t *out);
void mw_widen(const uint8_t *bytes, size_t stride, size_t rows, size_t n, size_t width,
              int32_t *out);
/* cffi: end */

#endif
