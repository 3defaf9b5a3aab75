#include "codec.h"

/* The board library finds the frames, with a CRC that takes eight bytes a step. */
#define MW_OWN_CRC32
#include "../board/myowire.c"

/* A channel's format (section 4.2), and a compressed channel's mode (section 5.3). */
enum { FORMAT_WIDTH = 7, FORMAT_KNOWN = 31, MODE_BITS = 63, MODE_PREDICT = 64 };

static uint32_t crc_table[8][256];

void mw_codec_init(void)
{
    for (unsigned slice = 0; slice < 8; slice++)
        for (uint32_t byte = 0; byte < 256; byte++) {
            uint32_t crc = slice ? crc_table[slice - 1][byte] : byte;
            for (unsigned bit = 0; bit < 8; bit++)
                crc = (crc >> 1) ^ (crc & 1 ? 0xEDB88320u : 0);
            crc_table[slice][byte] = crc;
        }
}

uint32_t mw_crc32(const uint8_t *bytes, size_t size)
{
    uint32_t crc = 0xFFFFFFFFu;
    for (; size >= 8; size -= 8, bytes += 8) {
        uint32_t next = 0;
        for (unsigned k = 8; k-- > 0;) {
            uint8_t carried = k < 4 ? (uint8_t)(crc >> 8 * k) : 0;
            next ^= crc_table[7 - k][bytes[k] ^ carried];
        }
        crc = next;
    }
    while (size--)
        crc = (crc >> 8) ^ crc_table[0][(crc ^ *bytes++) & 255];
    return ~crc;
}

size_t mw_scan(const uint8_t *bytes, size_t size, uint32_t *found, size_t most, size_t *used)
{
    size_t count = 0;
    for (*used = 0; count < most; count++) {
        size_t start;
        size_t frame = mw_find(bytes + *used, size - *used, MW_MAX_BOARD_PAYLOAD, &start);
        *used += start;
        if (!frame)
            break;
        *found++ = (uint32_t)*used;
        *found++ = (uint32_t)frame;
        *used += frame;
    }
    return count;
}

static inline uint32_t raw_value(const uint8_t *at, unsigned width, int big_endian)
{
    uint32_t value = 0;
    for (unsigned k = 0; k < width; k++)
        value |= (uint32_t)at[k] << 8 * (big_endian ? width - 1 - k : k);
    return value;
}

static inline uint32_t sign_extended(uint32_t value, unsigned bits)
{
    uint32_t sign = (uint32_t)1 << (bits - 1);
    return ((value & (sign | (sign - 1))) ^ sign) - sign;
}

static inline int32_t as_count(uint32_t value, unsigned format)
{
    unsigned bits = 8 * (format & FORMAT_WIDTH);
    return (int32_t)(format & MW_UNSIGNED ? value & 0xFFFFFFFFu >> (32 - bits)
                                          : sign_extended(value, bits));
}

static inline void unpack_column(const uint8_t *at, size_t row_bytes, size_t count, unsigned format,
                                 int32_t *out)
{
    for (size_t i = 0; i < count; i++, at += row_bytes)
        out[i] = as_count(raw_value(at, format & FORMAT_WIDTH, format & MW_BIG_ENDIAN), format);
}

/* Section 5.3. Returns the first byte after the channel, or NULL. */
static const uint8_t *expand_column(const uint8_t *at, const uint8_t *end, size_t count,
                                    unsigned format, const int32_t *previous, int32_t *out)
{
    unsigned width = format & FORMAT_WIDTH;
    if (at == end)
        return NULL;
    unsigned bits = *at & MODE_BITS;
    unsigned predict = *at & MODE_PREDICT;
    size_t residual_bytes = ((count - 1) * bits + 7) / 8;
    if (bits > 8 * width || (predict && !previous))
        return NULL;
    if ((size_t)(end - at) < 1 + width + residual_bytes)
        return NULL;
    uint32_t value = raw_value(at + 1, width, format & MW_BIG_ENDIAN);
    uint64_t pool = 0; /* its lowest `held` bits are read, and not yet used */
    unsigned held = 0;
    at += 1 + width;
    out[0] = as_count(value, format);
    for (size_t i = 1; i < count; i++) {
        for (; held < bits; held += 8)
            pool |= (uint64_t)*at++ << held;
        if (bits)
            value += sign_extended((uint32_t)pool, bits);
        if (predict)
            value += (uint32_t)previous[i] - (uint32_t)previous[i - 1];
        pool >>= bits;
        held -= bits;
        out[i] = as_count(value, format);
    }
    return at;
}

int mw_unpack(const uint8_t *samples, size_t size, int encoding, size_t count, size_t row_bytes,
              const mw_field *fields, size_t channels, int32_t *out)
{
    const uint8_t *end = samples + size;
    if (count == 0 || encoding > 1 || (encoding == 0 && size != count * row_bytes))
        return -1;
    for (size_t c = 0; c < channels; c++, out += count) {
        unsigned format = fields[c].format & FORMAT_KNOWN;
        if (encoding == 1) {
            const int32_t *previous = NULL;
            if (c > 0 && (fields[c - 1].format & FORMAT_WIDTH) == (format & FORMAT_WIDTH))
                previous = out - count;
            samples = expand_column(samples, end, count, format, previous, out);
            if (!samples)
                return -1;
        } else if (format == (3 | MW_BIG_ENDIAN)) { /* the ADS1299's, worth its own loop */
            unpack_column(samples + fields[c].offset, row_bytes, count, 3 | MW_BIG_ENDIAN, out);
        } else {
            unpack_column(samples + fields[c].offset, row_bytes, count, format, out);
        }
    }
    return encoding == 0 || samples == end ? 0 : -1;
}

void mw_narrow(const int32_t *counts, size_t n, size_t width, uint8_t *out)
{
    /* A constant width lets the compiler unroll the loops, here and below. */
    for (size_t i = 0; i < n; i++)
        if (width == 3)
            out = put(out, (uint32_t)counts[i], 3);
        else
            out = put(out, (uint32_t)counts[i], 2);
}

void mw_widen(const uint8_t *bytes, size_t stride, size_t rows, size_t n, size_t width,
              int32_t *out)
{
    for (size_t row = 0; row < rows; row++)
        if (width == 3)
            unpack_column(bytes + row * stride, 3, n, 3, out + row * n);
        else
            unpack_column(bytes + row * stride, 2, n, 2, out + row * n);
}
