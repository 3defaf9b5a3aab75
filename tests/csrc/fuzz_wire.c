/* libFuzzer on the host's decoder and on the C board. Random bytes rarely pass a CRC, so the input
 * is also taken as payloads and sealed. */
#include <stdlib.h>
#include <string.h>

#include "../../csrc/board/myowire_compress.c"
#include "../../csrc/board/myowire_settings.c"
#include "../../csrc/codec/codec.h"

static void *exact(const void *bytes, size_t size)
{
    return memcpy(malloc(size + !size), bytes, size);
}

static void scan(const uint8_t *bytes, size_t size)
{
    uint32_t found[16];
    size_t used, count = mw_scan(bytes, size, found, 8, &used);
    for (size_t k = 0; k < count; k++)
        if (found[2 * k] + found[2 * k + 1] > used || used > size)
            abort();
}

static void unpack(const uint8_t *data, size_t size)
{
    mw_field fields[4];
    size_t channels = 1 + data[0] % 4, count = data[1], row_bytes = 0;
    for (size_t c = 0; c < channels; c++) {
        fields[c].offset = (uint16_t)row_bytes;
        fields[c].format = (uint8_t)((data[2 + c] & 0x18) | (1 + data[2 + c] % 4));
        row_bytes += fields[c].format & 7;
    }
    int32_t *out = malloc(channels * count * 4 + !count);
    mw_unpack(data + 6, size - 6, data[0] >> 6, count, row_bytes, fields, channels, out);
    free(out);
}

static size_t sink(void *context, const uint8_t *bytes, size_t size)
{
    size_t start;
    (void)context;
    if (mw_find(bytes, size, MW_MAX_BOARD_PAYLOAD, &start) != size)
        abort(); /* the board sent a frame that isn't whole */
    return size;
}

static uint32_t ticks(void *context) { return *(uint32_t *)context += 70000; }

static const char *refuse_odd(void *context, uint8_t key, uint32_t value)
{
    (void)context;
    (void)key;
    return value & 1 ? "a cause that is much too long for the frame to hold the whole of it" : NULL;
}

static void command(const uint8_t *data, size_t size)
{
    static const mw_channel channel = {.unit = "uV", .scale = 1, .format = 2, .bits = 16};
    static uint8_t ring[MW_RING_BYTES(16, 2)], frame[96], scratch[96];
    mw_setting setting = {0, 0, NULL, 0};
    uint32_t now = 0;
    const mw_config config = {"", "",    "",           1000, 1,     &channel, 1,    2, ring,
                              16, frame, sizeof frame, sink, ticks, NULL,     &now, 0, 0};
    mw_board board;
    if (mw_init(&board, &config, 1) || mw_offer_compression(&board, scratch, sizeof scratch) ||
        mw_offer_settings(&board, &setting, 1, refuse_odd, 0))
        abort();
    for (size_t at = 0; at + 22 <= size; at += 22) {
        uint8_t sealed[40];
        size_t length = data[at + 1] % 21;
        memcpy(sealed + MW_HEADER_BYTES, data + at + 2, length);
        length = mw_seal(sealed, 0x80 | (data[at] & 15), length);
        scan(sealed, length);
        mw_receive(&board, sealed, length);
        for (int k = 0; k < data[at] >> 4; k++)
            mw_push(&board, data[at + 1] > 240 ? NULL : data + at);
        if (data[at + 1] & 64)
            mw_mark(&board, 1);
        mw_poll(&board);
    }
    mw_receive(&board, data, size);
    mw_poll(&board);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static int ready;
    uint8_t *copy = exact(data, size);
    if (!ready++)
        mw_codec_init();
    ready = 1;
    scan(copy, size);
    if (size >= 6)
        unpack(copy, size);
    command(copy, size);
    free(copy);
    return 0;
}
