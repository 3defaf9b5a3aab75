/* Eight channels from an ADS1299, read on its DRDY interrupt, with settings and compression.
 * Build it with make. stm32f4.c has the wiring.
 * Whenever a person is connected, run the board from a battery or through an isolator. */
#include "ads1299.h"
#include "hardware.h"
#include "myowire.h"

#define COUNT(array) (sizeof(array) / sizeof(array)[0])

enum { RING_ROWS = 2048, FRAME_ROWS = 32, NOISE_ROWS = 16, NOISE_US = 100000 };
enum { RATE, GAIN, INPUT }; /* places in `settings` */

static const uint32_t rates[] = {500, 1000, 2000};
static const uint32_t gains[] = {1, 2, 4, 6, 8, 12, 24};
static const uint32_t inputs[] = {MW_INPUT_ELECTRODES, MW_INPUT_SHORTED, MW_INPUT_TEST_SIGNAL};
static mw_setting settings[] = {
    [RATE] = {MW_KEY_RATE, 2000, rates, COUNT(rates)},
    [GAIN] = {MW_KEY_GAIN, 24, gains, COUNT(gains)},
    [INPUT] = {MW_KEY_INPUT, MW_INPUT_ELECTRODES, inputs, COUNT(inputs)},
};

static uint8_t ring[MW_RING_BYTES(RING_ROWS, ADS1299_ROW_BYTES)];
static uint8_t frame[MW_FRAME_BYTES(FRAME_ROWS, ADS1299_ROW_BYTES)];
static uint8_t scratch[sizeof frame];
static mw_channel channels[ADS1299_CHANNELS];
static mw_board board;

static volatile uint32_t noise, noise_rows;

static size_t write_uart(void *context, const uint8_t *bytes, size_t size)
{
    (void)context;
    return uart_write(bytes, size);
}

static uint32_t read_clock(void *context)
{
    (void)context;
    return hardware_micros();
}

static void run(void *context, int on)
{
    static const uint8_t muxes[] = {ADS1299_ELECTRODES, ADS1299_SHORTED, ADS1299_TEST_SIGNAL};
    (void)context;
    if (on) {
        ads1299_configure(settings[RATE].value, settings[GAIN].value, muxes[settings[INPUT].value]);
        ads1299_start();
    } else {
        ads1299_stop();
    }
}

static mw_config config = {
    .name = "Cortex-M with ADS1299",
    .rate_den = 1,
    .channels = channels,
    .channel_count = ADS1299_CHANNELS,
    .row_bytes = ADS1299_ROW_BYTES,
    .ring = ring,
    .ring_rows = RING_ROWS,
    .frame = frame,
    .frame_bytes = sizeof frame,
    .write = write_uart,
    .micros = read_clock,
    .run = run,
    .link_rate = UART_BAUD / 10,
};

/* Keeps the description true. The chip itself is set as each run starts. */
static const char *apply(void *context, uint8_t key, uint32_t value)
{
    (void)context;
    if (key == MW_KEY_RATE)
        config.rate_num = value;
    if (key == MW_KEY_GAIN)
        for (unsigned k = 0; k < ADS1299_CHANNELS; k++)
            channels[k].scale = ADS1299_REFERENCE_UV / (float)value / (1 << 23);
    return NULL;
}

void on_data_ready(void)
{
    uint8_t row[ADS1299_ROW_BYTES];
    int valid = ads1299_read(row);
    if (noise_rows < NOISE_ROWS) {
        for (unsigned k = 0; k < sizeof row; k++)
            noise = noise * 33 + row[k];
        noise_rows++;
    }
    mw_push(&board, valid ? row : NULL); /* ignored until the host starts a run */
}

/* The noise of the shorted inputs differs after each restart, so it makes the boot number.
 * Returns whether DRDY came. */
static int gather_noise(void)
{
    uint32_t began = hardware_micros();
    ads1299_configure(2000, 24, ADS1299_SHORTED);
    ads1299_start();
    while (noise_rows < NOISE_ROWS && hardware_micros() - began < NOISE_US)
        hardware_sleep();
    ads1299_stop();
    return noise_rows == NOISE_ROWS;
}

int main(void)
{
    const char *fault = NULL;
    hardware_init();
    if (!ads1299_power_up())
        fault = "no ADS1299 answers; check SPI and CS";
    else if (!gather_noise())
        fault = "the ADS1299's DRDY never falls";

    for (unsigned k = 0; k < ADS1299_CHANNELS; k++) {
        channels[k].unit = "uV";
        channels[k].offset = (uint16_t)(3 * k);
        channels[k].format = 3 | MW_BIG_ENDIAN;
        channels[k].bits = 24;
    }
    for (unsigned k = 0; k < COUNT(settings); k++)
        apply(NULL, settings[k].key, settings[k].value);
    mw_init(&board, &config, noise);
    mw_offer_settings(&board, settings, COUNT(settings), apply, ADS1299_TEST_UV);
    mw_offer_compression(&board, scratch, sizeof scratch);
    mw_set_fault(&board, fault);

    for (;;) {
        uint8_t bytes[64];
        mw_receive(&board, bytes, uart_read(bytes, sizeof bytes));
        mw_poll(&board);
        hardware_sleep();
    }
}
