/* The board of the golden frames. It obeys standard input, takes four samples, misses one, sets a
 * marker and is stopped. Then it echoes each frame of its input as mw_find and mw_seal see it. */
#include <stdio.h>
#include <string.h>

#include "myowire.h"

static size_t put(void *context, const uint8_t *bytes, size_t size)
{
    return fwrite(bytes, 1, size > 7 ? 7 : size, context);
}

static uint32_t clock_us(void *context)
{
    (void)context;
    return 1000;
}

static void settle(mw_board *board)
{
    for (int k = 0; k < 200; k++)
        mw_poll(board);
}

int main(int argc, char **argv)
{
    static const mw_channel channels[] = {
        {"Left \xc2\xb5", "uV", 0.5f, 0, 0, 3 | MW_BIG_ENDIAN, 24, MW_EMG, 1, 0, 0, 8000},
        {NULL, "uV", 0.25f, -5, 3, 3 | MW_BIG_ENDIAN, 24, MW_EMG, 1, 1, 0, 8000},
    };
    static const int32_t rows[4][2] = {
        {100, 8388607}, {1103, -8387605}, {101, -8388608}, {90, 8388598}};
    static uint8_t ring[MW_RING_BYTES(64, 6)], frame[MW_FRAME_BYTES(16, 6)], input[1 << 16];
    const mw_config config = {"Golden", "1.0",    "A1", 2000,   1,     channels,
                              2,        6,        ring, 64,     frame, sizeof frame,
                              put,      clock_us, NULL, stdout, 0,     0};
    size_t size = fread(input, 1, sizeof input, stdin), at = 0, start, found;
    mw_board board;

    if (argc > 1 && !strcmp(argv[1], "echo")) {
        for (; (found = mw_find(input + at, size - at, MW_MAX_BOARD_PAYLOAD, &start));
             at += start + found) {
            uint8_t copy[256] = {0};
            memcpy(copy + MW_HEADER_BYTES, input + at + start + MW_HEADER_BYTES,
                   found - MW_FRAME_OVERHEAD);
            fwrite(copy, 1, mw_seal(copy, input[at + start + 2], found - MW_FRAME_OVERHEAD),
                   stdout);
        }
        return 0;
    }
    if (mw_init(&board, &config, 0x01020304))
        return 1;
    mw_receive(&board, input, size);
    settle(&board);
    for (int r = 0; r < 4; r++) {
        uint8_t row[6];
        for (int k = 0; k < 6; k++)
            row[k] = (uint8_t)((uint32_t)rows[r][k / 3] >> (16 - k % 3 * 8));
        mw_push(&board, row);
    }
    mw_push(&board, NULL);
    mw_mark(&board, 7);
    mw_receive(&board, frame, mw_seal(memset(frame, 0, 8), 0x83, 2));
    settle(&board);
    return 0;
}
