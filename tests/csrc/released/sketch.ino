// Streams analogRead() channels. Copy myowire.c and myowire.h from csrc/board into this folder.
// Whenever a person is connected, run the board from a battery or through a USB isolator.
#include "myowire.h"

const uint8_t PINS[] = {A0, A1};
const uint8_t COUNT = sizeof PINS, BITS = 10;
const uint32_t RATE = 1000, PERIOD_US = 1000000 / RATE, BAUD = 115200;
const uint16_t ROW_BYTES = 2 * COUNT, RING_ROWS = 64;

mw_channel channels[COUNT];
uint8_t ring[MW_RING_BYTES(RING_ROWS, ROW_BYTES)], frame[MW_FRAME_BYTES(16, ROW_BYTES)];
mw_config config;
mw_board board;
uint32_t due;

size_t writeSerial(void *, const uint8_t *bytes, size_t size)
{
    size_t room = Serial.availableForWrite();
    return Serial.write(bytes, size < room ? size : room);
}

uint32_t readClock(void *) { return micros(); }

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
    config.rate_num = RATE;
    config.rate_den = 1;
    config.channels = channels;
    config.channel_count = COUNT;
    config.row_bytes = ROW_BYTES;
    config.ring = ring;
    config.ring_rows = RING_ROWS;
    config.frame = frame;
    config.frame_bytes = sizeof frame;
    config.write = writeSerial;
    config.micros = readClock;
    config.link_rate = BAUD / 10;

    uint32_t boot = 0; // the noise on an open pin differs after each restart
    for (uint8_t k = 0; k < 64; k++)
        boot = boot * 33 + analogRead(A3) + micros();
    mw_init(&board, &config, boot);
    due = micros();
}

void loop()
{
    // A period that has passed unsampled is reported as missed, never filled in.
    for (; int32_t(micros() - due) >= int32_t(PERIOD_US); due += PERIOD_US)
        mw_push(&board, NULL);
    if (int32_t(micros() - due) >= 0) {
        uint16_t row[COUNT];
        for (uint8_t k = 0; k < COUNT; k++)
            row[k] = analogRead(PINS[k]);
        mw_push(&board, row);
        due += PERIOD_US;
    }
    if (Serial.available()) {
        uint8_t byte = Serial.read();
        mw_receive(&board, &byte, 1);
    }
    mw_poll(&board);
}
