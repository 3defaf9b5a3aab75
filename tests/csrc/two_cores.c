/* The sampler on a thread of its own, racing a main loop that starts, stops and overruns.
 * Each row is one byte repeated, which counts the pushes, so a torn or misplaced row shows. */
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "myowire.h"

enum { ROW_BYTES = 24, RING_ROWS = 64, RUNS = 100, FRAMES_A_RUN = 20 };
enum { DATA = 4, ANSWER = 8, START = 0x82, STOP = 0x83 };

static mw_board board;
static int finished;
static unsigned long frames, rows;
static uint64_t stopped_at;

static void demand(int holds, const char *problem)
{
    if (!holds) {
        puts(problem);
        exit(1);
    }
}

static void *sample(void *unused)
{
    unsigned pushes = 0;
    while (!__atomic_load_n(&finished, __ATOMIC_RELAXED)) {
        uint8_t row[ROW_BYTES];
        memset(row, (uint8_t)board.pushed, sizeof row);
        mw_push(&board, row);
        if (++pushes % 37 == 0)
            sched_yield();
    }
    return unused;
}

static uint64_t field(const uint8_t *at, unsigned size)
{
    uint64_t value = 0;
    while (size--)
        value = value << 8 | at[size];
    return value;
}

static size_t inspect(void *context, const uint8_t *frame, size_t size)
{
    (void)context;
    frames++;
    if (frame[2] == DATA) {
        uint64_t index = field(frame + 11, 8);
        uint64_t count = field(frame + 19, 2);
        for (size_t k = 0; k < count * ROW_BYTES; k++)
            demand(frame[24 + k] == (uint8_t)(index + k / ROW_BYTES), "a row is wrong");
        demand(!stopped_at || index + count <= stopped_at, "a row lies past the run's end");
        rows += count;
    }
    if (frame[2] == ANSWER && frame[13] == STOP) {
        uint64_t sampled = field(frame + 41, 8);
        demand(!stopped_at || sampled == stopped_at, "the run's end moved");
        stopped_at = sampled;
    }
    return size;
}

static uint32_t no_clock(void *context)
{
    (void)context;
    return 0;
}

static void command(uint8_t type, uint8_t id)
{
    uint8_t frame[32] = {0};
    frame[MW_HEADER_BYTES] = id;
    mw_receive(&board, frame, mw_seal(frame, type, 7));
    mw_poll(&board);
}

int main(void)
{
    static const mw_channel channel = {.unit = "uV", .scale = 1, .format = 2, .bits = 16};
    static uint8_t ring[MW_RING_BYTES(RING_ROWS, ROW_BYTES)], frame[MW_FRAME_BYTES(8, ROW_BYTES)];
    static const mw_config config = {
        .rate_num = 1000, .rate_den = 1, .channels = &channel, .channel_count = 1,
        .row_bytes = ROW_BYTES, .ring = ring, .ring_rows = RING_ROWS, .frame = frame,
        .frame_bytes = sizeof frame, .write = inspect, .micros = no_clock};
    pthread_t sampler;
    demand(mw_init(&board, &config, 1) == 0, "mw_init failed");
    pthread_create(&sampler, NULL, sample, NULL);
    for (int run = 1; run <= RUNS; run++) {
        stopped_at = 0;
        command(START, (uint8_t)run);
        for (frames = 0; frames < FRAMES_A_RUN; sched_yield())
            mw_poll(&board);
        command(STOP, 200);
        command(STOP, 201);
    }
    __atomic_store_n(&finished, 1, __ATOMIC_RELAXED);
    pthread_join(sampler, NULL);
    printf("%lu\n", rows);
    return 0;
}
