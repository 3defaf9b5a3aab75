/* hardware.h on an STM32F4, with no vendor library, on the 16 MHz clock that it starts with.
 *
 *   USART2: PA2 TX, PA3 RX      SPI1: PA5 SCLK, PA6 DOUT, PA7 DIN      PA4 CS      PB0 DRDY
 *
 * That clock is an RC oscillator. A product should use a crystal, for the UART's sake. */
#include "hardware.h"

#define CLOCK_HZ 16000000UL
#define REGISTER(address) (*(volatile uint32_t *)(address))
#define BIT(number) (1UL << (number))

#define RCC_AHB1ENR REGISTER(0x40023830)
#define RCC_APB1ENR REGISTER(0x40023840)
#define RCC_APB2ENR REGISTER(0x40023844)
#define GPIOA_MODER REGISTER(0x40020000)
#define GPIOA_OSPEEDR REGISTER(0x40020008)
#define GPIOA_BSRR REGISTER(0x40020018)
#define GPIOA_AFRL REGISTER(0x40020020)
#define SYSCFG_EXTICR1 REGISTER(0x40013808)
#define EXTI_IMR REGISTER(0x40013C00)
#define EXTI_FTSR REGISTER(0x40013C0C)
#define EXTI_PR REGISTER(0x40013C14)
#define SPI1_CR1 REGISTER(0x40013000)
#define SPI1_SR REGISTER(0x40013008)
#define SPI1_DR REGISTER(0x4001300C)
#define USART2_SR REGISTER(0x40004400)
#define USART2_DR REGISTER(0x40004404)
#define USART2_BRR REGISTER(0x40004408)
#define USART2_CR1 REGISTER(0x4000440C)
#define TIM2_CR1 REGISTER(0x40000000)
#define TIM2_EGR REGISTER(0x40000014)
#define TIM2_CNT REGISTER(0x40000024)
#define TIM2_PSC REGISTER(0x40000028)
#define SYSTICK_CTRL REGISTER(0xE000E010)
#define SYSTICK_LOAD REGISTER(0xE000E014)
#define NVIC_ISER(irq) REGISTER(0xE000E100 + (irq) / 32 * 4)
#define NVIC_PRIORITY(irq) (*(volatile uint8_t *)(0xE000E400 + (irq)))

enum { GPIOAEN = 1 << 0, GPIOBEN = 1 << 1, TIM2EN = 1 << 0, USART2EN = 1 << 17 };
enum { SPI1EN = 1 << 12, SYSCFGEN = 1 << 14 };
enum { MODE_OUTPUT = 1, MODE_ALTERNATE = 2, SPEED_MEDIUM = 1, AF_SPI1 = 5, AF_USART2 = 7 };
enum { SPI_CPHA = 1 << 0, SPI_MASTER = 1 << 2, SPI_CLOCK_BY_4 = 1 << 3, SPI_ON = 1 << 6 };
enum { SPI_SOFTWARE_SELECT = 3 << 8, SPI_RXNE = 1 << 0 };
enum { USART_RXNE = 1 << 5, USART_TXE = 1 << 7 }; /* in CR1, the same bits enable their interrupts */
enum { USART_RECEIVE = 1 << 2, USART_TRANSMIT = 1 << 3, USART_ON = 1 << 13 };
enum { TIM_ON = 1, TIM_UPDATE = 1, SYSTICK_ON_WITH_INTERRUPT = 7, EXTI_PORT_B = 1 };
enum { TX_PIN = 2, RX_PIN = 3, SELECT_PIN = 4, SCLK_PIN = 5, DOUT_PIN = 6, DIN_PIN = 7 };
enum { DATA_READY_PIN = 0, EXTI0_IRQ = 6, USART2_IRQ = 38 };
#define USART_LISTENING (USART_ON | USART_RECEIVE | USART_TRANSMIT | USART_RXNE)

/* One side writes `in` and the other `out`, so no interrupt has to be held off. */
enum { QUEUE_BYTES = 1024 }; /* a power of two */
typedef struct {
    volatile uint8_t bytes[QUEUE_BYTES];
    volatile uint32_t in, out;
} queue;

static queue sending, received;

static void set_mode(unsigned pin, uint32_t mode)
{
    GPIOA_MODER |= mode << 2 * pin;
    GPIOA_OSPEEDR |= (uint32_t)SPEED_MEDIUM << 2 * pin;
}

static void set_alternate(unsigned pin, uint32_t function)
{
    GPIOA_AFRL |= function << 4 * pin;
    set_mode(pin, MODE_ALTERNATE);
}

void hardware_init(void)
{
    RCC_AHB1ENR |= GPIOAEN | GPIOBEN;
    RCC_APB1ENR |= TIM2EN | USART2EN;
    RCC_APB2ENR |= SPI1EN | SYSCFGEN;
    (void)RCC_APB2ENR; /* the clocks need a moment */

    TIM2_PSC = CLOCK_HZ / 1000000 - 1;
    TIM2_EGR = TIM_UPDATE;
    TIM2_CR1 = TIM_ON;
    SYSTICK_LOAD = CLOCK_HZ / 1000 - 1;
    SYSTICK_CTRL = SYSTICK_ON_WITH_INTERRUPT;

    spi_select(0);
    set_mode(SELECT_PIN, MODE_OUTPUT);
    set_alternate(SCLK_PIN, AF_SPI1);
    set_alternate(DOUT_PIN, AF_SPI1);
    set_alternate(DIN_PIN, AF_SPI1);
    SPI1_CR1 = SPI_CPHA | SPI_MASTER | SPI_CLOCK_BY_4 | SPI_SOFTWARE_SELECT;
    SPI1_CR1 |= SPI_ON;

    set_alternate(TX_PIN, AF_USART2);
    set_alternate(RX_PIN, AF_USART2);
    USART2_BRR = CLOCK_HZ / UART_BAUD;
    USART2_CR1 = USART_LISTENING;
    NVIC_ISER(USART2_IRQ) = BIT(USART2_IRQ % 32);

    SYSCFG_EXTICR1 = EXTI_PORT_B;
    EXTI_FTSR = BIT(DATA_READY_PIN);
    NVIC_PRIORITY(EXTI0_IRQ) = 0x10; /* below the UART, which holds only one byte */
    NVIC_ISER(EXTI0_IRQ) = BIT(EXTI0_IRQ);
}

uint32_t hardware_micros(void)
{
    return TIM2_CNT;
}

void hardware_sleep(void)
{
    __asm__ volatile("wfi");
}

size_t uart_write(const uint8_t *bytes, size_t size)
{
    size_t count = 0;
    for (; count < size && sending.in - sending.out < QUEUE_BYTES; count++) {
        sending.bytes[sending.in % QUEUE_BYTES] = bytes[count];
        sending.in++;
    }
    USART2_CR1 = USART_LISTENING | USART_TXE;
    return count;
}

size_t uart_read(uint8_t *bytes, size_t most)
{
    size_t count = 0;
    for (; count < most && received.out != received.in; count++) {
        bytes[count] = received.bytes[received.out % QUEUE_BYTES];
        received.out++;
    }
    return count;
}

static void on_uart(void)
{
    while (USART2_SR & USART_RXNE) {
        uint8_t byte = (uint8_t)USART2_DR;
        if (received.in - received.out < QUEUE_BYTES) {
            received.bytes[received.in % QUEUE_BYTES] = byte;
            received.in++;
        }
    }
    while (sending.out != sending.in && USART2_SR & USART_TXE) {
        USART2_DR = sending.bytes[sending.out % QUEUE_BYTES];
        sending.out++;
    }
    if (sending.out == sending.in)
        USART2_CR1 = USART_LISTENING;
}

void spi_select(int selected)
{
    GPIOA_BSRR = selected ? BIT(16 + SELECT_PIN) : BIT(SELECT_PIN);
}

uint8_t spi_exchange(uint8_t byte)
{
    SPI1_DR = byte;
    while (!(SPI1_SR & SPI_RXNE))
        continue;
    return (uint8_t)SPI1_DR;
}

void data_ready_interrupt(int on)
{
    EXTI_PR = BIT(DATA_READY_PIN);
    EXTI_IMR = on ? BIT(DATA_READY_PIN) : 0;
}

static void on_edge(void)
{
    EXTI_PR = BIT(DATA_READY_PIN);
    on_data_ready();
}

/* Starting up. stm32f4.ld gives these places. */

extern uint32_t data_in_flash[], data_start[], data_end[], bss_start[], bss_end[], stack_top[];
int main(void);

void on_reset(void)
{
    const uint32_t *from = data_in_flash;
    for (uint32_t *to = data_start; to < data_end; to++)
        *to = *from++;
    for (uint32_t *to = bss_start; to < bss_end; to++)
        *to = 0;
    main();
}

static void on_fault(void)
{
    for (;;)
        continue;
}

static void on_tick(void) {} /* only ends hardware_sleep() */

/* Counted from the reset vector, which follows the stack's. */
enum { RESET_VECTOR = 0, NMI_VECTOR = 1, HARD_FAULT_VECTOR = 2, SYSTICK_VECTOR = 14, IRQS = 15 };

__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack;
    void (*handlers[IRQS + USART2_IRQ + 1])(void);
} vectors = {
    stack_top,
    {
        [RESET_VECTOR] = on_reset,
        [NMI_VECTOR] = on_fault,
        [HARD_FAULT_VECTOR] = on_fault,
        [SYSTICK_VECTOR] = on_tick,
        [IRQS + EXTI0_IRQ] = on_edge,
        [IRQS + USART2_IRQ] = on_uart,
    },
};
