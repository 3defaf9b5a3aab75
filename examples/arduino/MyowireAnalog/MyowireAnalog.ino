// Streams analogRead() channels. Install csrc/board as a library, or copy myowire.c and myowire.h
// from there into this folder.
// Whenever a person is connected, run the board from a battery or through a USB isolator.
#include "myowire.h"

const uint8_t PINS[] = {A0, A1};
const uint8_t COUNT = sizeof PINS;
const uint8_t BITS = 10;
const uint32_t RATE = 1000;
const uint32_t BAUD = 115200;
const uint16_t ROW_BYTES = 2 * COUNT;
const uint16_t RING_ROWS = 64;

mw_channel channels[COUNT];
uint8_t ring[MW_RING_BYTES(RING_ROWS, ROW_BYTES)];
uint8_t frame[MW_FRAME_BYTES(16, ROW_BYTES)];
mw_config config;
mw_board board;

void takeSample()
{
    uint16_t row[COUNT];
    for (uint8_t k = 0; k < COUNT; k++)
        row[k] = analogRead(PINS[k]);
    mw_push(&board, row);
}

#if defined(TIMSK1) && defined(WGM12)
// On an Uno, a Nano, a Mega or a Leonardo, Timer1 takes the samples, whatever loop() is doing.
// While it runs, nothing else may call analogRead() or use that timer, as Servo does.
const uint32_t TIMER_HZ = F_CPU / 8;
const uint32_t PERIOD_TICKS = TIMER_HZ / RATE;
static_assert(PERIOD_TICKS <= 65536, "Timer1 can't count that slowly");
static_assert(COUNT * RATE <= 6000, "analogRead() takes 112 us, and the link needs time too");

// Other interrupts stay on, or the serial port would lose bytes during the conversions.
ISR(TIMER1_COMPA_vect, ISR_NOBLOCK) { takeSample(); }

void runSampler(void *, int on)
{
    TIMSK1 = 0;
    TCCR1B = 0;
    if (!on)
        return;
    TCCR1A = 0;
    TCCR1B = _BV(WGM12) | _BV(CS11); // count at F_CPU / 8, from 0 to OCR1A
    OCR1A = PERIOD_TICKS - 1;
    TCNT1 = 0;
    TIFR1 = _BV(OCF1A);
    TIMSK1 = _BV(OCIE1A);
}

void sampleIfDue() {}

#else
// Elsewhere loop() takes them, less evenly. Better, call takeSample() from your board's timer.
const uint32_t TIMER_HZ = 1000000;
const uint32_t PERIOD_TICKS = TIMER_HZ / RATE;
uint32_t due;
bool sampling;

void runSampler(void *, int on)
{
    sampling = on;
    due = micros();
}

void sampleIfDue()
{
    while (sampling && int32_t(micros() - due) >= 0) {
        if (micros() - due < PERIOD_TICKS)
            takeSample();
        else
            mw_push(&board, NULL); // a period that has passed is reported, never filled in
        due += PERIOD_TICKS;
    }
}
#endif

size_t writeSerial(void *, const uint8_t *bytes, size_t size)
{
    // Some ports always say that they have no room, so offer a few bytes anyway. At worst,
    // write() then waits while they go, which is 0.35 ms at 115200 baud.
    const int LEAST = 4;
    int room = Serial.availableForWrite();
    if (room < LEAST)
        room = LEAST;
    return Serial.write(bytes, size < size_t(room) ? size : size_t(room));
}

uint32_t readClock(void *) { return micros(); }

// The noise on an open pin differs after each restart.
uint32_t makeBootNumber()
{
    uint32_t boot = 0;
    for (uint8_t k = 0; k < 64; k++)
        boot = boot * 33 + analogRead(A3) + micros();
    return boot;
}

void setup()
{
    Serial.begin(BAUD);
    for (uint8_t k = 0; k < COUNT; k++) {
        channels[k].unit = "counts"; // or "uV", with the microvolts in one count as the scale
        channels[k].scale = 1;
        channels[k].zero = 1L << (BITS - 1);
        channels[k].offset = 2 * k;
        channels[k].format = 2 | MW_UNSIGNED;
        channels[k].bits = BITS;
    }
    config.name = "Arduino";
    config.rate_num = TIMER_HZ; // the true rate, also where RATE doesn't divide the timer's
    config.rate_den = PERIOD_TICKS;
    config.channels = channels;
    config.channel_count = COUNT;
    config.row_bytes = ROW_BYTES;
    config.ring = ring;
    config.ring_rows = RING_ROWS;
    config.frame = frame;
    config.frame_bytes = sizeof frame;
    config.write = writeSerial;
    config.micros = readClock;
    config.run = runSampler;
    config.link_rate = BAUD / 10;
    while (mw_init(&board, &config, makeBootNumber()) != 0)
        Serial.println(F("myowire: a buffer is too small, or RING_ROWS is no power of two"));
}

void loop()
{
    sampleIfDue();
    while (Serial.available()) {
        uint8_t byte = Serial.read();
        mw_receive(&board, &byte, 1);
    }
    mw_poll(&board);
}
