# Needs the GNU toolchain for ARM: on Debian, gcc-arm-none-eabi and libnewlib-arm-none-eabi.
MYOWIRE ?= ../../csrc/board
IMAGE ?= firmware.elf
SOURCES := main.c ads1299.c stm32f4.c $(wildcard $(MYOWIRE)/*.c)
FLAGS := -mcpu=cortex-m4 -mthumb -std=c99 -O2 -g -Wall -Wextra -Werror \
    -ffunction-sections -fdata-sections -Wl,--gc-sections -nostartfiles --specs=nano.specs

$(IMAGE): $(SOURCES) $(wildcard *.h) $(MYOWIRE)/myowire.h stm32f4.ld
	arm-none-eabi-gcc $(FLAGS) -I$(MYOWIRE) -T stm32f4.ld $(SOURCES) -o $@
