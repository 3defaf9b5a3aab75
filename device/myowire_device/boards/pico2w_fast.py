"""The jobs that touch every byte sent, done in ways that only the RP2350 has.

Its Cortex-M33 reads and writes a word at any address, so a value is moved as four bytes.
"""

# ruff: noqa: F821, ANN001, ANN202
# mypy: disable-error-code="name-defined,attr-defined,call-overload"
# mypy: disable-error-code="no-untyped-def,untyped-decorator,no-untyped-call"

from array import array
from binascii import crc32

import micropython
import rp2
from machine import mem32
from micropython import const
from uctypes import addressof

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# The DMA's sniffer, which sums what one channel moves (RP2350 datasheet, 12.6)
_SNIFF_CTRL = 0x50000454
_SNIFF_DATA = 0x50000458
_ENABLE = 1
_CHANNEL_SHIFT = 1
_AS_ZLIB = 1 << 5 | 1 << 10 | 1 << 11  # CRC-32 of reversed bits; reverse and invert the result

_FROM_NEIGHBOUR = const(0x40)  # in a compressed channel's mode

_job = array("I", [0] * 6)


class DmaCrc:
    """CRC-32 by the DMA, which takes a cycle for a byte where `binascii` takes sixteen."""

    def __init__(self) -> None:
        self._channel: "Any" = rp2.DMA()  # the stubs lack its documented attributes
        self._sink = bytearray(1)
        control = self._channel.pack_ctrl(size=0, inc_write=False, sniff_en=True)
        self._channel.config(write=self._sink, ctrl=control)
        mem32[_SNIFF_CTRL] = _ENABLE | self._channel.channel << _CHANNEL_SHIFT | _AS_ZLIB

    def of(self, data: "Any") -> int:
        """The same as `binascii.crc32`, for at least one byte."""
        mem32[_SNIFF_DATA] = -1
        self._channel.config(read=data, count=len(data), trigger=True)
        while self._channel.active():
            pass
        return int(mem32[_SNIFF_DATA] & 0xFFFFFFFF)

    def works(self) -> bool:
        """Whether it agrees with `binascii` on this chip."""
        sample = bytearray(range(255))
        return bool(self.of(sample) == crc32(sample))


def gather(
    ring: bytearray,
    at: int,
    stride: int,
    rows: int,
    offsets: "array[int]",
    channels: int,
    out: memoryview,
) -> int:
    """The same as `native.gather`, for at least one value. It spoils the byte after the last."""
    _job[0] = addressof(ring) + at
    _job[1] = addressof(out)
    _job[2] = addressof(offsets)
    _job[3] = addressof(offsets) + 2 * channels
    _job[4] = stride
    _job[5] = rows
    _copy_values(_job)
    return 3 * channels * rows


@micropython.asm_thumb
def _copy_values(r0):
    ldr(r1, [r0, 0])  # the row
    ldr(r2, [r0, 4])  # where the next value goes
    ldr(r4, [r0, 12])  # the end of the offsets
    ldr(r5, [r0, 20])  # rows left
    label(ROW)
    ldr(r3, [r0, 8])  # the next offset
    label(VALUE)
    ldrh(r6, [r3, 0])
    add(r6, r6, r1)
    ldr(r6, [r6, 0])
    str(r6, [r2, 0])
    add(r2, 3)
    add(r3, 2)
    cmp(r3, r4)
    bne(VALUE)
    ldr(r6, [r0, 16])  # the stride
    add(r1, r1, r6)
    sub(r5, 1)
    bne(ROW)


@micropython.viper
def compress(
    ring: ptr8,
    at: int,
    stride: int,
    rows: int,
    offsets: ptr16,
    channels: int,
    out: ptr8,
    scratch: ptr32,
) -> int:
    """The same as `native.compress`. It spoils up to four bytes after the last."""
    steps = int(scratch)
    neighbours = steps + 4 * rows
    size = 0
    for channel in range(channels):
        source = at + offsets[channel]
        bits = int(_find_steps(int(ring) + source, stride, steps, rows - 1))
        mode = bits
        chosen = steps
        if channel:
            paired = int(_find_residuals(steps, neighbours, rows - 1))
            if paired < bits:
                bits = paired
                mode = bits | _FROM_NEIGHBOUR
                chosen = neighbours
        out[size] = mode
        out[size + 1] = ring[source]
        out[size + 2] = ring[source + 1]
        out[size + 3] = ring[source + 2]
        size = int(_pack(chosen, rows - 1, bits, int(out) + size + 4)) - int(out)
        spare = neighbours
        neighbours = steps
        steps = spare
    return size


# In the three routines below a value fills the top 24 bits of a word, so that it wraps by itself.
# As in `native.compress`, the length of x ^ (x << 1) is the bits that x needs.


@micropython.asm_thumb
def _find_steps(r0, r1, r2, r3):
    # From the value at r0 on, r1 bytes apart, stores r3 steps at r2. Returns the bits they need.
    mov(r7, 0)
    ldr(r4, [r0, 0])
    data(2, 0xBA24)  # rev(r4, r4), which this assembler lacks
    lsr(r4, r4, 8)
    b(TEST)
    label(STEP)
    add(r0, r0, r1)
    ldr(r5, [r0, 0])
    data(2, 0xBA2D)  # rev(r5, r5)
    lsr(r5, r5, 8)
    sub(r6, r5, r4)
    mov(r4, r5)
    lsl(r6, r6, 8)
    str(r6, [r2, 0])
    add(r2, 4)
    lsl(r5, r6, 1)
    eor(r5, r6)
    orr(r7, r5)
    label(TEST)
    sub(r3, 1)
    bpl(STEP)
    lsr(r7, r7, 8)
    clz(r7, r7)
    mov(r0, 32)
    sub(r0, r0, r7)


@micropython.asm_thumb
def _find_residuals(r0, r1, r2):
    # Replaces r2 steps at r1 by those at r0 less them. Returns the bits they need.
    mov(r7, 0)
    b(TEST)
    label(RESIDUAL)
    ldr(r5, [r0, 0])
    ldr(r6, [r1, 0])
    sub(r6, r5, r6)
    str(r6, [r1, 0])
    add(r0, 4)
    add(r1, 4)
    lsl(r5, r6, 1)
    eor(r5, r6)
    orr(r7, r5)
    label(TEST)
    sub(r2, 1)
    bpl(RESIDUAL)
    lsr(r7, r7, 8)
    clz(r7, r7)
    mov(r0, 32)
    sub(r0, r0, r7)


@micropython.asm_thumb
def _pack(r0, r1, r2, r3):
    # Packs the lowest r2 bits of r1 values from r0 into the bytes at r3. Returns their end.
    mov(r4, 0)  # the bits that don't yet fill a byte
    mov(r5, 0)  # how many those are
    b(TEST)
    label(VALUE)
    ldr(r6, [r0, 0])
    add(r0, 4)
    mov(r7, 24)
    sub(r7, r7, r2)
    lsl(r6, r7)  # the unwanted bits drop off the top
    add(r7, 8)
    lsr(r6, r7)
    lsl(r6, r5)
    orr(r4, r6)
    add(r5, r5, r2)
    str(r4, [r3, 0])
    lsr(r6, r5, 3)  # whole bytes
    add(r3, r3, r6)
    lsl(r6, r6, 3)
    lsr(r4, r6)
    sub(r5, r5, r6)
    label(TEST)
    sub(r1, 1)
    bpl(VALUE)
    add(r5, 7)
    lsr(r5, r5, 3)
    add(r0, r3, r5)
