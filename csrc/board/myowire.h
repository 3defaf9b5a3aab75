/* myowire for boards in C: protocol 1 with commands, resending, flow control and markers.
 * Copy this file and myowire.c. C99; no allocation and no dependencies. MIT licence.
 *
 * Call mw_push() for each sample, from one interrupt or from the main loop. Call everything else
 * from the main loop only. On more than one core, keep all calls on the same one. */
#ifndef MYOWIRE_H
#define MYOWIRE_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Frames. The host's decoder uses these too. */

#define MW_HEADER_BYTES 6
#define MW_FRAME_OVERHEAD 10
#define MW_MAX_BOARD_PAYLOAD 8192
#define MW_MAX_HOST_PAYLOAD 64

/* Define MW_OWN_CRC32 to supply this yourself, from a CRC unit for instance. */
uint32_t mw_crc32(const uint8_t *bytes, size_t size);

/* Writes the header and the CRC around a payload that lies at frame + MW_HEADER_BYTES.
 * Returns the frame's size. */
size_t mw_seal(uint8_t *frame, uint8_t type, size_t payload_size);

/* Looks for a good frame and sets *start to where one begins, or may yet begin.
 * Returns its size, or 0 if more bytes are needed. */
size_t mw_find(const uint8_t *bytes, size_t size, size_t max_payload, size_t *start);

/* A board. */

/* A channel's format is its width in bytes, with any of these. */
#define MW_BIG_ENDIAN 0x08
#define MW_UNSIGNED 0x10
enum { MW_EMG, MW_AUXILIARY };
enum { MW_SIMULATED = 1, MW_EMULATED = 2 };

typedef struct {
    const char *name;
    const char *unit; /* "uV", or "counts" if uncalibrated; any for an auxiliary channel */
    float scale;      /* a value is (count - zero) * scale */
    int32_t zero;
    uint16_t offset; /* within a row */
    uint8_t format;
    uint8_t bits; /* the converter's resolution */
    uint8_t kind;
    uint8_t grid, row, column; /* grid 0 for none */
    uint32_t spacing_um;
} mw_channel;

/* A row is one sample of every channel. `rows` must be a power of two, from 8. */
#define MW_RING_BYTES(rows, row_bytes) ((size_t)(rows) * ((row_bytes) + 1))
/* Room for a frame of this many rows. It must also hold 48 bytes and the board's three texts. */
#define MW_FRAME_BYTES(rows, row_bytes)                                                            \
    ((rows) * (row_bytes) < 68 ? 96 : 28 + (size_t)(rows) * (row_bytes))

typedef struct {
    const char *name, *firmware, *serial; /* any text may be NULL */
    uint32_t rate_num, rate_den;          /* the rate in Hz is their ratio */
    const mw_channel *channels;
    uint16_t channel_count, row_bytes;
    uint8_t *ring;
    uint32_t ring_rows;
    uint8_t *frame;
    size_t frame_bytes;
    /* Takes what it can without waiting, and returns how many bytes that was. */
    size_t (*write)(void *context, const uint8_t *bytes, size_t size);
    uint32_t (*micros)(void *context); /* wraps at 2^32 */
    void (*run)(void *context, int on); /* starts or stops the converter; may be NULL */
    void *context;
    uint32_t link_rate; /* bytes a second; 0 if unknown */
    uint8_t flags;
} mw_config;

#define MW_QUEUE 8 /* a power of two */

/* Private. Within a run, first <= sent <= sampled. */
typedef struct {
    const mw_config *config;
    uint32_t boot;
    volatile uint32_t pushed; /* the low half of the next index; only mw_push() writes it */
    volatile uint8_t streaming;
    uint64_t first, sent, sampled, limit;
    uint32_t overruns, status_at, batch;
    uint16_t start_id, describing, battery_mv;
    size_t out_at, out_size, in_size;
    uint8_t in[MW_MAX_HOST_PAYLOAD + MW_FRAME_OVERHEAD];
    struct { uint16_t id; uint8_t command, result; } answers[MW_QUEUE];
    struct { uint64_t index; uint32_t count; } resends[MW_QUEUE];
    struct { uint64_t index; uint32_t code; } marks[MW_QUEUE];
    uint8_t answers_in, answers_out, resends_in, resends_out;
    uint32_t marks_in, marks_out;
} mw_board;

/* `boot` must differ after each restart. The configuration must outlive the board.
 * Returns 0, or -1 if a buffer is too small or ring_rows is no power of two. */
int mw_init(mw_board *board, const mw_config *config, uint32_t boot);

/* Hands over bytes from the host. */
void mw_receive(mw_board *board, const uint8_t *bytes, size_t size);

/* Hands over the next sample, or NULL for one that was missed. Ignored while stopped. */
void mw_push(mw_board *board, const void *row);

/* Sends what is due. Never waits. Call it at least every 10 ms. */
void mw_poll(mw_board *board);

/* Puts a marker on the next sample. */
void mw_mark(mw_board *board, uint32_t code);

void mw_set_battery(mw_board *board, uint16_t millivolts);

#ifdef __cplusplus
}
#endif
#endif
