/* Lossless compression (section 5.3). See myowire.h. */
#include "myowire.h"

enum { FORMAT_WIDTH = 7, MODE_PREDICT = 64 };

/* The plain rows of one frame. */
typedef struct {
    const uint8_t *bytes;
    uint16_t row_bytes, count;
} block;

static uint8_t width_of(const mw_channel *channel)
{
    return channel->format & FORMAT_WIDTH;
}

static uint32_t value_at(const block *rows, const mw_channel *channel, uint16_t row)
{
    const uint8_t *at = rows->bytes + (size_t)row * rows->row_bytes + channel->offset;
    uint8_t width = width_of(channel);
    uint32_t value = 0;
    uint8_t k;
    for (k = 0; k < width; k++)
        value = value << 8 | at[channel->format & MW_BIG_ENDIAN ? k : width - 1 - k];
    return value;
}

static uint32_t step_at(const block *rows, const mw_channel *channel, uint16_t row)
{
    return value_at(rows, channel, row) - value_at(rows, channel, (uint16_t)(row - 1));
}

/* `guide` is the channel to predict from, or NULL. Only the channel's own bits have meaning. */
static uint32_t residual_at(const block *rows, const mw_channel *channel, const mw_channel *guide,
                            uint16_t row)
{
    uint32_t residual = step_at(rows, channel, row);
    if (guide)
        residual -= step_at(rows, guide, row);
    return residual;
}

/* The fewest bits that hold each residual as a signed number. */
static uint8_t bits_needed(const block *rows, const mw_channel *channel, const mw_channel *guide)
{
    uint32_t sign = (uint32_t)1 << (8 * width_of(channel) - 1);
    uint32_t magnitudes = 0;
    uint32_t any = 0;
    uint8_t bits = 1;
    uint16_t row;
    for (row = 1; row < rows->count; row++) {
        uint32_t residual = residual_at(rows, channel, guide, row);
        any |= residual;
        magnitudes |= residual & sign ? ~residual : residual;
    }
    if (!(any & (sign | (sign - 1))))
        return 0;
    for (magnitudes &= sign - 1; magnitudes; magnitudes >>= 1)
        bits++;
    return bits;
}

static uint8_t *put_residuals(uint8_t *at, const block *rows, const mw_channel *channel,
                              const mw_channel *guide, uint8_t bits)
{
    unsigned spare = 0; /* bits of the byte before `at` */
    uint16_t row;
    for (row = 1; row < rows->count; row++) {
        uint32_t residual = residual_at(rows, channel, guide, row);
        unsigned left = bits;
        while (left > 0) {
            unsigned taken;
            if (spare == 0) {
                *at++ = 0;
                spare = 8;
            }
            taken = left < spare ? left : spare;
            at[-1] |= (uint8_t)(((unsigned)residual & ((1u << taken) - 1)) << (8 - spare));
            residual >>= taken;
            left -= taken;
            spare -= taken;
        }
    }
    return at;
}

/* Returns the place after the channel, or NULL if it would reach `end`. */
static uint8_t *put_channel(uint8_t *at, const uint8_t *end, const block *rows,
                            const mw_channel *channel, const mw_channel *previous)
{
    const mw_channel *guide = NULL;
    uint8_t width = width_of(channel);
    uint8_t bits = bits_needed(rows, channel, NULL);
    uint32_t residual_bytes;
    uint8_t k;
    if (previous && width_of(previous) == width) {
        uint8_t guided_bits = bits_needed(rows, channel, previous);
        if (guided_bits < bits) {
            bits = guided_bits;
            guide = previous;
        }
    }
    residual_bytes = ((uint32_t)(rows->count - 1) * bits + 7) / 8;
    if (1 + width + residual_bytes >= (uint32_t)(end - at))
        return NULL;
    *at++ = guide ? (uint8_t)(bits | MODE_PREDICT) : bits;
    for (k = 0; k < width; k++)
        *at++ = rows->bytes[channel->offset + k];
    return put_residuals(at, rows, channel, guide, bits);
}

/* Replaces the rows and returns their new size, or leaves them and returns 0 if it is no less. */
static size_t compress(const mw_board *b, uint8_t *bytes, uint16_t count)
{
    const mw_config *c = b->config;
    const uint8_t *end = b->scratch + (size_t)count * c->row_bytes;
    const mw_channel *previous = NULL;
    uint8_t *at = b->scratch;
    block rows;
    size_t size, i;
    rows.bytes = bytes;
    rows.row_bytes = c->row_bytes;
    rows.count = count;
    for (i = 0; i < c->channel_count; i++) {
        at = put_channel(at, end, &rows, &c->channels[i], previous);
        if (!at)
            return 0;
        previous = &c->channels[i];
    }
    size = (size_t)(at - b->scratch);
    for (i = 0; i < size; i++)
        bytes[i] = b->scratch[i];
    return size;
}

int mw_offer_compression(mw_board *b, uint8_t *scratch, size_t scratch_bytes)
{
    if (!b->config || !scratch || scratch_bytes < b->config->frame_bytes)
        return -1;
    b->compress = compress;
    b->scratch = scratch;
    return 0;
}
