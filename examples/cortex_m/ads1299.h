/* One ADS1299, with START tied low and RESET and PWDN tied high. Names are those of TI's SBAS499. */
#ifndef ADS1299_H
#define ADS1299_H

#include <stdint.h>

enum { ADS1299_CHANNELS = 8, ADS1299_ROW_BYTES = 3 * ADS1299_CHANNELS };
enum { ADS1299_ELECTRODES = 0, ADS1299_SHORTED = 1, ADS1299_TEST_SIGNAL = 5 };

#define ADS1299_REFERENCE_UV 4.5e6f
#define ADS1299_TEST_UV (ADS1299_REFERENCE_UV / 2400)

/* Resets the chip and turns its reference on. Returns whether it answered. */
int ads1299_power_up(void);

/* While stopped. The rate is in Hz, and the input is one of the three above. */
void ads1299_configure(uint32_t rate, uint32_t gain, uint8_t input);

void ads1299_start(void);
void ads1299_stop(void);

/* After DRDY. Reads eight big-endian 24-bit values, and returns whether they are valid. */
int ads1299_read(uint8_t row[ADS1299_ROW_BYTES]);

#endif
