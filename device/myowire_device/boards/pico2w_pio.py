"""The Pico's two PIO programs. `asm_pio` supplies the names of the instructions."""

# ruff: noqa: F821
# mypy: disable-error-code="name-defined,attr-defined,call-overload,untyped-decorator"

import rp2

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def counting_program(drdy: int) -> "Any":
    """Takes one off X at each fall of DRDY."""

    @rp2.asm_pio(in_shiftdir=rp2.PIO.SHIFT_LEFT, autopush=True, push_thresh=24)
    def count_falls() -> None:
        label("again")
        wait(1, gpio, drdy)
        wait(0, gpio, drdy)
        jmp(x_dec, "again")

    return count_falls


def reading_program(chips: int, drdy: int, spare_bytes: int) -> "Any":
    """At each fall of DRDY: 27 bytes from each chip in SPI mode 1.

    With `spare_bytes`, it leaves that much room for the auxiliary inputs, and interrupts.
    """

    @rp2.asm_pio(
        sideset_init=rp2.PIO.OUT_LOW,
        out_init=(rp2.PIO.OUT_HIGH,) * chips,  # type: ignore[arg-type]
        in_shiftdir=rp2.PIO.SHIFT_LEFT,
        out_shiftdir=rp2.PIO.SHIFT_LEFT,
        autopush=True,
        push_thresh=8,
        pull_thresh=chips,
        fifo_join=rp2.PIO.JOIN_RX,
    )
    def read_chips() -> None:
        wait(1, gpio, drdy).side(0)
        wait(0, gpio, drdy).side(0)
        set(x, 1).side(0)
        mov(osr, x).side(0)  # the one bit that walks along the selects
        label("chip")
        mov(pins, invert(osr)).side(0)[3]
        set(y, 26).side(0)
        label("byte")
        set(x, 7).side(0)
        label("bit")
        nop().side(1)[1]  # the chip shifts on the rise
        in_(pins, 1).side(0)[1]
        jmp(x_dec, "bit").side(0)
        jmp(y_dec, "byte").side(0)
        set(x, 3).side(0)
        label("hold")
        jmp(x_dec, "hold").side(0)[15]  # four of the chip's clock periods before its select rises
        out(null, 1).side(0)
        jmp(not_osre, "chip").side(0)
        mov(pins, invert(null)).side(0)
        if spare_bytes:
            set(x, spare_bytes - 1).side(0)
            label("spare")
            in_(null, 8).side(0)
            jmp(x_dec, "spare").side(0)
            irq(rel(0)).side(0)

    return read_chips
