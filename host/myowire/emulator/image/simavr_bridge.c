/* Joins an AVR in simavr to myowire: its UART and its analogue pins. simavr.py compiles this
 * against the user's own libsimavr. process.py describes the lines exchanged.
 *
 *   bridge PORT IMAGE MCU HZ UART
 */
#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

#include <simavr/avr_adc.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>

enum { SUPPLY_MV = 5000, TOP_CODE = 1023, TICKS_A_SECOND = 1000, QUEUE_BYTES = 1 << 16 };

static avr_t *avr;
static avr_adc_t *adc;
static avr_irq_t *uart_input;
static FILE *questions, *answers;

static uint8_t from_uart[QUEUE_BYTES], to_uart[QUEUE_BYTES];
static size_t from_uart_count, to_uart_in, to_uart_out;
static int uart_has_room = 1;

static void fail(const char *problem)
{
    fprintf(stderr, "%s\n", problem);
    exit(1);
}

/* Sends the question that has been printed, and returns the answer. */
static const char *ask(void)
{
    static char *line;
    static size_t room;
    fputc('\n', questions);
    fflush(questions);
    if (getline(&line, &room, answers) < 0)
        exit(0); /* myowire has gone */
    return line;
}

static void on_uart_byte(avr_irq_t *irq, uint32_t value, void *unused)
{
    if (from_uart_count < QUEUE_BYTES)
        from_uart[from_uart_count++] = (uint8_t)value;
}

static void on_uart_room(avr_irq_t *irq, uint32_t value, void *unused)
{
    uart_has_room = 1;
}

static void on_uart_full(avr_irq_t *irq, uint32_t value, void *unused)
{
    if (value)
        uart_has_room = 0;
}

static void tick(void)
{
    const char *answer;
    fputs("tick ", questions);
    for (size_t k = 0; k < from_uart_count; k++)
        fprintf(questions, "%02x", from_uart[k]);
    from_uart_count = 0;
    answer = strchr(ask(), '=');
    for (; answer && answer[1] != '\n' && to_uart_in - to_uart_out < QUEUE_BYTES; answer += 2) {
        char digits[] = {answer[1], answer[2], '\0'};
        to_uart[to_uart_in++ % QUEUE_BYTES] = (uint8_t)strtoul(digits, NULL, 16);
    }
    while (uart_has_room && to_uart_out < to_uart_in)
        avr_raise_irq(uart_input, to_uart[to_uart_out++ % QUEUE_BYTES]);
}

static uint32_t reference_mv(void)
{
    uint16_t chosen = adc->ref_values[avr_regbit_get_array(avr, adc->ref, ARRAY_SIZE(adc->ref))];
    int is_supply = chosen == ADC_VREF_AREF || chosen == ADC_VREF_VCC || chosen == ADC_VREF_AVCC;
    return is_supply ? SUPPLY_MV : chosen;
}

/* The answer is the code that the converter must give, and simavr takes millivolts. */
static void on_conversion(avr_irq_t *irq, uint32_t value, void *unused)
{
    avr_adc_mux_t mux = {0};
    uint32_t code;
    memcpy(&mux, &value, sizeof value);
    if (mux.kind != ADC_MUX_SINGLE || mux.src > ADC_IRQ_ADC7)
        return;
    fprintf(questions, "convert %u %.9f", (unsigned)mux.src, (double)avr->cycle / avr->frequency);
    code = (uint32_t)atoi(ask());
    avr_raise_irq(adc->io.irq + mux.src, (code * reference_mv() + TOP_CODE - 1) / TOP_CODE);
}

/* simavr would otherwise wait out the firmware's sleep in real time. */
static void skip_sleep(avr_t *sleeper, avr_cycle_count_t cycles)
{
}

static void connect_to(int port)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_port = htons(port)};
    int channel = socket(AF_INET, SOCK_STREAM, 0);
    int on = 1;
    address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    if (connect(channel, (struct sockaddr *)&address, sizeof address) != 0)
        fail("The bridge can't reach myowire.");
    setsockopt(channel, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    questions = fdopen(channel, "w");
    answers = fdopen(channel, "r");
}

static void load(const char *image, const char *mcu, uint32_t hz)
{
    static elf_firmware_t firmware;
    avr = avr_make_mcu_by_name(mcu);
    if (!avr)
        fail("simavr has no such mcu.");
    if (elf_read_firmware(image, &firmware) != 0 || firmware.flashsize == 0)
        fail("The image holds no program.");
    if (firmware.flashbase + firmware.flashsize > avr->flashend + 1)
        fail("The image doesn't fit this mcu's flash.");
    firmware.frequency = hz;
    firmware.vcc = SUPPLY_MV;
    firmware.avcc = SUPPLY_MV;
    firmware.aref = SUPPLY_MV;
    firmware.tracecount = 0; /* or the image could have a file written */
    avr_init(avr);
    avr_load_firmware(avr, &firmware);
    avr->sleep = skip_sleep;
    avr->log = LOG_ERROR;
}

static void wire_up(char uart)
{
    avr_irq_t *lines = avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ(uart), 0);
    uint32_t no_flags = 0; /* no printing of its bytes, and no waiting in real time */
    for (avr_io_t *io = avr->io_port; io; io = io->next)
        if (strcmp(io->kind, "adc") == 0)
            adc = (avr_adc_t *)io;
    if (!lines || !adc)
        fail("This mcu lacks that UART, or has no converter.");
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS(uart), &no_flags);
    uart_input = lines + UART_IRQ_INPUT;
    avr_irq_register_notify(lines + UART_IRQ_OUTPUT, on_uart_byte, NULL);
    avr_irq_register_notify(lines + UART_IRQ_OUT_XON, on_uart_room, NULL);
    avr_irq_register_notify(lines + UART_IRQ_OUT_XOFF, on_uart_full, NULL);
    avr_irq_register_notify(adc->io.irq + ADC_IRQ_OUT_TRIGGER, on_conversion, NULL);
}

int main(int argc, char **argv)
{
    if (argc != 6)
        fail("usage: bridge PORT IMAGE MCU HZ UART");
    load(argv[2], argv[3], (uint32_t)atol(argv[4]));
    wire_up(argv[5][0]);
    connect_to(atoi(argv[1]));
    for (uint64_t ticks = 1;; ticks++) {
        avr_cycle_count_t end = ticks * avr->frequency / TICKS_A_SECOND;
        while (avr->cycle < end) {
            int state = avr_run(avr);
            if (state == cpu_Crashed)
                fail("The firmware crashed. Was it built for this mcu, and does its stack fit?");
            if (state == cpu_Done)
                fail("The firmware went to sleep with its interrupts off.");
        }
        tick();
    }
}
