/* A board on the PC, behind a pty whose name it prints: two channels of a simulated signal.
 *
 *   cc -I csrc/board examples/pc_board/board.c csrc/board/myowire.c -o board && ./board
 */
#define _XOPEN_SOURCE 600
#define _DEFAULT_SOURCE
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

#include "myowire.h"

enum { RATE = 1000, ROW_BYTES = 4, RING_ROWS = 2048 };

static int port;
static uint64_t started_at, taken;

static uint64_t now_us(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000;
}

static uint32_t read_clock(void *context)
{
    (void)context;
    return (uint32_t)now_us();
}

static size_t write_port(void *context, const uint8_t *bytes, size_t size)
{
    ssize_t count = write(port, bytes, size);
    (void)context;
    return count < 0 ? 0 : (size_t)count;
}

static void run(void *context, int on)
{
    (void)context;
    if (on) {
        started_at = now_us();
        taken = 0;
    }
}

static const mw_channel channels[] = {
    {.name = "Ramp", .unit = "uV", .scale = 0.5f, .offset = 0, .format = 2, .bits = 16},
    {.name = "Square", .unit = "uV", .scale = 0.5f, .offset = 2, .format = 2, .bits = 16},
};
static uint8_t ring[MW_RING_BYTES(RING_ROWS, ROW_BYTES)], frame[MW_FRAME_BYTES(32, ROW_BYTES)];
static const mw_config config = {
    .name = "PC example",
    .rate_num = RATE,
    .rate_den = 1,
    .channels = channels,
    .channel_count = 2,
    .row_bytes = ROW_BYTES,
    .ring = ring,
    .ring_rows = RING_ROWS,
    .frame = frame,
    .frame_bytes = sizeof frame,
    .write = write_port,
    .micros = read_clock,
    .run = run,
    .flags = MW_SIMULATED | MW_EMULATED,
};

static int open_pty(void)
{
    struct termios mode;
    int far_end; /* stays open, so that the pty outlives each host */
    port = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK);
    if (port < 0 || grantpt(port) || unlockpt(port))
        return -1;
    far_end = open(ptsname(port), O_RDWR | O_NOCTTY);
    if (far_end < 0 || tcgetattr(far_end, &mode))
        return -1;
    cfmakeraw(&mode);
    return tcsetattr(far_end, TCSANOW, &mode);
}

int main(void)
{
    static mw_board board;
    if (open_pty() || mw_init(&board, &config, (uint32_t)now_us())) {
        perror("board");
        return 1;
    }
    printf("%s\n", ptsname(port));
    fflush(stdout);
    for (;;) {
        uint8_t bytes[64];
        ssize_t count = read(port, bytes, sizeof bytes);
        /* On a real board, the converter's interrupt calls mw_push(). */
        for (; started_at && taken < (now_us() - started_at) * RATE / 1000000; taken++) {
            int16_t row[2] = {(int16_t)(taken % 1000), taken % 20 < 10 ? 400 : -400};
            mw_push(&board, row);
        }
        if (count > 0)
            mw_receive(&board, bytes, (size_t)count);
        mw_poll(&board);
        usleep(500);
    }
}
