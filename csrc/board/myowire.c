/* See myowire.h. Section numbers refer to the protocol's specification.
 * This is one file, so that it and the header are all there is to copy. */
#include "myowire.h"

enum { INFO = 1, CHANNEL, SETTING, DATA, GONE, STATUS, EVENT, ANSWER };
enum { DESCRIBE = 0x81, START, STOP, PING, CONFIGURE, RESEND, FLOW, RESEND_EVENTS };
enum { CAN_COMMANDS = 1, CAN_RESEND = 2, CAN_FLOW = 4, CAN_COMPRESS = 8, CAN_EVENTS = 16 };
enum { CAN_CONFIGURE = 32 };
enum { STATE_IDLE = 0, STATE_STREAMING = 1, STATE_FAULT = 3 };
enum { OVERRUN = 1, NOT_HELD, INVALID };
enum { COMPRESSED = 1, RESENT = 0x10 };
enum { SYNC_FIRST = 0xB5, SYNC_SECOND = 0x9D, IS_COMMAND = 0x80 };

/* Sizes in bytes. Those of frames are without their texts and samples. */
enum { CRC_BYTES = 4, ID_BYTES = 2, STATUS_FIELD_BYTES = 49 };
enum { INFO_BYTES = 48, CHANNEL_BYTES = 39, DATA_BYTES = 28, LEAST_FRAME_BYTES = 96 };

#define VERSION 1
#define CLOCK_BITS 32
#define MARKER_EVENT 1
#define NO_CHANNEL 0xFFFF
#define UNKNOWN_PERCENT 255
#define LONGEST_TEXT 255
#define NOT_DESCRIBING 0xFFFF
#define NO_LIMIT (~(uint64_t)0)
#define MISSED 0                 /* in a slot, in place of the run's tag */
#define STATUS_EVERY_US 250000UL /* half of what 6.1 allows */
#define FRAMES_A_POLL 16         /* so that a fast link can't keep the main loop here */
#define FRAMES_OF_HEADROOM 4     /* outlasts a GONE, a STATUS and an ANSWER on a link that fits */

/* Sharing memory with mw_push(). Where there may be a second core, a fence orders the accesses.
 * On a single core, volatile does. Define MW_FENCE() for a compiler that isn't known here. */
#ifndef MW_FENCE
#if defined(__GNUC__) && (__SIZEOF_POINTER__ < 4 || (defined(__arm__) && __ARM_ARCH < 6))
#define MW_FENCE() ((void)0)
#elif defined(__GNUC__)
#define MW_FENCE() __atomic_thread_fence(__ATOMIC_ACQ_REL)
#if defined(__SANITIZE_THREAD__) && !defined(__clang__) && __GNUC__ >= 11
#pragma GCC diagnostic ignored "-Wtsan" /* it can't see fences, but every shared access is atomic */
#endif
#elif defined(__STDC_VERSION__) && __STDC_VERSION__ >= 201112L && !defined(__STDC_NO_ATOMICS__)
#include <stdatomic.h>
#define MW_FENCE() atomic_thread_fence(memory_order_acq_rel)
#else
#define MW_FENCE() ((void)0)
#endif
#endif

#if defined(__GCC_ATOMIC_INT_LOCK_FREE) && __GCC_ATOMIC_INT_LOCK_FREE == 2 && __SIZEOF_INT__ >= 4
#define LOAD(place) __atomic_load_n(&(place), __ATOMIC_RELAXED)
#define STORE(place, value) __atomic_store_n(&(place), value, __ATOMIC_RELAXED)
#else
#define LOAD(place) (place)
#define STORE(place, value) ((place) = (value))
#endif

/* Fields (section 2). Each put function returns the place after what it wrote. */

static uint8_t *put(uint8_t *at, uint32_t value, unsigned size)
{
    for (; size > 0; size--) {
        *at++ = (uint8_t)value;
        value >>= 8;
    }
    return at;
}

static uint8_t *put64(uint8_t *at, uint64_t value)
{
    at = put(at, (uint32_t)value, 4);
    return put(at, (uint32_t)(value >> 32), 4);
}

static uint8_t *put_float(uint8_t *at, float value)
{
    union {
        float number;
        uint32_t bits;
    } same;
    same.number = value;
    return put(at, same.bits, 4);
}

static size_t text_size(const char *text)
{
    size_t size = 0;
    while (text && text[size] && size < LONGEST_TEXT)
        size++;
    return size;
}

/* A text of more than `most` bytes loses whole words, so that no number is cut short. */
static uint8_t *put_words(uint8_t *at, const char *text, size_t most)
{
    size_t size = text_size(text);
    if (size > most) {
        size = most;
        while (size > 0 && text[size] != ' ')
            size--;
    }
    *at++ = (uint8_t)size;
    for (; size > 0; size--)
        *at++ = (uint8_t)*text++;
    return at;
}

static uint8_t *put_text(uint8_t *at, const char *text)
{
    return put_words(at, text, LONGEST_TEXT);
}

static uint32_t get(const uint8_t *at, unsigned size)
{
    uint32_t value = 0;
    for (; size > 0; size--)
        value = value << 8 | at[size - 1];
    return value;
}

static uint64_t get64(const uint8_t *at)
{
    return (uint64_t)get(at + 4, 4) << 32 | get(at, 4);
}

static uint64_t lesser(uint64_t one, uint64_t other)
{
    return one < other ? one : other;
}

/* Frames (section 2). */

#ifndef MW_OWN_CRC32
uint32_t mw_crc32(const uint8_t *bytes, size_t size)
{
    /* Four bits at a time, for a table of only 64 bytes. */
#define CRC_BIT(c) (((c) >> 1) ^ ((c) & 1 ? 0xEDB88320UL : 0))
#define CRC_NIBBLE(n) CRC_BIT(CRC_BIT(CRC_BIT(CRC_BIT((uint32_t)(n)))))
#define CRC_FOUR(n) CRC_NIBBLE(n), CRC_NIBBLE(n + 1), CRC_NIBBLE(n + 2), CRC_NIBBLE(n + 3)
    static const uint32_t table[16] = {CRC_FOUR(0), CRC_FOUR(4), CRC_FOUR(8), CRC_FOUR(12)};
    uint32_t crc = 0xFFFFFFFFUL;
    for (; size > 0; size--) {
        crc ^= *bytes++;
        crc = (crc >> 4) ^ table[crc & 15];
        crc = (crc >> 4) ^ table[crc & 15];
    }
    return ~crc;
}
#endif

static uint8_t header_check(const uint8_t *frame)
{
    return (uint8_t)(0xFF ^ frame[2] ^ frame[3] ^ frame[4]);
}

size_t mw_seal(uint8_t *frame, uint8_t type, size_t payload_size)
{
    size_t size = MW_HEADER_BYTES + payload_size;
    frame[0] = SYNC_FIRST;
    frame[1] = SYNC_SECOND;
    frame[2] = type;
    put(frame + 3, (uint32_t)payload_size, 2);
    frame[5] = header_check(frame);
    put(frame + size, mw_crc32(frame, size), CRC_BYTES);
    return size + CRC_BYTES;
}

size_t mw_find(const uint8_t *bytes, size_t size, size_t max_payload, size_t *start)
{
    for (*start = 0; *start < size; ++*start) {
        const uint8_t *at = bytes + *start;
        size_t left = size - *start;
        size_t payload;
        if (at[0] != SYNC_FIRST || (left > 1 && at[1] != SYNC_SECOND))
            continue;
        if (left < MW_HEADER_BYTES)
            break;
        payload = (size_t)get(at + 3, 2);
        if (at[5] != header_check(at) || payload > max_payload)
            continue;
        if (left < payload + MW_FRAME_OVERHEAD)
            break;
        if (mw_crc32(at, MW_HEADER_BYTES + payload) == get(at + MW_HEADER_BYTES + payload, 4))
            return payload + MW_FRAME_OVERHEAD;
    }
    return 0;
}

/* The ring. A slot is a row and then a byte: the tag of the run that took it, or MISSED.
 * So a push that began before STOP and ended after the next START gives no valid row. */

static volatile uint8_t *slot(const mw_config *c, uint16_t width, uint32_t index)
{
    return c->ring + MW_RING_BYTES(index & (c->ring_rows - 1), width);
}

void mw_push(mw_board *b, const void *row)
{
    const uint8_t *from = (const uint8_t *)row;
    uint8_t tag = LOAD(b->streaming);
    volatile uint8_t *to;
    uint32_t index;
    uint16_t width, i;
    if (!tag)
        return;
    MW_FENCE(); /* whoever sees this row's bytes also sees that the last push is over */
    index = LOAD(b->pushed);
    width = LOAD(b->width);
    to = slot(b->config, width, index);
    if (from) {
        for (i = 0; i < width; i++)
            STORE(to[i], from[i]);
    } else {
        tag = MISSED;
    }
    STORE(to[width], tag);
    MW_FENCE(); /* the row is whole before it is counted */
    STORE(b->pushed, index + 1);
}

static void count_pushes(mw_board *b)
{
    uint32_t pushed;
    MW_FENCE(); /* rows that were read before this are judged by the new count */
    do {
        pushed = LOAD(b->pushed); /* an 8-bit processor reads it in four steps */
    } while (pushed != LOAD(b->pushed));
    MW_FENCE();
    b->sampled += (uint32_t)(pushed - (uint32_t)b->sampled);
}

/* The run's end stands once it has been told, even if another core was still pushing. */
static void count_samples(mw_board *b)
{
    if (b->streaming)
        count_pushes(b);
}

/* An eighth stays spare, so that the oldest rows aren't overwritten while they are copied. */
static uint32_t held_rows(const mw_config *c)
{
    return c->ring_rows - c->ring_rows / 8;
}

static uint64_t oldest_within(const mw_board *b, uint32_t rows)
{
    return b->sampled - b->kept_from > rows ? b->sampled - rows : b->kept_from;
}

static uint64_t oldest(const mw_board *b)
{
    return oldest_within(b, held_rows(b->config));
}

/* Where to go on after a GONE. The oldest row would be overwritten while that GONE is on its
 * way, and would need another, without end. */
static uint64_t oldest_that_lasts(const mw_board *b)
{
    uint32_t held = held_rows(b->config);
    uint32_t headroom = (uint32_t)b->batch * FRAMES_OF_HEADROOM;
    if (!b->streaming)
        return oldest(b);
    if (headroom > held / 2)
        headroom = held / 2;
    return oldest_within(b, held - headroom);
}

static void forget_samples(mw_board *b)
{
    b->first = b->sampled;
    b->kept_from = b->sampled;
    b->sent = b->sampled;
    b->overruns = 0;
    b->resends_out = b->resends_in;
}

/* What the configuration allows. */

static size_t frame_room(const mw_config *c)
{
    return c->frame_bytes < MW_MAX_BOARD_PAYLOAD ? c->frame_bytes : MW_MAX_BOARD_PAYLOAD;
}

static int is_usable(const mw_config *c)
{
    size_t room = frame_room(c);
    uint16_t k;
    if (!c->rate_den || !c->row_bytes)
        return 0;
    if (c->ring_rows < 8 || c->ring_rows & (c->ring_rows - 1))
        return 0;
    if (room < LEAST_FRAME_BYTES || room - DATA_BYTES < c->row_bytes)
        return 0;
    if (room < INFO_BYTES + text_size(c->name) + text_size(c->firmware) + text_size(c->serial))
        return 0;
    for (k = 0; k < c->channel_count; k++)
        if (room < CHANNEL_BYTES + text_size(c->channels[k].name) + text_size(c->channels[k].unit))
            return 0;
    return 1;
}

/* A frame holds 10 ms of samples. Compression gains from more, and 5.2 allows 20 ms. */
static uint16_t rows_in_frame(const mw_config *c, uint8_t compressing)
{
    uint32_t rate = c->rate_num / c->rate_den;
    uint32_t rows = compressing && rate >= 100 ? rate / 50 : rate / 100 + 1;
    uint32_t fitting = (uint32_t)((frame_room(c) - DATA_BYTES) / c->row_bytes);
    if (rows > fitting)
        rows = fitting;
    if (rows > c->ring_rows / 4)
        rows = c->ring_rows / 4;
    return (uint16_t)rows;
}

/* Compression is counted on to save a third, which real EMG passes. */
static uint32_t bytes_a_second(const mw_config *c, uint8_t compressing)
{
    uint32_t rate = c->rate_num / c->rate_den;
    uint32_t samples = rate * c->row_bytes;
    if (compressing)
        samples -= samples / 3;
    return samples + rate / rows_in_frame(c, compressing) * DATA_BYTES;
}

/* Sending. Each send function builds one frame in the configuration's buffer. */

static uint8_t *begin(const mw_board *b)
{
    uint8_t *at = put(b->config->frame + MW_HEADER_BYTES, b->boot, 4);
    return put(at, b->revision, 1);
}

static void finish(mw_board *b, uint8_t type, const uint8_t *end)
{
    uint8_t *frame = b->config->frame;
    b->out_size = mw_seal(frame, type, (size_t)(end - frame) - MW_HEADER_BYTES);
    b->out_at = 0;
}

/* The longest text that can start at `at`, with its length before it and the CRC after. */
static size_t room_for_text(const mw_board *b, const uint8_t *at)
{
    return frame_room(b->config) - (size_t)(at - b->config->frame) - 1 - CRC_BYTES;
}

static uint8_t state(const mw_board *b)
{
    if (b->fault)
        return STATE_FAULT;
    return b->streaming ? STATE_STREAMING : STATE_IDLE;
}

static uint8_t *put_status(mw_board *b, uint8_t *at)
{
    uint32_t clock;
    count_samples(b);
    clock = b->config->micros(b->config->context);
    at = put(at, state(b), 1);
    at = put64(at, b->first);
    at = put64(at, oldest(b));
    at = put64(at, b->sent);
    at = put64(at, b->sampled);
    at = put(at, clock, 4);
    at = put(at, b->overruns, 4);
    at = put(at, b->marks_in, 4);
    at = put(at, b->battery_mv, 2);
    at = put(at, UNKNOWN_PERCENT, 1);
    return put_words(at, b->fault, room_for_text(b, at));
}

static void send_status(mw_board *b)
{
    b->status_due = 0;
    b->status_at = b->config->micros(b->config->context);
    finish(b, STATUS, put_status(b, begin(b)));
}

/* Copies `words` and then `number` in decimal, and ends the text. Returns that end. */
static char *spell(char *at, const char *words, uint32_t number)
{
    uint32_t power = 1;
    while (*words)
        *at++ = *words++;
    while (number / power >= 10)
        power *= 10;
    for (; power > 0; power /= 10)
        *at++ = (char)('0' + number / power % 10);
    *at = '\0';
    return at;
}

static void send_answer(mw_board *b)
{
    const mw_answer *answer = &b->answers[b->answers_out++ % MW_QUEUE];
    const char *cause = answer->verdict.cause;
    char figures[64];
    uint8_t *at = put(begin(b), answer->id, 2);
    at = put(at, answer->command, 1);
    at = put(at, answer->verdict.result, 1);
    if (answer->verdict.result == MW_RESULT_TOO_FAST) {
        char *end = spell(figures, "the stream needs ", b->needed_rate);
        spell(end, " B/s, and the link has ", b->config->link_rate);
        cause = figures;
    }
    at = put_words(at, cause, room_for_text(b, at) - STATUS_FIELD_BYTES);
    finish(b, ANSWER, put_status(b, at));
}

static void send_info(mw_board *b)
{
    const mw_config *c = b->config;
    uint8_t abilities = CAN_COMMANDS | CAN_RESEND | CAN_FLOW | CAN_EVENTS;
    uint8_t *at = put(begin(b), VERSION, 1);
    if (b->compress)
        abilities |= CAN_COMPRESS;
    if (b->configure)
        abilities |= CAN_CONFIGURE;
    at = put(at, c->flags, 1);
    at = put(at, abilities, 2);
    at = put(at, c->rate_num, 4);
    at = put(at, c->rate_den, 4);
    at = put(at, c->channel_count, 2);
    at = put(at, b->setting_count, 1);
    at = put(at, c->row_bytes, 2);
    at = put(at, held_rows(c), 4);
    at = put(at, c->link_rate, 4);
    at = put(at, CLOCK_BITS, 1);
    at = put_float(at, b->test_level);
    at = put_text(at, c->name);
    at = put_text(at, c->firmware);
    finish(b, INFO, put_text(at, c->serial));
}

static void send_channel(mw_board *b, uint16_t number)
{
    const mw_channel *channel = &b->config->channels[number];
    uint8_t *at = put(begin(b), number, 2);
    at = put(at, channel->kind, 1);
    at = put(at, channel->format, 1);
    at = put(at, channel->offset, 2);
    at = put(at, channel->bits, 1);
    at = put(at, (uint32_t)channel->zero, 4);
    at = put_float(at, channel->scale);
    at = put(at, channel->grid, 1);
    at = put(at, channel->row, 1);
    at = put(at, channel->column, 1);
    at = put(at, channel->spacing_um, 4);
    at = put_text(at, channel->unit);
    finish(b, CHANNEL, put_text(at, channel->name));
}

/* `describing` counts through INFO, the channels and the settings. */
static void send_description(mw_board *b)
{
    uint16_t part = b->describing++;
    uint16_t channels = b->config->channel_count;
    if (part == 0)
        send_info(b);
    else if (part <= channels)
        send_channel(b, (uint16_t)(part - 1));
    else
        finish(b, SETTING, b->put_setting(begin(b), &b->settings[part - 1 - channels]));
    if (part == channels + b->setting_count)
        b->describing = NOT_DESCRIBING;
}

static void send_marker(mw_board *b)
{
    const mw_marker *marker;
    uint8_t *at;
    if (b->marks_in - b->marks_out > MW_QUEUE)
        b->marks_out = b->marks_in - MW_QUEUE;
    marker = &b->marks[b->marks_out % MW_QUEUE];
    at = put(begin(b), b->marks_out++, 4);
    at = put64(at, marker->index);
    at = put(at, MARKER_EVENT, 1);
    at = put(at, NO_CHANNEL, 2);
    at = put(at, marker->code, 4);
    finish(b, EVENT, put_text(at, NULL));
}

static void send_gone(mw_board *b, uint64_t index, uint64_t count, uint8_t reason)
{
    uint8_t *at = put64(begin(b), index);
    at = put64(at, count);
    finish(b, GONE, put(at, reason, 1));
}

static int is_valid(const mw_board *b, uint32_t index)
{
    return LOAD(slot(b->config, b->width, index)[b->width]) == b->tag;
}

/* Copies up to `most` rows, as long as their validity is `valid`. Returns how many. */
static uint16_t copy_rows(const mw_board *b, uint32_t index, uint16_t most, int valid, uint8_t *to)
{
    uint16_t width = b->width;
    uint16_t count, i;
    for (count = 0; count < most && is_valid(b, index + count) == valid; count++) {
        const volatile uint8_t *from = slot(b->config, width, index + count);
        for (i = 0; i < width; i++)
            *to++ = LOAD(from[i]);
    }
    return count;
}

/* Sends some of the held rows from `index` up to `end`. Returns how many, which is 0 if they were
 * overwritten while they were copied. */
static uint16_t send_rows(mw_board *b, uint64_t index, uint64_t end, uint8_t flags)
{
    uint8_t *rows = b->config->frame + DATA_BYTES - CRC_BYTES;
    int valid = is_valid(b, (uint32_t)index);
    uint16_t most = (uint16_t)lesser(end - index, b->batch);
    uint16_t count = copy_rows(b, (uint32_t)index, most, valid, rows);
    size_t size = (size_t)count * b->width;
    uint8_t *at;

    /* At exactly ring_rows, another core may be half way through the first of these rows. */
    count_samples(b);
    if (b->sampled - index >= b->config->ring_rows)
        return 0;
    if (!valid) {
        send_gone(b, index, count, INVALID);
        return count;
    }
    if (b->compressing) {
        size_t smaller = b->compress(b, rows, count);
        if (smaller) {
            size = smaller;
            flags |= COMPRESSED;
        }
    }
    at = put64(begin(b), index);
    at = put(at, count, 2);
    at = put(at, flags, 1);
    at = put(at, (uint32_t)size, 2);
    finish(b, DATA, at + size);
    return count;
}

static void resend_samples(mw_board *b)
{
    mw_range *wanted = &b->resends[b->resends_out % MW_QUEUE];
    uint64_t end = wanted->index + wanted->count;
    uint32_t done;
    if (wanted->index < oldest(b)) {
        done = (uint32_t)(lesser(end, oldest_that_lasts(b)) - wanted->index);
        send_gone(b, wanted->index, done, NOT_HELD);
    } else {
        done = send_rows(b, wanted->index, end, RESENT);
    }
    wanted->index += done;
    wanted->count -= done;
    if (wanted->count == 0)
        b->resends_out++;
}

static void send_new_samples(mw_board *b)
{
    if (b->sent < oldest(b)) {
        uint64_t lost = oldest_that_lasts(b) - b->sent;
        send_gone(b, b->sent, lost, OVERRUN);
        b->overruns += (uint32_t)lost;
        b->sent += lost;
        b->kept_from = b->sent;
    } else {
        b->sent += send_rows(b, b->sent, lesser(b->sampled, b->limit), 0);
    }
    b->samples_went_last = 1;
}

/* A frame is due when it is full, or when no more can join it. */
static int new_samples_are_due(const mw_board *b)
{
    uint64_t end = lesser(b->sampled, b->limit);
    return end > b->sent && (end - b->sent >= b->batch || end == b->limit || !b->streaming);
}

static int status_is_due(const mw_board *b)
{
    const mw_config *c = b->config;
    if (b->status_due)
        return 1;
    return b->streaming && c->micros(c->context) - b->status_at >= STATUS_EVERY_US;
}

/* Builds the most urgent frame, if any is due. Once the ring is half full, new samples get every
 * other turn, so that a long description or resend doesn't cause an overrun. */
static void next_frame(mw_board *b)
{
    int samples_are_due, samples_are_urgent;
    count_samples(b);
    samples_are_due = new_samples_are_due(b);
    samples_are_urgent = samples_are_due && !b->samples_went_last &&
                         b->sampled - b->sent > held_rows(b->config) / 2;
    b->samples_went_last = 0;
    if (b->answers_out != b->answers_in)
        send_answer(b);
    else if (status_is_due(b))
        send_status(b);
    else if (samples_are_urgent)
        send_new_samples(b);
    else if (b->describing != NOT_DESCRIBING)
        send_description(b);
    else if (b->marks_out != b->marks_in)
        send_marker(b);
    else if (b->resends_out != b->resends_in)
        resend_samples(b);
    else if (samples_are_due)
        send_new_samples(b);
}

void mw_poll(mw_board *b)
{
    const mw_config *c = b->config;
    unsigned frames;
    for (frames = 0; frames < FRAMES_A_POLL; frames++) {
        if (b->out_at == b->out_size)
            next_frame(b);
        if (b->out_at == b->out_size)
            return;
        b->out_at += c->write(c->context, c->frame + b->out_at, b->out_size - b->out_at);
        if (b->out_at < b->out_size)
            return;
    }
}

/* Commands (section 7). */

static mw_verdict verdict(uint8_t result, const char *cause)
{
    mw_verdict made;
    made.result = result;
    made.cause = cause;
    return made;
}

static mw_verdict start(mw_board *b, uint16_t id, uint8_t encoding, uint32_t window)
{
    const mw_config *c = b->config;
    uint8_t compressing = encoding >= COMPRESSED && b->compress;
    if (b->fault)
        return verdict(MW_RESULT_FAULT, b->fault);
    if (b->streaming || (id && id == b->start_id))
        return verdict(MW_RESULT_DONE, NULL);
    b->needed_rate = bytes_a_second(c, compressing);
    if (c->link_rate && b->needed_rate > c->link_rate)
        return verdict(MW_RESULT_TOO_FAST, NULL); /* send_answer() gives the figures */
    count_pushes(b); /* passes over a push that ended after STOP */
    forget_samples(b);
    b->start_id = id;
    b->compressing = compressing;
    b->batch = rows_in_frame(c, compressing);
    b->limit = window ? b->first + window : NO_LIMIT;
    b->tag = (uint8_t)(b->tag % 255 + 1);
    STORE(b->width, c->row_bytes);
    MW_FENCE();
    STORE(b->streaming, b->tag);
    if (c->run)
        c->run(c->context, 1);
    return verdict(MW_RESULT_DONE, NULL);
}

static void stop(mw_board *b)
{
    if (!b->streaming)
        return;
    STORE(b->streaming, 0);
    if (b->config->run)
        b->config->run(b->config->context, 0);
    count_pushes(b);
}

static void queue_resend(mw_board *b, uint64_t index, uint32_t count)
{
    mw_range *wanted;
    if ((uint8_t)(b->resends_in - b->resends_out) == MW_QUEUE || index >= b->sent || count == 0)
        return;
    wanted = &b->resends[b->resends_in++ % MW_QUEUE];
    wanted->index = index;
    wanted->count = (uint32_t)lesser(count, b->sent - index);
}

static mw_verdict obey(mw_board *b, uint8_t command, uint16_t id, const uint8_t *at, size_t size)
{
    /* The bytes of fields after the id, from DESCRIBE to RESEND_EVENTS. */
    static const uint8_t sizes[] = {4, 5, 0, 0, 5, 12, 16, 4};
    if (command < DESCRIBE || command > RESEND_EVENTS || (command == CONFIGURE && !b->configure))
        return verdict(MW_RESULT_UNSUPPORTED, "it has no such command");
    if (size < sizes[command - DESCRIBE])
        return verdict(MW_RESULT_BAD_VALUE, "the command is too short");
    switch (command) {
    case DESCRIBE:
        if (b->describing == NOT_DESCRIBING && is_usable(b->config))
            b->describing = 0;
        break;
    case START:
        return start(b, id, at[0], get(at + 1, 4));
    case STOP:
        stop(b);
        break;
    case CONFIGURE:
        return b->configure(b, at[0], get(at + 1, 4));
    case RESEND:
        queue_resend(b, get64(at), get(at + 8, 4));
        break;
    case FLOW:
        if (get64(at + 8) > b->limit)
            b->limit = get64(at + 8);
        break;
    case RESEND_EVENTS:
        if (get(at, 4) < b->marks_out)
            b->marks_out = get(at, 4);
        break;
    default: /* PING asks for nothing but its answer */
        break;
    }
    return verdict(MW_RESULT_DONE, NULL);
}

static void take_frame(mw_board *b, const uint8_t *frame, size_t payload_size)
{
    const uint8_t *payload = frame + MW_HEADER_BYTES;
    uint8_t command = frame[2];
    uint16_t id;
    mw_verdict outcome;
    if (!(command & IS_COMMAND) || payload_size < ID_BYTES)
        return;
    id = (uint16_t)get(payload, ID_BYTES);
    outcome = obey(b, command, id, payload + ID_BYTES, payload_size - ID_BYTES);
    if (id && (uint8_t)(b->answers_in - b->answers_out) < MW_QUEUE) {
        mw_answer *answer = &b->answers[b->answers_in++ % MW_QUEUE];
        answer->id = id;
        answer->command = command;
        answer->verdict = outcome;
    }
}

static void drop_input(mw_board *b, size_t count)
{
    size_t i;
    if (count == 0)
        return;
    b->in_size -= count;
    for (i = 0; i < b->in_size; i++)
        b->in[i] = b->in[i + count];
}

void mw_receive(mw_board *b, const uint8_t *bytes, size_t size)
{
    for (; size > 0; size--) {
        size_t frame_size, skipped;
        b->in[b->in_size++] = *bytes++;
        do {
            frame_size = mw_find(b->in, b->in_size, MW_MAX_HOST_PAYLOAD, &skipped);
            if (frame_size)
                take_frame(b, b->in + skipped, frame_size - MW_FRAME_OVERHEAD);
            drop_input(b, skipped + frame_size);
        } while (frame_size);
    }
}

/* The rest of myowire.h. */

void mw_mark(mw_board *b, uint32_t code)
{
    mw_marker *marker = &b->marks[b->marks_in++ % MW_QUEUE];
    count_samples(b);
    marker->index = b->sampled;
    marker->code = code;
}

void mw_set_battery(mw_board *b, uint16_t millivolts)
{
    b->battery_mv = millivolts;
}

void mw_set_fault(mw_board *b, const char *cause)
{
    if (cause == b->fault)
        return;
    if (cause)
        stop(b);
    b->fault = cause;
    b->status_due = 1;
}

int mw_revise(mw_board *b)
{
    b->revision++;
    b->describing = NOT_DESCRIBING; /* the host asks again */
    forget_samples(b);
    return is_usable(b->config) ? 0 : -1;
}

int mw_init(mw_board *b, const mw_config *c, uint32_t boot)
{
    size_t i;
    for (i = 0; i < sizeof *b; i++)
        ((volatile uint8_t *)b)[i] = 0; /* volatile, or the compiler would call memset */
    if (!is_usable(c))
        return -1;
    b->config = c;
    b->boot = boot;
    b->describing = NOT_DESCRIBING;
    return 0;
}
