/* See myowire.h. Section numbers refer to the protocol's specification. */
#include "myowire.h"

enum { INFO = 1, CHANNEL, SETTING, DATA, GONE, STATUS, EVENT, ANSWER };
enum { DESCRIBE = 0x81, START, STOP, PING, CONFIGURE, RESEND, FLOW, RESEND_EVENTS };
enum { DONE, UNSUPPORTED, BAD_VALUE, BUSY, TOO_FAST };
enum { OVERRUN = 1, NOT_HELD, INVALID };

#define ABILITIES 0x17 /* commands, resend, flow, events */
#define DATA_OVERHEAD 28
#define STATUS_EVERY_US 250000UL
#define NOT_DESCRIBING 0xFFFF
#define NO_LIMIT (~(uint64_t)0)

#ifndef MW_OWN_CRC32
uint32_t mw_crc32(const uint8_t *bytes, size_t size)
{
    /* Four bits at a time, for a table of only 64 bytes. */
#define BIT(c) (((c) >> 1) ^ ((c) & 1 ? 0xEDB88320UL : 0))
#define NIBBLE(n) BIT(BIT(BIT(BIT((uint32_t)(n)))))
#define FOUR(n) NIBBLE(n), NIBBLE(n + 1), NIBBLE(n + 2), NIBBLE(n + 3)
    static const uint32_t table[16] = {FOUR(0), FOUR(4), FOUR(8), FOUR(12)};
    uint32_t crc = 0xFFFFFFFFUL;
    while (size--) {
        crc ^= *bytes++;
        crc = (crc >> 4) ^ table[crc & 15];
        crc = (crc >> 4) ^ table[crc & 15];
    }
    return ~crc;
}
#endif

static uint8_t *put(uint8_t *at, uint32_t value, unsigned size)
{
    for (; size--; value >>= 8)
        *at++ = (uint8_t)value;
    return at;
}

static uint8_t *put64(uint8_t *at, uint64_t value)
{
    return put(put(at, (uint32_t)value, 4), (uint32_t)(value >> 32), 4);
}

static uint8_t *put_float(uint8_t *at, float value)
{
    union { float number; uint32_t bits; } same;
    same.number = value;
    return put(at, same.bits, 4);
}

static uint8_t text_size(const char *text)
{
    uint8_t size = 0;
    while (text && text[size] && size < 255)
        size++;
    return size;
}

static uint8_t *put_text(uint8_t *at, const char *text)
{
    uint8_t size = text_size(text);
    for (*at++ = size; size--;)
        *at++ = (uint8_t)*text++;
    return at;
}

static uint32_t get(const uint8_t *at, unsigned size)
{
    uint32_t value = 0;
    while (size--)
        value = value << 8 | at[size];
    return value;
}

static uint64_t get64(const uint8_t *at) { return (uint64_t)get(at + 4, 4) << 32 | get(at, 4); }

size_t mw_seal(uint8_t *frame, uint8_t type, size_t payload_size)
{
    size_t size = MW_HEADER_BYTES + payload_size;
    frame[0] = 0xB5, frame[1] = 0x9D, frame[2] = type;
    put(frame + 3, (uint32_t)payload_size, 2);
    frame[5] = (uint8_t)(0xFF ^ frame[2] ^ frame[3] ^ frame[4]);
    put(frame + size, mw_crc32(frame, size), 4);
    return size + 4;
}

size_t mw_find(const uint8_t *bytes, size_t size, size_t max_payload, size_t *start)
{
    for (*start = 0; *start < size; ++*start) {
        const uint8_t *at = bytes + *start;
        size_t left = size - *start, payload;
        if (at[0] != 0xB5 || (left > 1 && at[1] != 0x9D))
            continue;
        if (left < MW_HEADER_BYTES)
            break;
        payload = (size_t)get(at + 3, 2);
        if ((at[2] ^ at[3] ^ at[4] ^ at[5]) != 0xFF || payload > max_payload)
            continue;
        if (left < payload + MW_FRAME_OVERHEAD)
            break;
        if (mw_crc32(at, MW_HEADER_BYTES + payload) == get(at + MW_HEADER_BYTES + payload, 4))
            return payload + MW_FRAME_OVERHEAD;
    }
    return 0;
}

/* The ring. A slot is a row and then a byte that says whether it is valid. */

static volatile uint8_t *slot(const mw_config *c, uint32_t index)
{
    return c->ring + MW_RING_BYTES(index & (c->ring_rows - 1), c->row_bytes);
}

/* An eighth stays spare, so that the oldest rows aren't overwritten while they are copied. */
static uint32_t held_rows(const mw_config *c) { return c->ring_rows - c->ring_rows / 8; }

static uint64_t oldest(const mw_board *b)
{
    uint32_t held = held_rows(b->config);
    return b->sampled - b->first > held ? b->sampled - held : b->first;
}

static void count_samples(mw_board *b)
{
    uint32_t pushed;
    do /* an 8-bit processor reads it in four steps */
        pushed = b->pushed;
    while (pushed != b->pushed);
    b->sampled += (uint32_t)(pushed - (uint32_t)b->sampled);
}

void mw_push(mw_board *b, const void *row)
{
    volatile uint8_t *to;
    uint16_t i;
    if (!b->streaming)
        return;
    to = slot(b->config, b->pushed);
    for (i = 0; row && i < b->config->row_bytes; i++)
        to[i] = ((const uint8_t *)row)[i];
    to[b->config->row_bytes] = row != NULL;
    b->pushed = b->pushed + 1;
}

/* Sending. Each function builds one frame in the configuration's buffer. */

static uint8_t *begin(const mw_board *b)
{
    return put(put(b->config->frame + MW_HEADER_BYTES, b->boot, 4), 0, 1);
}

static void finish(mw_board *b, uint8_t type, const uint8_t *end)
{
    uint8_t *frame = b->config->frame;
    b->out_size = mw_seal(frame, type, (size_t)(end - frame) - MW_HEADER_BYTES);
    b->out_at = 0;
}

static uint8_t *put_status(mw_board *b, uint8_t *at)
{
    count_samples(b);
    at = put64(put64(put(at, b->streaming, 1), b->first), oldest(b));
    at = put(put64(put64(at, b->sent), b->sampled), b->config->micros(b->config->context), 4);
    at = put(put(put(at, b->overruns, 4), b->marks_in, 4), b->battery_mv, 2);
    return put_text(put(at, 255, 1), NULL);
}

static void send_description(mw_board *b)
{
    const mw_config *c = b->config;
    uint8_t *at = begin(b);
    if (b->describing == 0) {
        at = put(put(put(at, 1, 1), c->flags, 1), ABILITIES, 2);
        at = put(put(put(put(at, c->rate_num, 4), c->rate_den, 4), c->channel_count, 2), 0, 1);
        at = put(put(put(put(at, c->row_bytes, 2), held_rows(c), 4), c->link_rate, 4), 32, 1);
        finish(b, INFO,
               put_text(put_text(put_text(put(at, 0, 4), c->name), c->firmware), c->serial));
    } else {
        const mw_channel *ch = c->channels + b->describing - 1;
        at = put(put(put(put(at, b->describing - 1u, 2), ch->kind, 1), ch->format, 1), ch->offset,
                 2);
        at = put_float(put(put(at, ch->bits, 1), (uint32_t)ch->zero, 4), ch->scale);
        at = put(put(put(put(at, ch->grid, 1), ch->row, 1), ch->column, 1), ch->spacing_um, 4);
        finish(b, CHANNEL, put_text(put_text(at, ch->unit), ch->name));
    }
    b->describing = b->describing == c->channel_count ? NOT_DESCRIBING : b->describing + 1u;
}

static uint64_t send_gone(mw_board *b, uint64_t index, uint64_t count, uint8_t reason)
{
    finish(b, GONE, put(put64(put64(begin(b), index), count), reason, 1));
    return count;
}

/* Sends some of the rows from `index` up to `end`, or says that they are gone. Returns how many. */
static uint64_t send_rows(mw_board *b, uint64_t index, uint64_t end, uint8_t resent)
{
    const mw_config *c = b->config;
    uint8_t *head = put64(begin(b), index), *at = head + 5, valid;
    uint32_t count = 0, most = end - index < b->batch ? (uint32_t)(end - index) : b->batch;
    if (index < oldest(b)) {
        uint64_t lost = (resent && end < oldest(b) ? end : oldest(b)) - index;
        b->overruns += resent ? 0 : (uint32_t)lost;
        return send_gone(b, index, lost, resent ? NOT_HELD : OVERRUN);
    }
    valid = slot(c, (uint32_t)index)[c->row_bytes];
    for (; count < most; count++) {
        const volatile uint8_t *from = slot(c, (uint32_t)index + count);
        uint16_t i;
        if (from[c->row_bytes] != valid)
            break;
        for (i = 0; i < c->row_bytes; i++)
            *at++ = from[i];
    }
    count_samples(b);
    if (b->sampled - index > c->ring_rows)
        return 0; /* overwritten meanwhile */
    if (!valid)
        return send_gone(b, index, count, INVALID);
    put(put(put(head, count, 2), resent ? 0x10 : 0, 1), count * c->row_bytes, 2);
    finish(b, DATA, at);
    return count;
}

static void next_frame(mw_board *b)
{
    const mw_config *c = b->config;
    uint64_t end;
    count_samples(b);
    end = b->sampled < b->limit ? b->sampled : b->limit;
    if (b->answers_out != b->answers_in) {
        unsigned k = b->answers_out++ % MW_QUEUE;
        uint8_t *at = put(put(begin(b), b->answers[k].id, 2), b->answers[k].command, 1);
        finish(b, ANSWER, put_status(b, put_text(put(at, b->answers[k].result, 1), NULL)));
    } else if (b->streaming && c->micros(c->context) - b->status_at >= STATUS_EVERY_US) {
        b->status_at = c->micros(c->context);
        finish(b, STATUS, put_status(b, begin(b)));
    } else if (b->describing != NOT_DESCRIBING) {
        send_description(b);
    } else if (b->marks_out != b->marks_in) {
        unsigned k;
        uint8_t *at;
        if (b->marks_in - b->marks_out > MW_QUEUE)
            b->marks_out = b->marks_in - MW_QUEUE;
        k = b->marks_out % MW_QUEUE;
        at = put(put64(put(begin(b), b->marks_out++, 4), b->marks[k].index), 1, 1);
        finish(b, EVENT, put_text(put(put(at, 0xFFFF, 2), b->marks[k].code, 4), NULL));
    } else if (b->resends_out != b->resends_in) {
        unsigned k = b->resends_out % MW_QUEUE;
        uint64_t index = b->resends[k].index;
        uint32_t done = (uint32_t)send_rows(b, index, index + b->resends[k].count, 1);
        b->resends[k].index += done;
        if ((b->resends[k].count -= done) == 0)
            b->resends_out++;
    } else if (end > b->sent && (end - b->sent >= b->batch || end == b->limit || !b->streaming)) {
        b->sent += send_rows(b, b->sent, end, 0);
    }
}

void mw_poll(mw_board *b)
{
    unsigned frames;
    for (frames = 0; frames < 16; frames++) {
        if (b->out_at == b->out_size)
            next_frame(b);
        if (b->out_at == b->out_size)
            return;
        b->out_at += b->config->write(b->config->context, b->config->frame + b->out_at,
                                      b->out_size - b->out_at);
        if (b->out_at < b->out_size)
            return;
    }
}

/* Commands (section 7). */

static void run(mw_board *b, uint8_t on)
{
    b->streaming = on;
    if (b->config->run)
        b->config->run(b->config->context, on);
    count_samples(b);
}

static uint8_t start(mw_board *b, uint16_t id, uint32_t window)
{
    const mw_config *c = b->config;
    uint32_t rate = c->rate_num / c->rate_den;
    if (b->streaming || (id && id == b->start_id))
        return DONE;
    if (c->link_rate && rate * c->row_bytes + rate / b->batch * DATA_OVERHEAD > c->link_rate)
        return TOO_FAST;
    b->start_id = id;
    b->first = b->sent = b->sampled;
    b->limit = window ? b->first + window : NO_LIMIT;
    b->overruns = 0;
    b->resends_out = b->resends_in;
    run(b, 1);
    return DONE;
}

static uint8_t obey(mw_board *b, uint8_t command, uint16_t id, const uint8_t *at, size_t size)
{
    static const uint8_t sizes[] = {4, 5, 0, 0, 0, 12, 16, 4};
    if (command < DESCRIBE || command > RESEND_EVENTS || command == CONFIGURE)
        return UNSUPPORTED;
    if (size < sizes[command - DESCRIBE])
        return BAD_VALUE;
    count_samples(b);
    if (command == START)
        return start(b, id, get(at + 1, 4));
    if (command == DESCRIBE && b->describing == NOT_DESCRIBING)
        b->describing = 0;
    if (command == STOP && b->streaming)
        run(b, 0);
    if (command == FLOW && get64(at + 8) > b->limit)
        b->limit = get64(at + 8);
    if (command == RESEND_EVENTS && get(at, 4) < b->marks_out)
        b->marks_out = get(at, 4);
    if (command == RESEND && (uint8_t)(b->resends_in - b->resends_out) < MW_QUEUE) {
        uint64_t index = get64(at);
        uint32_t count = get(at + 8, 4);
        if (index < b->sent && count) {
            unsigned k = b->resends_in++ % MW_QUEUE;
            b->resends[k].index = index;
            b->resends[k].count = b->sent - index < count ? (uint32_t)(b->sent - index) : count;
        }
    }
    return DONE;
}

void mw_receive(mw_board *b, const uint8_t *bytes, size_t size)
{
    while (size--) {
        size_t frame, used, i;
        b->in[b->in_size++] = *bytes++;
        do {
            frame = mw_find(b->in, b->in_size, MW_MAX_HOST_PAYLOAD, &used);
            if (frame >= MW_FRAME_OVERHEAD + 2 && b->in[used + 2] & 0x80) {
                const uint8_t *at = b->in + used;
                uint16_t id = (uint16_t)get(at + MW_HEADER_BYTES, 2);
                uint8_t result = obey(b, at[2], id, at + 8, frame - MW_FRAME_OVERHEAD - 2);
                if (id && (uint8_t)(b->answers_in - b->answers_out) < MW_QUEUE) {
                    unsigned k = b->answers_in++ % MW_QUEUE;
                    b->answers[k].id = id, b->answers[k].command = at[2];
                    b->answers[k].result = result;
                }
            }
            used += frame;
            b->in_size -= used;
            for (i = 0; used && i < b->in_size; i++)
                b->in[i] = b->in[i + used];
        } while (frame);
    }
}

void mw_mark(mw_board *b, uint32_t code)
{
    unsigned k = b->marks_in++ % MW_QUEUE;
    count_samples(b);
    b->marks[k].index = b->sampled, b->marks[k].code = code;
}

void mw_set_battery(mw_board *b, uint16_t millivolts) { b->battery_mv = millivolts; }

int mw_init(mw_board *b, const mw_config *c, uint32_t boot)
{
    size_t i, room = c->frame_bytes;
    uint32_t in_10_ms;
    for (i = 0; i < sizeof *b; i++)
        ((volatile uint8_t *)b)[i] = 0;
    if (room > MW_MAX_BOARD_PAYLOAD)
        room = MW_MAX_BOARD_PAYLOAD;
    if (!c->rate_den || !c->row_bytes || c->ring_rows < 8 || c->ring_rows & (c->ring_rows - 1) ||
        room < MW_FRAME_BYTES(1, c->row_bytes) ||
        room < 48u + text_size(c->name) + text_size(c->firmware) + text_size(c->serial))
        return -1;
    for (i = 0; i < c->channel_count; i++)
        if (room < 39u + text_size(c->channels[i].name) + text_size(c->channels[i].unit))
            return -1;
    b->config = c, b->boot = boot, b->describing = NOT_DESCRIBING;
    b->batch = (uint32_t)((room - DATA_OVERHEAD) / c->row_bytes);
    in_10_ms = c->rate_num / c->rate_den / 100 + 1;
    if (b->batch > in_10_ms)
        b->batch = in_10_ms;
    if (b->batch > c->ring_rows / 4)
        b->batch = c->ring_rows / 4;
    return 0;
}
