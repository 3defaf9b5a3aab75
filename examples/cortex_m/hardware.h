/* What the firmware needs from its microcontroller. To port it, write these for yours. */
#ifndef HARDWARE_H
#define HARDWARE_H

#include <stddef.h>
#include <stdint.h>

#define UART_BAUD 1000000UL

void hardware_init(void);

/* Microseconds, wrapping at 2^32. */
uint32_t hardware_micros(void);

/* Sleeps until an interrupt, and no longer than a millisecond. */
void hardware_sleep(void);

/* Neither waits. Each returns how many bytes it moved. */
size_t uart_write(const uint8_t *bytes, size_t size);
size_t uart_read(uint8_t *bytes, size_t most);

/* SPI mode 1, at 4 MHz or less. */
void spi_select(int selected);
uint8_t spi_exchange(uint8_t byte);

/* While it is on, each falling edge of DRDY calls on_data_ready(), which main.c has. */
void data_ready_interrupt(int on);
void on_data_ready(void);

#endif
