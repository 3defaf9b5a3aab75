/* myowire for boards in C: protocol 1 with commands, resending, flow control and markers.
 * This file and myowire.c are all that a board needs. Add myowire_settings.c for CONFIGURE, and
 * myowire_compress.c for compression. C99; no allocation and no dependencies. MIT licence.
 *
 * Call mw_push() from one place: an interrupt, a task, another core or the main loop.
 * Call everything else from one other place, or the same one, once mw_init() has returned. */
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
/* Room for a frame of this many rows. It must also hold 48 bytes and the board's three texts.
 * It is at least 128 bytes, which leaves 59 for the cause of a refusal. */
#define MW_FRAME_BYTES(rows, row_bytes)                                                            \
    ((rows) * (row_bytes) < 100 ? 128 : 28 + (size_t)(rows) * (row_bytes))

/* This and mw_channel gain no fields, since programs fill them in by position. */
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

/* The keys of the settings that hosts know; 128 and up are yours. Then the values of the input. */
enum {
    MW_KEY_RATE = 1,
    MW_KEY_GAIN,
    MW_KEY_INPUT,
    MW_KEY_LEAD_OFF,
    MW_KEY_REFERENCE,
    MW_KEY_BIAS,
    MW_KEY_CHANNELS
};
enum { MW_INPUT_ELECTRODES, MW_INPUT_SHORTED, MW_INPUT_TEST_SIGNAL };

typedef struct {
    uint8_t key;
    uint32_t value;          /* the present one; the library keeps it up to date */
    const uint32_t *choices; /* NULL to leave the decision to your mw_apply */
    uint8_t choice_count;
} mw_setting;

/* Carries out a new value while the board is stopped, and returns NULL. It may change the
 * configuration's rate and channels, and lower row_bytes or raise it back. To refuse, it changes
 * nothing and returns the cause, in a text that stays valid. */
typedef const char *(*mw_apply)(void *context, uint8_t key, uint32_t value);

/* Private, down to the end of mw_board. */

#define MW_QUEUE 8 /* a power of two */

enum {
    MW_RESULT_DONE,
    MW_RESULT_UNSUPPORTED,
    MW_RESULT_BAD_VALUE,
    MW_RESULT_BUSY,
    MW_RESULT_TOO_FAST,
    MW_RESULT_FAULT
};

typedef struct {
    uint8_t result;
    const char *cause;
} mw_verdict;

typedef struct {
    uint16_t id;
    uint8_t command;
    mw_verdict verdict;
} mw_answer;

typedef struct {
    uint64_t index;
    uint32_t count;
} mw_range;

typedef struct {
    uint64_t index;
    uint32_t code;
} mw_marker;

typedef struct mw_board {
    const mw_config *config;
    uint32_t boot;

    /* All that mw_push() shares, besides the ring. It writes only `pushed`. */
    volatile uint32_t pushed;   /* the low half of the next index */
    volatile uint16_t width;    /* row_bytes of this run */
    volatile uint8_t streaming; /* `tag`, or 0 while stopped */

    /* The run: first <= kept_from <= sent <= sampled. */
    uint8_t tag; /* marks its valid rows in the ring; never 0 */
    uint64_t first, kept_from, sent, sampled, limit;
    uint32_t overruns, status_at;
    uint16_t start_id, batch;
    uint8_t compressing, samples_went_last;

    uint8_t revision, status_due;
    uint16_t describing, battery_mv;
    uint32_t needed_rate; /* bytes a second, for the last START */
    const char *fault;

    /* The frame that is going out, and the bytes that have come in. */
    size_t out_at, out_size, in_size;
    uint8_t in[MW_MAX_HOST_PAYLOAD + MW_FRAME_OVERHEAD];

    /* Queues. Their counters wrap, and `in` minus `out` are waiting. */
    mw_answer answers[MW_QUEUE];
    mw_range resends[MW_QUEUE];
    mw_marker marks[MW_QUEUE];
    uint8_t answers_in, answers_out, resends_in, resends_out;
    uint32_t marks_in, marks_out;

    /* The optional parts are reached through pointers, so that the linker can leave them out. */
    mw_verdict (*configure)(struct mw_board *board, uint8_t key, uint32_t value);
    uint8_t *(*put_setting)(uint8_t *at, const mw_setting *setting);
    mw_setting *settings;
    uint8_t setting_count;
    uint16_t widest_row;
    mw_apply apply;
    float test_level;
    size_t (*compress)(const struct mw_board *board, uint8_t *rows, uint16_t count);
    uint8_t *scratch;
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

/* Sets the voltage that the host is told. */
void mw_set_battery(mw_board *board, uint16_t millivolts);

/* Stops the board and tells the host why, in a text that stays valid. NULL ends the fault. */
void mw_set_fault(mw_board *board, const char *cause);

/* In myowire_settings.c. Lets the host change `settings`, which must outlive the board.
 * `test_level` is half the peak-to-peak size of the test signal in the EMG unit, or 0.
 * Call it after mw_init(). Returns 0, or -1 if a setting's choices don't fit the frame. */
int mw_offer_settings(mw_board *board, mw_setting *settings, uint8_t count, mw_apply apply,
                      float test_level);

/* In myowire_compress.c. Lets the host ask for lossless compression. `scratch` must outlive the
 * board. Call it after mw_init(). Returns 0, or -1 if `scratch` is smaller than the frame. */
int mw_offer_compression(mw_board *board, uint8_t *scratch, size_t scratch_bytes);

/* Private: takes on a configuration that a setting has changed. Returns as mw_init() does. */
extern int mw_revise(mw_board *board);

#ifdef __cplusplus
}
#endif
#endif
