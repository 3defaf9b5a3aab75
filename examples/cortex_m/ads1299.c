#include "ads1299.h"

#include "hardware.h"

enum { RESET = 0x06, START = 0x08, STOP = 0x0A, RDATAC = 0x10, SDATAC = 0x11 };
enum { RREG = 0x20, WREG = 0x40 };
enum { ID = 0x00, CONFIG1 = 0x01, CONFIG2 = 0x02, CONFIG3 = 0x03, CH1SET = 0x05 };
enum { ID_MASK = 0x1F, EIGHT_CHANNEL_ID = 0x1E, STATUS_MASK = 0xF0, STATUS_PREFIX = 0xC0 };
enum { CONFIG1_FIXED = 0x90, CONFIG2_FIXED = 0xC0, INTERNAL_TEST = 0x10, REFERENCE_ON = 0xE0 };
enum { TOP_RATE = 16000 };

/* The waits, in microseconds: 2^18, 18 and 4 periods of its clock, and the reference's settling. */
enum { POWER_ON_US = 130000, RESET_US = 20, SELECT_US = 3, REFERENCE_US = 150000 };

static void wait_us(uint32_t microseconds)
{
    uint32_t began = hardware_micros();
    while (hardware_micros() - began < microseconds)
        if (microseconds > 1000)
            hardware_sleep();
}

/* Returns the byte that came in with the last one. */
static uint8_t transfer(const uint8_t *bytes, unsigned size)
{
    uint8_t reply = 0;
    spi_select(1);
    for (unsigned k = 0; k < size; k++)
        reply = spi_exchange(bytes[k]);
    wait_us(SELECT_US);
    spi_select(0);
    wait_us(SELECT_US);
    return reply;
}

static void command(uint8_t opcode)
{
    transfer(&opcode, 1);
}

static uint8_t read_register(uint8_t address)
{
    const uint8_t bytes[] = {RREG | address, 0, 0};
    return transfer(bytes, sizeof bytes);
}

static void write_register(uint8_t address, uint8_t value)
{
    const uint8_t bytes[] = {WREG | address, 0, value};
    transfer(bytes, sizeof bytes);
}

int ads1299_power_up(void)
{
    wait_us(POWER_ON_US);
    command(RESET);
    wait_us(RESET_US);
    command(SDATAC);
    if ((read_register(ID) & ID_MASK) != EIGHT_CHANNEL_ID)
        return 0;
    write_register(CONFIG3, REFERENCE_ON);
    wait_us(REFERENCE_US);
    return 1;
}

void ads1299_configure(uint32_t rate, uint32_t gain, uint8_t input)
{
    static const uint8_t gains[] = {1, 2, 4, 6, 8, 12, 24};
    uint8_t rate_code = 0;
    uint8_t gain_code = 0;
    while ((uint32_t)TOP_RATE >> rate_code > rate)
        rate_code++;
    while (gains[gain_code] < gain && gain_code < sizeof gains - 1)
        gain_code++;
    write_register(CONFIG1, CONFIG1_FIXED | rate_code);
    write_register(CONFIG2, CONFIG2_FIXED | (input == ADS1299_TEST_SIGNAL ? INTERNAL_TEST : 0));
    for (uint8_t k = 0; k < ADS1299_CHANNELS; k++)
        write_register(CH1SET + k, (uint8_t)(gain_code << 4 | input));
}

/* The select stays low while it converts, as nothing else is on the bus. */
void ads1299_start(void)
{
    command(RDATAC);
    spi_select(1);
    spi_exchange(START);
    data_ready_interrupt(1);
}

void ads1299_stop(void)
{
    data_ready_interrupt(0);
    command(SDATAC);
    command(STOP);
}

int ads1299_read(uint8_t row[ADS1299_ROW_BYTES])
{
    uint8_t status = spi_exchange(0);
    spi_exchange(0); /* the rest of the status word holds the lead-off bits */
    spi_exchange(0);
    for (unsigned k = 0; k < ADS1299_ROW_BYTES; k++)
        row[k] = spi_exchange(0);
    return (status & STATUS_MASK) == STATUS_PREFIX;
}
